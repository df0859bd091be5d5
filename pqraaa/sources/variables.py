"""Which variables of a file are meant. Nothing is guessed: either one reading fits, or the user is asked."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pqraaa.errors import InputError
from pqraaa.sources.formats.stored import Variable, notes_of

_MOST_LISTED = 12


class Reading(NamedTuple):
    """The variable with the points, if they are in the file; that with the values; its sample axis."""

    points: str | None
    values: str
    axis: int


def find_name(path: Path, variables: dict[str, Variable], option: str, name: str) -> str:
    """Return the key of the variable that the user calls `name`."""
    for key in (name, name.lstrip("/"), name.lstrip("/").replace("/", ".")):
        if key in variables:
            return key
    kind = "no file and no array" if option == "points" and Path(name).suffix else "no array"
    raise InputError(f"{path}: {option} = {name!r} names {kind} of numbers; there are {listing(variables)}")


def choose_one(
    path: Path, variables: dict[str, Variable], option: str, name: str | None, candidates: list[str]
) -> Variable:
    """Return the variable called `name`, or else the only candidate."""
    if name is not None:
        return variables[find_name(path, variables, option, name)]
    if len(candidates) != 1:
        shown = {key: variables[key] for key in candidates} or variables
        raise InputError(f"{path}: set {option} to the variable that is meant; there are {listing(shown)}")
    return variables[candidates[0]]


def choose_matrix(path: Path, variables: dict[str, Variable], option: str, name: str | None) -> Variable:
    """Return the variable called `name`, or else the only one that is more than a single number."""
    arrays = [key for key, variable in variables.items() if math.prod(variable.shape) > 1]
    return choose_one(path, variables, option, name, arrays or list(variables))


def is_vector(variable: Variable) -> bool:
    """Return whether at most one axis is longer than 1."""
    return sum(length > 1 for length in variable.shape) <= 1


def choose_reading(
    path: Path, variables: dict[str, Variable], points: str | int | None, values: str | None, axis: int | None
) -> Reading:
    """Return the one reading that agrees with the options.

    `points` is the name of a variable, the number of points if they come from elsewhere, or None.
    """
    if values is None and "values" in variables:
        values = "values"
    if points is None and "points" in variables:
        points = "points"
    names = list(variables) if values is None else [find_name(path, variables, "values", values)]
    counts = _point_counts(path, variables, points)
    readings = [
        Reading(vector, name, k)
        for vector, count in counts.items()
        for name in names
        for k, length in enumerate(variables[name].shape)
        if name != vector and length == count and axis in (None, k, k - len(variables[name].shape))
    ]
    readings = [one for one in readings if _is_declared(one, variables)] or readings
    if len(readings) == 1:
        return readings[0]
    if readings:
        unsettled = [field for field in Reading._fields if len({getattr(one, field) for one in readings}) > 1]
        choices = _some(
            " ".join(f"{field}={value}" for field, value in one._asdict().items() if value is not None)
            for one in readings
        )
        raise InputError(
            f"{path}: holds {listing(variables)}, which can be read in {len(readings)} ways: {choices}. "
            f"Set {' or '.join(unsettled)} to choose"
        )
    where = "an axis" if axis is None else f"axis {axis}"
    if points is None:
        raise InputError(
            f"{path}: found no vector of points as long as {where} of the values among {listing(variables)}; "
            "set points to a file that holds them, or give a [grid]"
        )
    shown = listing({name: variables[name] for name in names})
    raise InputError(f"{path}: expected values with {where} of length {max(counts.values())}, got {shown}")


def listing(variables: dict[str, Variable]) -> str:
    """Return the names and shapes, for a message."""
    return _some(f"{name} {tuple(map(int, variable.shape))}" for name, variable in variables.items())


def _is_declared(reading: Reading, variables: dict[str, Variable]) -> bool:
    """Whether the file itself gives these points as the coordinates of this axis."""
    return notes_of(variables[reading.values]).dimensions[reading.axis : reading.axis + 1] == (reading.points,)


def _point_counts(path: Path, variables: dict[str, Variable], points: str | int | None) -> dict[str | None, int]:
    if isinstance(points, int):
        return {None: points}
    if points is None:
        sizes = {name: math.prod(variable.shape) for name, variable in variables.items() if is_vector(variable)}
        return {name: size for name, size in sizes.items() if size > 1}
    name = find_name(path, variables, "points", points)
    if not is_vector(variables[name]):
        raise InputError(f"{path}: expected a vector of points, but {name} has shape {variables[name].shape}")
    return {name: math.prod(variables[name].shape)}


def _some(items: Iterable[str]) -> str:
    listed = list(items)
    more = f" and {len(listed) - _MOST_LISTED} more" if len(listed) > _MOST_LISTED else ""
    return "; ".join(listed[:_MOST_LISTED]) + more
