"""Progress reports and cancellation, for every job that takes time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from volstudio.errors import Cancelled


@dataclass(frozen=True)
class Progress:
    """How far a job is (0 to 1), what it is doing, and its result so far (for a fit, a surface) if it has one."""

    fraction: float
    message: str = ""
    partial: Any = None


ProgressCallback = Callable[[Progress], bool | None]


def report(callback: ProgressCallback | None, fraction: float, message: str = "", partial: Any = None) -> None:
    """Tell the callback, and raise `Cancelled` if it answers False."""
    if callback is None:
        return
    answer = callback(Progress(min(max(fraction, 0.0), 1.0), message, partial))
    if answer is not None and not answer:
        raise Cancelled


def share(callback: ProgressCallback | None, start: float, end: float) -> ProgressCallback | None:
    """A callback for a sub-job that fills the part from `start` to `end` of the whole."""
    if callback is None:
        return None
    return lambda step: callback(Progress(start + (end - start) * step.fraction, step.message, step.partial))
