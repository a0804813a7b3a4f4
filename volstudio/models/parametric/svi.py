"""Gatheral's SVI per expiry: total variance = a + b (rho (k - m) + sqrt((k - m)^2 + s^2))."""

from dataclasses import replace

import numpy as np
from scipy.optimize import isotonic_regression

from volstudio.models.guide import Guide, guides, vol_weights
from volstudio.models.problem import Calibration, Problem
from volstudio.models.slices import SliceSurface, expiry_labels, matching_start
from volstudio.models.surface import ParameterGrid
from volstudio.models.tails import durrleman
from volstudio.numerics.arrays import Bools, Floats
from volstudio.numerics.constrained import SLACK, Solution, differenced, solve_nonlinear

_COLUMNS = ("Level a", "Slope b", "Skew ρ", "Centre m", "Width s")
_LOWER, _UPPER = np.array([-50.0, 0.0, -1.0, -20.0, 1e-6]), np.array([200.0, 2.0, 1.0, 20.0, 20.0])
_LEAST_VARIANCE = 1e-12
_STEEPEST = 1.99  # Lee's bound on the slope of total variance is 2
_DENSITY_MARGIN, _CALENDAR_MARGIN = 0.01, 5e-4
_AROUND_VERTEX = np.sinh(np.linspace(-4.0, 4.0, 41))


def _shape(parameters: Floats, k: Floats) -> tuple[Floats, Floats, Floats]:
    """Total variance and its two derivatives in k, with a row for each row of parameters."""
    a, b, rho, m, s = np.moveaxis(parameters, -1, 0)[..., None]
    root = np.sqrt((k - m) ** 2 + s**2)
    return a + b * (rho * (k - m) + root), b * (rho + (k - m) / root), b * s**2 / root**3


def _wing_slopes(parameters: Floats) -> Floats:
    return parameters[..., 1:2] * (1.0 + parameters[..., 2:3] * [-1.0, 1.0])


class SviSurface(SliceSurface):
    """`values` holds a, b, rho, m and s for each expiry."""

    def parameter_grid(self) -> ParameterGrid:
        return self.expiry_grid(_COLUMNS, _LOWER, _UPPER)

    def slice_variance(self, index: int, k: Floats) -> Floats:
        return np.maximum(_shape(self.values[5 * index : 5 * index + 5], k)[0], _LEAST_VARIANCE)


SURFACE = SviSurface


def calibrate(problem: Problem) -> Calibration:
    """Each expiry alone, from the quasi-explicit fit; then in order, each above the one before at every strike."""
    targets, start = problem.targets, matching_start(problem)
    count = targets.times.size
    low, high, pinned = (
        array.reshape(count, 5) for array in problem.constraints(np.tile(_LOWER, count), np.tile(_UPPER, count))
    )
    low, high = np.clip(low, _LOWER, _UPPER), np.clip(high, _LOWER, _UPPER)
    expiries = [_Expiry(problem, index, guide) for index, guide in enumerate(guides(problem))]
    alone = [expiry.free_fit(expiry.quasi_explicit()).x for expiry in expiries]
    ceilings = _wing_ceilings(expiries, alone)
    solutions: list[Solution] = []
    for index, expiry in enumerate(expiries):
        starts = [alone[index]] if start is None else [start.values[5 * index : 5 * index + 5], alone[index]]
        expiry.follow(solutions[-1].x if solutions else None, ceilings[index])
        solutions.append(expiry.best(starts, (low[index], high[index], pinned[index])))
    labels = np.array(expiry_labels(targets.times))
    notes = []
    if (broken := labels[[not solution.feasible for solution in solutions]]).size:
        notes.append(f"The no-arbitrage constraints could not all be met at {', '.join(broken)}.")
    if (sparse := labels[np.diff(targets.offsets) < 5]).size:
        notes.append(f"Fewer than five quotes at {', '.join(sparse)}: the shape there follows the rest of the chain.")
    values = [solution.x for solution in solutions]
    surface = SviSurface(problem.curve, values, {"times": targets.times.tolist()}, targets.coverage)
    return Calibration(surface, all(solution.converged and solution.feasible for solution in solutions), tuple(notes))


def _wing_ceilings(expiries: list["_Expiry"], alone: list[Floats]) -> Floats:
    """The rising sequence of wing slopes nearest to those of the separate fits, weighted by how well each is known.

    Slopes may never fall with time, so without a ceiling one steep early wing would be forced on all later expiries.
    """
    slopes = _wing_slopes(np.array(alone))
    precisions = np.array([expiry.wing_precision(fit) for expiry, fit in zip(expiries, alone, strict=True)])
    return np.column_stack([isotonic_regression(slopes[:, side], weights=precisions[:, side]).x for side in (0, 1)])


class _Expiry:
    """The fit of one smile, in vol."""

    def __init__(self, problem: Problem, index: int, guide: Guide) -> None:
        targets, self.problem, self.index = problem.targets, problem, index
        part = slice(*targets.offsets[index : index + 2])
        self.t, self.width = guide.t, guide.width
        self.earlier: Floats | None = None
        self.ceiling, self.stage = np.full(2, _STEEPEST), 0
        self.k, self.vol = targets.k[part], targets.vol[part]
        self.weights = vol_weights(problem)[part]
        if np.unique(self.k[self.weights > 0.0]).size < 5:
            extra = guide.knots(7)
            self.k, self.vol = np.r_[self.k, extra], np.r_[self.vol, guide.vol(extra)]
            self.weights = np.r_[self.weights, np.full(extra.size, 10.0)]
        self.grid = self.width * np.sinh(np.linspace(-1.0, 1.0, 161) * np.arcsinh(30.0 / self.width))
        self.robust = problem.settings["robust"] and targets.has_spreads
        self.anchors = np.array([min(self.k.min(), -self.width), 0.0, max(self.k.max(), self.width)]) * 0.6

    def _raw(self, anchored: Floats) -> Floats:
        """From the search's own coordinates: variance at three strikes, m and ln s, all in units of the smile's width.

        Moving m or s then leaves the smile nearly in place, where the raw parameters form a long curved valley.
        """
        m, s = self.width * anchored[:, 3:4], self.width * np.exp(anchored[:, 4:5])
        shift = self.anchors - m
        basis = np.stack([np.ones(shift.shape), shift, np.sqrt(shift**2 + s**2)], axis=-1)
        a, tilt, b = np.linalg.solve(basis, self.width**2 * anchored[:, :3, None])[..., 0].T
        b = np.where(b == 0.0, 1e-300, b)
        return np.column_stack([a, b, tilt / b, m, s])

    def _anchored(self, raw: Floats) -> Floats:
        return np.r_[_shape(raw, self.anchors)[0] / self.width**2, raw[3] / self.width, np.log(raw[4] / self.width)]

    def _report(self) -> None:
        count = self.problem.targets.times.size
        self.problem.report((self.stage + self.index / count) / 2.0, f"Expiry {self.index + 1} of {count}")

    def follow(self, earlier: Floats | None, ceiling: Floats) -> None:
        """From now on, stay above the previous expiry's smile, with wings no steeper than the ceiling."""
        least = 0.0 if earlier is None else _wing_slopes(earlier)
        self.earlier, self.stage = earlier, 1
        self.ceiling = np.minimum(np.maximum(ceiling, least) + 2e-3 * self.width, 2.0 - SLACK * self.width)

    def wing_precision(self, raw: Floats) -> Floats:
        """The inverse variance of the two wing slopes, by the curvature of the cost."""
        at = self._anchored(raw)
        _, misses = differenced(lambda batch: self._misses(self._raw(batch)))(at)
        _, wings = differenced(lambda batch: _wing_slopes(self._raw(batch)))(at)
        factor = np.linalg.qr(np.vstack([misses, 1e-3 * np.eye(5)]), mode="r")
        return 1.0 / (np.sum(np.linalg.solve(factor.T, wings.T) ** 2, axis=0) + 1e-20)

    def quasi_explicit(self) -> Floats:
        """For given m and s, variance is linear in the level and the two wing slopes. A narrowing grid finds m and s."""
        weights = self.weights / (2.0 * self.vol * self.t)
        goal = weights * self.vol**2 * self.t
        mean_goal = weights @ goal / (weights @ weights)
        rest = goal - weights * mean_goal
        centre, reach = np.zeros(2), 2.0
        for _ in range(3):
            u, v = (axis.ravel() for axis in np.meshgrid(*(centre[:, None] + np.linspace(-reach, reach, 7))))
            m, s = self.width * np.sinh(u)[:, None], self.width * np.exp(v)[:, None]
            root = np.sqrt((self.k - m) ** 2 + s**2)
            wings = 0.5 * weights * np.array([root - (self.k - m), root + (self.k - m)])
            means = wings @ weights / (weights @ weights)
            wings -= means[..., None] * weights
            slopes, costs = _boxed_pair(wings, rest, 1e-3 * self.width, 1.9)
            best = np.argmin(costs)
            centre, reach = np.array([u[best], v[best]]), reach / 4.0
        put, call = slopes[:, best]
        level = mean_goal - means[:, best] @ slopes[:, best]
        return np.array([level, 0.5 * (put + call), (call - put) / (call + put), m[best, 0], s[best, 0]])

    def _misses(self, parameters: Floats) -> Floats:
        variance = np.maximum(_shape(parameters, self.k)[0], _LEAST_VARIANCE)
        misses = self.weights * (np.sqrt(variance / self.t) - self.vol)
        # Squared, this is the miss squared well inside the spread, and grows only linearly outside it.
        return misses * np.sqrt(2.0 / (1.0 + np.sqrt(1.0 + 4.0 * misses**2))) if self.robust else misses

    def _margins(self, parameters: Floats) -> Floats:
        """Positive variance and density, Lee's bound on the wings, and no crossing of the previous expiry."""
        m, s = parameters[:, 3:4], parameters[:, 4:5]
        # Besides the fixed grid, points that move with the vertex, which that grid would miss when it is sharp.
        k = np.hstack([np.broadcast_to(self.grid, (len(m), self.grid.size)), m + s * _AROUND_VERTEX])
        variance, slope, bend = _shape(parameters, k)
        wings, least = _wing_slopes(parameters), 0.01 * self.width**2
        margins = [durrleman(k, np.maximum(variance, least), slope, bend) - _DENSITY_MARGIN]
        margins.append((self.ceiling - wings) / self.width)
        if self.earlier is None:
            margins += [(variance - least) / (self.width * (self.width + np.abs(k))), wings / self.width - 1e-3]
        else:
            floor = np.maximum(_shape(self.earlier, k)[0], _LEAST_VARIANCE)
            margins.append(variance / floor - 1.0 - _CALENDAR_MARGIN)
            margins.append((wings - _wing_slopes(self.earlier)) / self.width - 2.0 * SLACK)
        return np.hstack(margins)

    def free_fit(self, start: Floats) -> Solution:
        reach = np.array([np.inf, np.inf, np.inf, min(30.0, _UPPER[3] / self.width), 4.0])
        found = solve_nonlinear(
            differenced(lambda batch: self._misses(self._raw(batch))),
            self._anchored(start),
            (-reach, reach, np.zeros(5, dtype=bool)),
            differenced(lambda batch: self._margins(self._raw(batch))),
            on_step=self._report,
            tolerance=1e-4,
        )
        return replace(found, x=self._raw(found.x[None])[0])

    def best(self, starts: list[Floats], bounds: tuple[Floats, Floats, Bools]) -> Solution:
        """The first start holds the pinned values."""
        low, high, pinned = bounds
        if self.earlier is not None:
            growth = max(self.width**2 - _shape(self.earlier, np.zeros(1))[0][0], 1e-3 * self.width**2)
            starts = [*starts, self.earlier + np.r_[growth, np.zeros(4)]]
        found = min(map(self.free_fit, starts), key=lambda found: found.rank)
        if not pinned.any() and np.all((found.x >= low) & (found.x <= high)):
            return found
        self.ceiling = np.full(2, 2.0 - SLACK * self.width)
        scale = np.array([self.width**2, self.width, 1.0, self.width, self.width])
        misses, margins = differenced(self._misses, scale), differenced(self._margins, scale)
        starts = [starts[0], np.where(pinned, starts[0], found.x)]
        return min(
            (solve_nonlinear(misses, start, bounds, margins, on_step=self._report) for start in starts),
            key=lambda found: found.rank,
        )


def _boxed_pair(columns: Floats, goal: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """For a batch of two columns (2, batch, n): their coefficients from low to high that best give `goal`, and the costs.

    The minimum is the free one or lies on a side of the box, so each is tried.
    """
    (first, second), cross, (pull_first, pull_second) = (
        (columns**2).sum(axis=-1),
        columns.prod(axis=0).sum(axis=-1),
        columns @ goal,
    )
    free = (pull_first * second - pull_second * cross) / np.maximum(first * second - cross**2, 1e-14 * first * second)
    sides = [(pull_first - cross * edge) / first for edge in (low, high)]
    x = np.clip([free, *sides, np.full(free.shape, low), np.full(free.shape, high)], low, high)
    y = np.clip((pull_second - cross * x) / second, low, high)
    costs = x * (first * x - 2.0 * pull_first) + y * (second * y - 2.0 * pull_second) + 2.0 * cross * x * y
    best = np.argmin(costs, axis=0), np.arange(free.size)
    return np.array([x[best], y[best]]), costs[best]
