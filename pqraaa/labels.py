"""What the columns and the points are called, and their units."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pqraaa.errors import InputError

_MOST_LISTED = 20


@dataclass(frozen=True, kw_only=True)
class Labels:
    """Names and units. Each is empty where it is not known.

    Attributes
    ----------
    names, units : one text for each column of the source, or for each column that a result holds here
    point_name, point_unit : such as "frequency" and "Hz"
    point_factor : z = point_factor * (the point in `point_unit`)
    parameter : "S", "Y", "Z"... where the values are the parameters of a network
    impedance : the network's reference impedance at each port, in ohms
    """

    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    point_name: str = ""
    point_unit: str = ""
    point_factor: complex = 1
    parameter: str = ""
    impedance: tuple[complex, ...] = ()

    def of_columns(self, columns: Iterable[int]) -> "Labels":
        """Return the labels of the columns at these positions."""
        if not (self.names or self.units):
            return self
        columns = list(columns)
        names, units = (tuple(texts[j] for j in columns) if texts else () for texts in (self.names, self.units))
        return replace(self, names=names, units=units)


def known_labels(labels: Labels) -> dict[str, Any]:
    """Return the fields that say something, by name."""
    return {name: value for name, value in vars(labels).items() if value != getattr(Labels, name)}


def has_names(columns: Any) -> bool:
    """Whether a choice of columns is a name, or a list or array with one."""
    if isinstance(columns, list | tuple):
        return any(isinstance(column, str) for column in columns)
    return isinstance(columns, str) or (hasattr(columns, "dtype") and columns.dtype.kind == "U")


def column_numbers(
    columns: Any, names: Sequence[str], held: Sequence[int] | Any = None, option: str = "columns"
) -> list[Any]:
    """Return a name, or a list with names, as a list of numbers. `names` are those of all columns, or of `held`.

    Case matters only where it tells two columns apart.
    """
    numbers: dict[str, set[int]] = {}
    for name, number in zip(names, range(len(names)) if held is None else held, strict=False):
        if name:
            numbers.setdefault(name, set()).add(int(number))
    wanted = [columns] if isinstance(columns, str) else columns
    return [_number(str(column), numbers, option) if isinstance(column, str) else column for column in wanted]


def _number(name: str, numbers: dict[str, set[int]], option: str) -> int:
    found = numbers.get(name) or {j for other in numbers if other.casefold() == name.casefold() for j in numbers[other]}
    if len(found) == 1:
        return min(found)
    if found:
        raise InputError(f"{option}: {name!r} names the columns {_listed(sorted(found))}; give a number")
    if not numbers:
        raise InputError(f"{option}: expected numbers, since the columns have no names, got {name!r}")
    import difflib

    close = difflib.get_close_matches(name, numbers) if len(numbers) > _MOST_LISTED else []
    known = f"the nearest are {_listed(close)}" if close else f"the names are {_listed(list(numbers))}"
    raise InputError(f"{option}: no column is named {name!r}; {known}")


def _listed(entries: Sequence[object]) -> str:
    return ", ".join(map(repr, entries[:_MOST_LISTED])) + ", ..." * (len(entries) > _MOST_LISTED)


def column_titles(labels: Labels, columns: Sequence[int] | Any, unnamed: str) -> Iterable[tuple[str, str]]:
    """Yield the name and unit of each of the columns that `labels` is for; `unnamed` and its number if it has none."""
    for at, column in enumerate(columns):
        yield (labels.names and labels.names[at]) or f"{unnamed}{column}", labels.units[at] if labels.units else ""


def title(name: str, unit: str = "") -> str:
    """Return "name [unit]" as one line of visible text."""
    return printable(f"{name} [{unit}]" if unit else name)


def printable(text: str) -> str:
    """Return the text with escapes for what would break a line, or steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
