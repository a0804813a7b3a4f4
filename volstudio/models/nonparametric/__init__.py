"""Surfaces that follow the quotes through splines, smoothers and interpolants."""

from volstudio.models.settings import TAIL_POWER
from volstudio.models.spec import WEIGHTS, Model, Setting

_FAMILY = "Splines and smoothers"
_SMOOTHING = Setting(
    "smoothing", 1.0, "Strength of the penalty on a rough density; 0 switches it off.", minimum=0.0, maximum=1e12
)


def _columns(default: int, text: str = "Knots per expiry.") -> Setting:
    return Setting("columns", default, text, minimum=5, maximum=100, advanced=True)


MODELS: tuple[Model, ...] = (
    Model(
        name="fengler",
        title="Fengler smoothing spline",
        family=_FAMILY,
        use="Smooths call prices to inside their spreads with no arbitrage: for marks and densities.",
        module="volstudio.models.nonparametric.fengler",
        settings=(WEIGHTS, _SMOOTHING, _columns(35), TAIL_POWER),
        everyday=True,
    ),
    Model(
        name="andreasen-huge",
        title="Andreasen-Huge",
        family=_FAMILY,
        use="A near-exact fit that stays free of arbitrage whatever knot you edit.",
        module="volstudio.models.nonparametric.andreasen_huge",
        settings=(WEIGHTS, _SMOOTHING, _columns(31)),
        everyday=True,
    ),
    Model(
        name="b-spline",
        title="Constrained B-spline",
        family=_FAMILY,
        use="An arbitrage-free median fit, for chains with stale or wild quotes.",
        module="volstudio.models.nonparametric.b_spline",
        settings=(WEIGHTS, _SMOOTHING, _columns(25), TAIL_POWER),
    ),
    Model(
        name="local-polynomial",
        title="Local quadratics",
        family=_FAMILY,
        use="Kernel smoothing of implied vols, where each estimate rests on the nearby quotes alone.",
        module="volstudio.models.nonparametric.local_polynomial",
        settings=(
            WEIGHTS,
            Setting(
                "bandwidth",
                0.3,
                "Reach across strikes, in standard deviations at the money.",
                minimum=0.01,
                maximum=20.0,
            ),
            Setting(
                "time_bandwidth",
                0.0,
                "Reach across expiries, in ln(t); 0 smooths each alone.",
                minimum=0.0,
                maximum=20.0,
            ),
            _columns(35),
            TAIL_POWER,
        ),
    ),
)
