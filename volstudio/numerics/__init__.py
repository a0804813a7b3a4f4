"""Numba kernels, splines and bounded least squares: arrays in, arrays out."""
