"""Constrained smoothing B-splines (Laurini): the density is a non-negative sum of B-splines, fitted to the median.

Absolute misses are minimised, so a few wild quotes do not move the smile.
"""

from volstudio.models.nonparametric.convex_spline import ConvexSplineSurface, calibrate_spline
from volstudio.models.problem import Calibration, Problem


class BSplineSurface(ConvexSplineSurface):
    """Fitted by least absolute deviations."""


SURFACE = BSplineSurface


def calibrate(problem: Problem) -> Calibration:
    return calibrate_spline(problem, BSplineSurface, absolute=True)
