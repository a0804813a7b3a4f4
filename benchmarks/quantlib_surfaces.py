"""QuantLib's counterparts of our local-vol fit and pricer, with the settings that the comparison states."""

import numpy as np
import QuantLib as ql

from volstudio.models.targets import Targets
from volstudio.numerics import black
from volstudio.numerics.arrays import Floats

TODAY, DAY_COUNT = ql.Date(19, 6, 2019), ql.Actual365Fixed()


def flat_curve(rate: float) -> ql.YieldTermStructureHandle:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAY_COUNT))


def share_inside(targets: Targets, deviations: Floats) -> float:
    return float(np.mean(np.abs(black.otm_value(targets.k, deviations) - targets.value) <= targets.half_spread))


def _whole_days(targets: Targets) -> list[int]:
    """QuantLib's dates have no time of day. Each expiry gets a day of its own, and keeps its total variance."""
    ql.Settings.instance().evaluationDate = TODAY
    days = [0]
    for t in targets.times:
        days.append(max(round(365 * t), days[-1] + 1))
    return days[1:]


def svi_deviations(targets: Targets) -> Floats:
    """SVI per expiry: vega weights, the default Levenberg-Marquardt and end criteria, a start scaled to the expiry."""
    out = np.empty(len(targets))
    for part, days, atm in zip(targets.expiries(), _whole_days(targets), targets.atm_vols, strict=True):
        t, root = targets.t[part.start], np.sqrt(days / 365)
        strikes, vols = (100 * np.exp(targets.k[part])).tolist(), targets.vol[part] * np.sqrt(t) / root
        width = atm * np.sqrt(t)
        start = (0.5 * width**2, 0.5 * width, width, -0.5, 0.0)
        smile = ql.SviInterpolatedSmileSection(
            TODAY + days, 100.0, strikes, False, width / root, vols.tolist(), *start, *[False] * 5, True
        )
        out[part] = [smile.volatility(strike) * root for strike in strikes]
    return out


def andreasen_huge_deviations(targets: Targets) -> Floats:
    """Andreasen-Huge with its defaults: cubic spline, calls, 500 nodes. Strikes are the listed ones, with carry."""
    days, first = _whole_days(targets), targets.offsets[:-1]
    forwards = targets.strike[first] * np.exp(-targets.k[first])
    dates = [TODAY + day for day in days]
    carry = ql.DiscountCurve([TODAY, *dates], [1.0, *(forwards / forwards[0])], DAY_COUNT)
    quotes = ql.CalibrationSet()
    for part, date, day in zip(targets.expiries(), dates, days, strict=True):
        for k, strike, vol, t in zip(
            *(a[part] for a in (targets.k, targets.strike, targets.vol, targets.t)), strict=True
        ):
            payoff = ql.PlainVanillaPayoff(ql.Option.Call if k >= 0 else ql.Option.Put, strike)
            quotes.append(
                (ql.VanillaOption(payoff, ql.EuropeanExercise(date)), ql.SimpleQuote(vol * np.sqrt(365 * t / day)))
            )
    spot = ql.QuoteHandle(ql.SimpleQuote(forwards[0]))
    fitted = ql.AndreasenHugeVolatilityInterpl(quotes, spot, flat_curve(0.0), ql.YieldTermStructureHandle(carry))
    smile, times = ql.AndreasenHugeVolatilityAdapter(fitted), np.repeat(days, np.diff(targets.offsets)) / 365
    return np.sqrt([smile.blackVariance(t, strike, True) for t, strike in zip(times, targets.strike, strict=True)])


def finite_difference_calls(
    market: tuple[float, float, float],
    spots: Floats,
    vols: Floats,
    strikes: Floats,
    days: Floats,
    grid: tuple[int, int],
) -> Floats:
    """Calls on a local vol of spot alone, by the Douglas scheme with two damping steps. `grid` is (steps, nodes)."""
    ql.Settings.instance().evaluationDate = TODAY
    spot, rate, dividend_yield = market
    table = ql.Matrix([[vol, vol] for vol in vols])
    local = ql.FixedLocalVolSurface(TODAY, [1e-4, 5.0], spots.tolist(), table, DAY_COUNT)
    local.enableExtrapolation()
    at_the_money = ql.BlackConstantVol(TODAY, ql.NullCalendar(), float(np.interp(spot, spots, vols)), DAY_COUNT)
    process = ql.GeneralizedBlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        flat_curve(dividend_yield),
        flat_curve(rate),
        ql.BlackVolTermStructureHandle(at_the_money),
        ql.LocalVolTermStructureHandle(local),
    )
    engine = ql.FdBlackScholesVanillaEngine(process, *grid, 2, ql.FdmSchemeDesc.Douglas(), True)
    prices = []
    for strike, day in zip(strikes, days, strict=True):
        option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(TODAY + int(day)))
        option.setPricingEngine(engine)
        prices.append(option.NPV())
    return np.array(prices)
