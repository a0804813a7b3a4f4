"""Fits of the simpler models that a model contains, which its own fit starts from and must not lose to."""

from dataclasses import replace

from volstudio.models.problem import Problem
from volstudio.models.registry import checked_settings, implementation
from volstudio.numerics.arrays import Floats


def simpler_fit(problem: Problem, model: str, done: float) -> Floats:
    """Another model's values on the same quotes and weights. Progress stays at `done`, and Cancel works."""
    settings = checked_settings(model, {"weights": problem.settings["weights"]})
    alone = Problem(problem.targets, problem.curve, settings)
    if problem.progress is not None:
        alone = replace(alone, progress=lambda _: problem.report(done, f"Fitting {model} as a start"))
    return implementation(model).calibrate(alone).surface.values
