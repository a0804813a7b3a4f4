"""Model comparison, and the knot and recalibration studies over a history of quotes."""
