"""One vol for every strike and time: the baseline that the other models must beat."""

import numpy as np

from volstudio.models.problem import Calibration, Problem
from volstudio.models.surface import ParameterGrid, Surface
from volstudio.numerics import black
from volstudio.numerics.arrays import Floats


class FlatSurface(Surface):
    """`values` is the one vol; `structure` is empty."""

    def parameter_grid(self) -> ParameterGrid:
        return ParameterGrid(("Vol",), ("",), np.array([1e-4]), np.array([20.0]))

    def total_variance(self, k: Floats, t: Floats) -> Floats:
        return self.values[0] ** 2 * t

    def local_variance(self, k: Floats, t: Floats) -> Floats:
        return np.full(k.shape, self.values[0] ** 2)

    def break_times(self) -> Floats:
        return np.empty(0)


SURFACE = FlatSurface


def calibrate(problem: Problem) -> Calibration:
    """Least squares on weighted prices. The error can have several minima, so the range is scanned and narrowed."""
    targets = problem.targets
    grid = FlatSurface(problem.curve, [0.2], {}).parameter_grid()
    (low,), (high,), (pinned,) = problem.constraints(grid.lower, grid.upper)
    if pinned and problem.start is not None:
        return Calibration(FlatSurface(problem.curve, problem.start.values, {}, targets.coverage))
    low, high = np.clip([targets.vol.min(), targets.vol.max()], max(low, grid.lower[0]), max(high, grid.lower[0]))
    root_t, rounds = np.sqrt(targets.t), 14
    for done in range(rounds):
        problem.report(done / rounds, "Fitting one vol")
        vols = np.geomspace(low, high, 9)
        misses = [problem.weights * (black.otm_value(targets.k, vol * root_t) - targets.value) for vol in vols]
        best = int(np.argmin([miss @ miss for miss in misses]))
        low, high = vols[max(best - 1, 0)], vols[min(best + 1, vols.size - 1)]
    return Calibration(FlatSurface(problem.curve, [vols[best]], {}, targets.coverage))
