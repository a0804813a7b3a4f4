"""Implied-vol surfaces given by a formula with a few parameters."""

from volstudio.models.spec import Model

_FAMILY = "Parametric smiles"

MODELS: tuple[Model, ...] = (
    Model(
        name="flat",
        title="Flat vol",
        family=_FAMILY,
        use="One vol for every strike and expiry: the baseline.",
        module="volstudio.models.parametric.flat",
        everyday=True,
    ),
)
