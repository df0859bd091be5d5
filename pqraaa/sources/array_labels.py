"""Names and units of the points and columns in a file of arrays."""

import math
import re

import numpy as np

from pqraaa.labels import Labels
from pqraaa.sources.formats.stored import Variable, notes_of
from pqraaa.sources.variables import Reading

# More columns are a field, whose entries nobody calls by name, and every rank would hold all the names.
_MOST_LABELLED = 10_000
_SAYS_NOTHING = re.compile(r"points|values|array|matrix|vector|arr_\d+")


def array_labels(variables: dict[str, Variable], chosen: Reading) -> Labels:
    """Return the labels from the variables' names and attributes. Entries of H are "H[0,1]" unless they are named."""
    values = variables[chosen.values]
    shape = tuple(length for k, length in enumerate(values.shape) if k != chosen.axis)
    notes, count = notes_of(values), math.prod(shape)
    names = notes.names if len(notes.names) == count else ()
    units = notes.units if len(notes.units) == count else ()
    if count <= _MOST_LABELLED:
        names = names or _entry_names(_telling(chosen.values), shape)
        units = notes.units * count if len(notes.units) == 1 else units
    if chosen.points is None:
        return Labels(names=names, units=units)
    point_unit = "".join(notes_of(variables[chosen.points]).units[:1])
    return Labels(names=names, units=units, point_name=_telling(chosen.points), point_unit=point_unit)


def _telling(name: str) -> str:
    last = name.rpartition("/")[2]
    return "" if _SAYS_NOTHING.fullmatch(last) else last


def _entry_names(name: str, shape: tuple[int, ...]) -> tuple[str, ...]:
    if not name:
        return ()
    if math.prod(shape) == 1:
        return (name,)
    return tuple(f"{name}[{','.join(map(str, index))}]" for index in np.ndindex(shape))
