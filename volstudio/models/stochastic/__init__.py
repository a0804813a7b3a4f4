"""Stochastic volatility: Heston, SABR, their time-dependent and local forms, and Carr and Wu's implied-vol dynamics."""

from volstudio.models.spec import WEIGHTS, Model, Setting

_FAMILY = "Stochastic volatility"


def search_settings(generations: int) -> tuple[Setting, ...]:
    """The settings of a model that is fitted by differential evolution, then least squares."""
    return (
        WEIGHTS,
        Setting("generations", generations, "Length of the global search.", minimum=1, maximum=1000, advanced=True),
        Setting("seed", 0, "Seed of the global search.", minimum=0, maximum=2**31 - 1, advanced=True),
    )


MODELS: tuple[Model, ...] = (
    Model(
        name="heston",
        title="Heston",
        family=_FAMILY,
        use="Five parameters for the whole surface, free of arbitrage. Too stiff for short expiries.",
        module="volstudio.models.stochastic.heston",
        settings=search_settings(5),
        everyday=True,
    ),
)
