"""European prices, and their sticky-strike and sticky-delta Greeks, straight from the surface."""

import math
from collections.abc import Callable

import numpy as np

from volstudio.models.surface import Surface
from volstudio.numerics import black
from volstudio.numerics.arrays import Bools, Floats
from volstudio.pricing.options import Options

_STEP = 0.01  # of finite differences in strike, in deviations

Formula = Callable[[Surface, Floats, Floats, Bools], Floats]


def european_prices(surface: Surface, options: Options) -> Floats:
    """Barriers and early exercise are ignored."""
    price = _with_digitals(_prices, surface, options)[0]
    return np.where(options.digital, np.clip(price, 0.0, surface.discount(options.t)), price)


def sticky_greeks(surface: Surface, options: Options) -> Floats:
    """Four rows: delta and gamma with implied vol fixed at each strike, then with it fixed at each strike / forward."""
    return _with_digitals(_sticky, surface, options) if len(options) else np.empty((4, 0))


def _with_digitals(formula: Formula, surface: Surface, options: Options) -> Floats:
    """A digital is a narrow call or put spread, so its figures hold the skew."""
    figures = formula(surface, options.strike, options.t, options.is_call)
    if options.digital.any():
        some = options.take(options.digital)
        step = some.strike * _STEP * _deviation(surface, np.zeros(len(some)), some.t)
        below, above = (formula(surface, some.strike + move, some.t, some.is_call) for move in (-step, step))
        figures[:, options.digital] = some.sign * (below - above) / (2.0 * step)
    return figures


def _deviation(surface: Surface, k: Floats, t: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.sqrt(surface.total_variance(k, t))


def _prices(surface: Surface, strike: Floats, t: Floats, is_call: Bools) -> Floats:
    forward = surface.forward(t)
    value = forward * surface.otm_value(np.log(strike / forward), t) + black.intrinsic(forward, strike, is_call)
    return (surface.discount(t) * value)[None]


def _sticky(surface: Surface, strike: Floats, t: Floats, is_call: Bools) -> Floats:
    curve = surface.curve
    forward, discount = curve.forward(t), curve.discount(t)
    escrow = sum(
        np.where((when > 0.0) & (when <= t), cash * curve.discount(when), 0.0) for when, cash in curve.dividends
    )
    leverage = forward / (curve.spot - escrow)  # of the forward on the spot
    k = np.log(strike / forward)
    deviation = _deviation(surface, k, t)
    step = _STEP * np.where(deviation > 0.0, deviation, 1.0)
    skew = (_deviation(surface, k + step, t) - _deviation(surface, k - step, t)) / (2.0 * step)
    with np.errstate(divide="ignore", invalid="ignore"):
        sign, d1 = np.where(is_call, 1.0, -1.0), 0.5 * deviation - k / deviation
        delta = 0.5 * sign * np.array([math.erfc(x) for x in (-sign * d1 / math.sqrt(2.0)).tolist()])
        vega = black.otm_vega(k, deviation)
        deltas = np.array([delta, delta - vega * skew]) * discount * leverage
        gammas = np.array([vega / deviation, np.exp(2.0 * k) * surface.moneyness_density(k, t)])
    gammas *= discount * leverage**2 / forward
    return np.array([deltas[0], gammas[0], deltas[1], gammas[1]])
