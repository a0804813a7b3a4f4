"""Scattered knot layouts by name. Free of numpy, so that menus and `--help` load at once.

A point is (gamma_s, gamma_t) of the SET50 knot study's equation (9). gamma_s runs from -1 at the lowest fitted strike,
through 0 at the spot, to 1 at the highest; gamma_t from 0 today to 1 at the last expiry.

These are RECONSTRUCTIONS from the study's text, which gives rules but no coordinates: a good layout is symmetric about
the spot, has a knot on that line and two at time 0, and stays near (0, 0). Its best are 4-1, 5-1, 5-2 and 6-3.
Both 5-1 and 5-2 are a rectangle and a knot at the spot; 5-1 has two knots at its latest time, and 5-2 has one.
"""

PRESETS: dict[str, tuple[tuple[float, float], ...]] = {
    "4-1": ((-0.5, 0.0), (0.5, 0.0), (0.0, 0.25), (0.0, 1.0)),  # the rules with the fewest knots
    "4-2": ((-0.5, 0.0), (0.0, 0.0), (0.5, 0.0), (0.0, 0.5)),  # one smile, today
    "4-3": ((-0.5, 0.0), (0.5, 0.0), (-0.5, 1.0), (0.5, 1.0)),  # a rectangle
    "5-1": ((-0.25, 0.0), (0.25, 0.0), (0.0, 0.25), (-0.25, 0.5), (0.25, 0.5)),  # the fifth knot inside
    "5-2": ((-0.25, 0.0), (0.25, 0.0), (-0.25, 0.25), (0.25, 0.25), (0.0, 0.5)),  # the fifth knot beyond
    "5-3": ((-1.0, 0.5), (1.0, 0.5), (0.0, 0.75), (-1.0, 1.0), (1.0, 1.0)),  # the poor one: far from (0, 0)
    "6-1": ((-0.5, 0.0), (0.0, 0.0), (0.5, 0.0), (-0.5, 1.0), (0.0, 1.0), (0.5, 1.0)),  # two smiles
    "6-2": ((-0.5, 0.0), (0.5, 0.0), (-0.5, 0.5), (0.5, 0.5), (0.0, 0.25), (0.0, 1.0)),  # 4-1 with later wings
    "6-3": ((-0.25, 0.0), (0.0, 0.0), (0.25, 0.0), (0.0, 0.25), (-0.25, 0.5), (0.25, 0.5)),  # 5-1 and (0, 0)
}
