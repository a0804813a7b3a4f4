"""The nodes and time levels on which one expiry, with or without a barrier, is solved."""

import math
from dataclasses import dataclass

import numpy as np

from volstudio.market.curve import ForwardCurve
from volstudio.numerics.arrays import Floats, Ints
from volstudio.pricing.field import WIDEST, VarianceField

# At a resolution of 1, on the coarser of the two lattices.
_NODES_PER_FOLD = 14
_STEPS = 44
_FIRST_STEPS = 12  # at least, before the first break: gamma and theta feel the local vol of the first days
_DEVIATIONS = 6.0
_DAMPED_STEPS = 3


@dataclass(frozen=True, eq=False)
class Lattice:
    """Without a barrier, the nodes `u` are spot / forward (net of cash dividends); with one they are spots.

    `first` and `last` are the edge nodes, of which one may be the barrier. `thetas` are 1 for damped steps.
    Each of `dividends` (ex-time, cash) has two levels, and `paid` counts the dividends gone by each level.
    """

    u: Floats
    in_spot: bool
    first: int
    last: int
    times: Floats
    thetas: Floats
    dividends: Floats
    paid: Ints
    deviation: float


def lattices(
    field: VarianceField,
    curve: ForwardCurve,
    t: float,
    *,
    barrier: float = math.nan,
    american: bool = False,
    resolution: float = 1.0,
    moves: tuple[float, float] = (0.0, 0.0),
) -> tuple[Lattice, Lattice]:
    """A lattice, and the same with all gaps halved. `moves` are the lowest and highest log spot moves to be read."""
    dividends = _dividends(curve, t)
    lowest, highest, deviation = _reach(field, t, moves)
    centres, widths, weights = [0.0, 0.0], [0.8 * deviation, min(field.finest, 0.8 * deviation)], [0.6, 0.6]
    if american:  # the exercise boundary falls between nodes, which shows in vega and rho where it is near the spot
        centres, widths, weights = [*centres, 0.0], [*widths, 0.05 * deviation], [*weights, 2.4]
    level, in_spot = 0.0, math.isfinite(barrier)
    if in_spot:
        drift = np.log(curve.forward(np.r_[np.linspace(0.0, t, 6), dividends[:, 0]]) / curve.spot)
        lowest, highest = lowest + drift.min(), highest + drift.max()
        widths[0] = max(widths[0], 0.5 * np.abs(drift).max())
        if lowest < math.log(barrier / curve.spot) < highest:
            level = math.log(barrier / curve.spot)
            centres, widths, weights = [*centres, level], [*widths, 0.25 * deviation], [*weights, 0.4]
    shape = np.array([centres, widths, weights])[:, :, None]
    x, anchor = _nodes(shape, level, lowest, highest, 2.0 * _NODES_PER_FOLD * resolution)
    u = np.exp(x) * (curve.spot if in_spot else 1.0)
    first, last = (anchor if level < 0.0 else 0), (anchor if level > 0.0 else x.size - 1)
    pair = []
    for split in (1, 2):
        skip = 2 // split
        times, thetas, paid = _levels(field.breaks, dividends[:, 0], t, resolution, split)
        nodes = np.ascontiguousarray(u[::skip])
        pair.append(Lattice(nodes, in_spot, first // skip, last // skip, times, thetas, dividends, paid, deviation))
    return pair[0], pair[1]


def _dividends(curve: ForwardCurve, t: float) -> Floats:
    cash: dict[float, float] = {}
    for ex_time, amount in curve.dividends:
        if 0.0 < ex_time <= t:
            cash[ex_time] = cash.get(ex_time, 0.0) + amount
    return np.array(sorted(cash.items())).reshape(-1, 2)


def _reach(field: VarianceField, t: float, moves: tuple[float, float]) -> tuple[float, float, float]:
    """The log-moneyness that paths stay within, measured in each place's own vol, and their typical deviation."""
    k, deviations = field.k, np.sqrt(field.accrued(t))
    distance = np.r_[0.0, np.cumsum(2.0 * np.diff(k) / (deviations[1:] + deviations[:-1]))]
    low, middle, high = np.interp([moves[0], 0.0, moves[1]], k, distance)
    deviation = 0.5 * float(np.diff(np.interp([middle - 1.0, middle + 1.0], distance, k))[0])
    lowest, highest = np.interp([low - _DEVIATIONS, high + _DEVIATIONS + 0.5 * deviation], distance, k)
    return max(lowest - 0.5 * deviation**2, -WIDEST), highest, min(deviation, 2.0)


def _nodes(shape: Floats, level: float, lowest: float, highest: float, density: float) -> tuple[Floats, int]:
    """Even steps in a sum of asinh((x - centre) / width) * weight, with an even-numbered node on `level`."""
    centres, widths, weights = shape

    def stretch(x: Floats) -> Floats:
        return density * np.sum(weights * np.arcsinh((x - centres) / widths), axis=0)

    low, origin, high = stretch(np.array([lowest, level, highest]))
    below, above = (2 * max(math.ceil(0.5 * span), 3) for span in (origin - low, high - origin))
    wanted = origin + np.arange(-below, above + 1)
    span = 8.0 * (highest - lowest)
    known = np.sort((centres + widths * np.sinh(np.arcsinh(span / widths) * np.linspace(-1.0, 1.0, 129))).ravel())
    x = np.interp(wanted, stretch(known), known)
    for _ in range(2):
        x -= (stretch(x) - wanted) / (density * np.sum(weights / np.hypot(x - centres, widths), axis=0))
    x[below] = level
    return x, below


def _levels(breaks: Floats, ex_times: Floats, t: float, resolution: float, split: int) -> tuple[Floats, Floats, Ints]:
    """Between ex-dates, steps shrink toward both ends and land on every break.

    The steps next to a payoff, an ex-date or today are each two implicit half steps (Rannacher's damping).
    """
    times, thetas, paid = [], [], []
    bounds = [0.0, *ex_times, t]
    for period in range(len(bounds) - 1):
        start, end = bounds[period], bounds[period + 1]
        levels, theta = np.array([start]), np.ones(1)
        if end > start:
            marks = np.concatenate([[start], breaks[(breaks > start + 1e-9) & (breaks < end - 1e-9)], [end]])
            angles = np.arcsin(np.sqrt((marks - start) / (end - start)))
            steps = max(_STEPS * resolution * math.sqrt((end - start) / t), 6.0)
            counts = np.ceil(np.diff(angles) * steps * (2.0 / math.pi) - 1e-9).astype(np.int64)
            counts[0] = max(counts[0], math.ceil(_FIRST_STEPS * resolution))
            reached = np.concatenate([[0], np.cumsum(np.maximum(counts, math.ceil(resolution)) * split)])
            levels = start + (end - start) * np.sin(np.interp(np.arange(reached[-1] + 1), reached, angles)) ** 2
            levels[reached] = marks
            halves = 0.5 * (levels[:-1] + levels[1:])
            early = 0 if period else _DAMPED_STEPS
            levels = np.sort(np.concatenate([levels, halves[:early], halves[-_DAMPED_STEPS:]]))
            theta = np.full(levels.size, 0.5)
            theta[: 2 * early] = theta[-2 * _DAMPED_STEPS - 1 :] = 1.0
        times.append(levels)
        thetas.append(theta)
        paid.append(np.full(levels.size, period))
    return np.concatenate(times), np.concatenate(thetas), np.concatenate(paid)
