"""Arrays that stay in their file until a part of them is read."""

import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias
from zipfile import BadZipFile

import numpy as np
from scipy import sparse

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.formats.boxes import Box
from pqraaa.sources.memory import require_memory

# Below this, a read costs more in calls than in bytes.
_SHORTEST_RUN = 2048


@dataclass(frozen=True)
class Notes:
    """What a file says of an array.

    Attributes
    ----------
    units, names
        One for the array, or one for each of its columns.
    dimensions
        For each axis, the variable with its coordinates, or "".
    applied
        The attributes that change the stored numbers.
    """

    units: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
    dimensions: tuple[str, ...] = ()
    applied: tuple[str, ...] = ()


@dataclass(frozen=True)
class StoredArray:
    """An array in a file, with its axes in the order in which its author sees them.

    Attributes
    ----------
    label
        The file and variable, for messages.
    read
        Returns the part inside a box.
    grain
        The shape of the smallest part worth reading; a compressed chunk, for one, can only be read whole.
    fortran
        Whether the first axis is the one that runs fastest in the file.
    """

    label: str
    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[Box], Array]
    grain: tuple[int, ...]
    fortran: bool = False
    notes: Notes = Notes()

    def transposed(self) -> "StoredArray":
        """Return the same array with its axes reversed."""
        return StoredArray(
            self.label,
            self.shape[::-1],
            self.dtype,
            lambda box: self.read(box[::-1]).T,
            self.grain[::-1],
            not self.fortran,
        )


Variable: TypeAlias = StoredArray | Array | sparse.sparray


def notes_of(variable: Variable) -> Notes:
    """Return what the file says of a variable; most formats say nothing."""
    return variable.notes if isinstance(variable, StoredArray) else Notes()


def run_grain(shape: Sequence[int], itemsize: int) -> tuple[int, ...]:
    """Return the grain of an uncompressed array, or chunk, in C order."""
    grain, wanted = [], _SHORTEST_RUN // itemsize
    for length in reversed(shape):
        grain.append(max(1, min(length, wanted)))
        wanted //= grain[-1]
    return tuple(reversed(grain))


def working_dtype(dtype: np.dtype) -> np.dtype:
    """Return the native type in which numbers of this type are fitted: single stays single."""
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize == 8 else np.complex128)
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def in_memory(variable: Variable) -> Any:
    """Return the whole of a variable, as a dense or sparse array of its working type."""
    if isinstance(variable, StoredArray):
        require_memory(math.prod(variable.shape) * variable.dtype.itemsize, variable.label)
        return variable.read(tuple(slice(0, length) for length in variable.shape))
    return variable.astype(working_dtype(variable.dtype), copy=False)


def dense(variable: Variable, label: str) -> Array:
    """Return the whole of a variable as a dense array of its working type."""
    array = in_memory(variable)
    if not sparse.issparse(array):
        return array
    require_memory(math.prod(array.shape) * array.dtype.itemsize, label)
    return array.toarray()


@contextmanager
def reading(place: object, kind: str) -> Iterator[None]:
    """Turn what a library raises on a damaged file into an `InputError` that names the file."""
    try:
        yield
    except InputError:
        raise
    except (
        *(OSError, EOFError, ValueError, TypeError, LookupError, ArithmeticError, RuntimeError),
        *(BadZipFile, zlib.error),
    ) as error:
        raise InputError(f"{place}: cannot be read as {kind}; it is damaged or cut short ({error})") from error
