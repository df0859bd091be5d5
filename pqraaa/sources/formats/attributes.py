"""What the attributes of an HDF5 or NetCDF variable say of it, by the CF conventions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.formats.boxes import Box
from pqraaa.sources.formats.stored import Notes, StoredArray

_UNIT_KEYS = ("units", "unit", "Units", "Unit")
_NAME_KEYS = ("names", "columns", "column_names", "labels")
_PACKING_KEYS = ("scale_factor", "add_offset")
MISSING_KEYS = ("_FillValue", "missing_value")
KEYS = (*_UNIT_KEYS, *_NAME_KEYS, *_PACKING_KEYS, *MISSING_KEYS)


def with_attributes(array: StoredArray, attributes: Mapping[str, Any], dimensions: tuple[str, ...]) -> StoredArray:
    """Return the array as its attributes mean it: unpacked, with NaN where it is missing, and with its notes."""
    units, names = (
        next((texts(attributes[key]) for key in keys if key in attributes), ()) for keys in (_UNIT_KEYS, _NAME_KEYS)
    )
    applied = tuple(key for key in (*_PACKING_KEYS, *MISSING_KEYS) if key in attributes)
    numbers = {key: _numbers(array.label, key, attributes[key]) for key in applied}
    notes = Notes(units, names, dimensions, tuple(key for key in applied if not np.isnan(numbers[key]).all()))
    if not notes.applied:
        return replace(array, notes=notes)
    marks = [mark for key in MISSING_KEYS for mark in numbers.get(key, np.empty(0)).astype(array.dtype)]
    scale, offset = numbers.get("scale_factor", [1])[0], numbers.get("add_offset", [0])[0]

    def read(box: Box) -> Array:
        packed = array.read(box)
        return np.where(np.isin(packed, marks), np.nan, packed * scale + offset).astype(array.dtype, copy=False)

    return replace(array, read=read, notes=notes)


def texts(value: Any) -> tuple[str, ...]:
    """Return the strings in an attribute, or none if it holds anything else."""
    items = np.ravel(value).tolist()
    if not all(isinstance(item, str | bytes) for item in items):
        return ()
    encoded = (item if isinstance(item, bytes) else item.encode(errors="replace") for item in items)
    return tuple(item.decode(errors="replace").strip("\0 ") for item in encoded)


def _numbers(label: str, key: str, value: Any) -> Array:
    try:
        numbers = np.ravel(value).astype(complex if np.iscomplexobj(value) else float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if key in _PACKING_KEYS and (numbers.size != 1 or not np.isfinite(numbers).all()):
        raise InputError(f"{label}: expected one number in the attribute {key}, got {str(value)[:80]}")
    return numbers
