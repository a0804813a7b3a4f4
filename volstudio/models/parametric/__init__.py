"""The parametric family."""

from volstudio.models.spec import Model

MODELS: tuple[Model, ...] = ()
