"""The knot placements that a user can pass as `knots=`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from volstudio.errors import VolstudioError
from volstudio.numerics.arrays import Floats

MOST_KNOTS = 2000


def distinct_sorted(values: Any, name: str, lowest: float = 0.0) -> Floats:
    """The places of a row or column of knots, checked."""
    try:
        places = np.sort(np.array(list(values) if isinstance(values, Iterable) else [values], dtype=float))
    except (TypeError, ValueError):
        raise VolstudioError(f"The knot {name} must be a list of numbers.") from None
    if places.ndim != 1 or not places.size or not np.isfinite(places).all():
        raise VolstudioError(f"The knot {name} must be a list of at least one number, with no blanks.")
    if places[0] < lowest:
        raise VolstudioError(f"The knot {name} include {places[0]:g}. Give values of at least {lowest:g}.")
    for index in np.flatnonzero(np.diff(places) <= 1e-9 * np.abs(places).max()):
        raise VolstudioError(f"The knot {name} hold {places[index]:g} twice. Remove or move one.")
    return places


@dataclass(frozen=True, init=False)
class KnotMesh:
    """A knot at every pair of a spot level and a time in years, joined by a natural bicubic spline of local vol."""

    spots: tuple[float, ...]
    times: tuple[float, ...]

    def __init__(self, spots: Iterable[float], times: Iterable[float]) -> None:
        object.__setattr__(self, "spots", tuple(distinct_sorted(spots, "spots").tolist()))
        object.__setattr__(self, "times", tuple(distinct_sorted(times, "times").tolist()))
        if (count := len(self.spots) * len(self.times)) > MOST_KNOTS:
            raise VolstudioError(f"The mesh has {count:,} knots. Use at most {MOST_KNOTS:,}.")


@dataclass(frozen=True, init=False)
class ScatteredKnots:
    """Knots at points (gamma_s, gamma_t), joined by a thin-plate spline of local vol.

    gamma_s is 0 at the spot, -1 at the lowest fitted strike and 1 at the highest. gamma_t is 1 at the last expiry.
    """

    points: tuple[tuple[float, float], ...]

    def __init__(self, points: Any) -> None:
        try:
            array = np.array(list(points), dtype=float)
        except (TypeError, ValueError):
            array = np.empty(0)
        if array.ndim != 2 or array.shape[1] != 2 or not np.isfinite(array).all():
            raise VolstudioError("knots must be a layout's name, a KnotMesh, or a list of (gamma_s, gamma_t) pairs.")
        if not 3 <= len(array) <= 200:
            raise VolstudioError(f"A scattered layout needs from 3 to 200 knots, not {len(array)}.")
        for index in np.flatnonzero(array[:, 1] < 0.0):
            raise VolstudioError(f"Knot {index + 1} has gamma_t {array[index, 1]:g}, before today. Give 0 or more.")
        apart = np.linalg.norm(array[:, None] - array, axis=2) + np.tril(np.ones((len(array), len(array))))
        for first, second in np.argwhere(apart < 1e-4):
            place = f"({array[first, 0]:g}, {array[first, 1]:g})"
            raise VolstudioError(f"Knots {first + 1} and {second + 1} coincide at {place}. Move or remove one.")
        if np.linalg.svd(array - array.mean(axis=0), compute_uv=False)[1] < 1e-4:
            raise VolstudioError("The knots are collinear, so they do not span a surface. Move one off their line.")
        object.__setattr__(self, "points", tuple((s, t) for s, t in array.tolist()))


def parse_knots(text: str) -> KnotMesh | ScatteredKnots | None:
    """ "90,100,110 x 0,0.5,1" as a mesh, "-1:0 1:0 0:1" as scattered points, and None for any other text."""
    try:
        if ":" in text:
            return ScatteredKnots([point.split(":") for point in text.replace(";", " ").replace(",", " ").split()])
        spots, times = ([float(word) for word in part.split(",")] for part in text.lower().split("x"))
    except ValueError:
        return None
    return KnotMesh(spots, times)
