"""Practitioner Black-Scholes with Orosi's three further terms."""

from volstudio.models.parametric import pbs
from volstudio.models.problem import Calibration, Problem
from volstudio.numerics.arrays import Floats


class Pbs2Surface(pbs.PbsSurface):
    labels = (*pbs.PbsSurface.labels, "x³", "x² t", "t²")

    def terms(self, k: Floats, t: Floats) -> list[Floats]:
        terms = super().terms(k, t)
        x, square = terms[1:3]
        return [*terms, square * x, square * t, t * t]


SURFACE = Pbs2Surface


def calibrate(problem: Problem) -> Calibration:
    return pbs.calibrate(problem, Pbs2Surface)
