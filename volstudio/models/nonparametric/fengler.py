"""Fengler's arbitrage-free smoothing: a cubic spline of call prices per expiry, by quadratic programming."""

from volstudio.models.nonparametric.convex_spline import ConvexSplineSurface, calibrate_spline
from volstudio.models.problem import Calibration, Problem


class FenglerSurface(ConvexSplineSurface):
    """Fitted by least squares."""


SURFACE = FenglerSurface


def calibrate(problem: Problem) -> Calibration:
    return calibrate_spline(problem, FenglerSurface)
