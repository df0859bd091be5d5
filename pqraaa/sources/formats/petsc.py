"""PETSc's binary matrices and vectors.

The file is big-endian, and does not say whether its scalars are real or complex. Its length does.
"""

from pathlib import Path

import numpy as np
from scipy import sparse

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.formats.stored import Variable, reading, working_dtype
from pqraaa.sources.memory import require_memory
from pqraaa.sources.text import read_bytes

_MATRIX, _VECTOR = 1211216, 1211214
_DENSE = -1
# PETSc may be built with 32-bit or 64-bit indices.
SIGNATURES = tuple(kind.to_bytes(size, "big") for kind in (_MATRIX, _VECTOR) for size in (4, 8))


def read_petsc(path: Path) -> dict[str, Variable]:
    """Return the objects as "matrix" and "vector"; later ones are "matrix_2" and so on."""
    require_memory(3 * path.stat().st_size, f"{path}, read whole,")
    data = read_bytes(path)
    index = np.dtype(">i4" if any(data[:4]) else ">i8")
    with reading(path, "PETSc binary"):
        # Single-precision complex numbers take as many bytes as real doubles, and cannot be told from them.
        for scalar in (">f8", ">c16"):
            if objects := _objects(_Stream(data, index), np.dtype(scalar)):
                return objects
    raise InputError(f"{path}: is no whole PETSc file of double-precision matrices and vectors; it may be cut short")


class _Stream:
    def __init__(self, data: bytes, index: np.dtype) -> None:
        self.rest, self._index = memoryview(data), index

    def take(self, count: int, dtype: np.dtype) -> Array:
        if not 0 <= count * dtype.itemsize <= len(self.rest):
            raise EOFError
        array, self.rest = np.frombuffer(self.rest, dtype, count), self.rest[count * dtype.itemsize :]
        return array

    def integers(self, count: int) -> Array:
        return self.take(count, self._index).astype(np.int64)

    def scalars(self, count: int, dtype: np.dtype) -> Array:
        return self.take(count, dtype).astype(working_dtype(dtype))


def _objects(stream: _Stream, scalar: np.dtype) -> dict[str, Variable]:
    """Return nothing unless the file divides into whole objects with this type of scalar."""
    objects: dict[str, Variable] = {}
    counts = {_MATRIX: 0, _VECTOR: 0}
    try:
        while len(stream.rest):
            kind, rows = stream.integers(2).tolist()
            if kind not in counts:
                return {}
            counts[kind] += 1
            name = ("matrix" if kind == _MATRIX else "vector") + f"_{counts[kind]}" * (counts[kind] > 1)
            objects[name] = _matrix(stream, rows, scalar) if kind == _MATRIX else stream.scalars(rows, scalar)
    except EOFError:
        return {}
    return objects


def _matrix(stream: _Stream, rows: int, scalar: np.dtype) -> Variable:
    columns, entries = stream.integers(2).tolist()
    if entries == _DENSE:
        return stream.scalars(rows * columns, scalar).reshape(rows, columns)
    starts, indices = np.r_[0, stream.integers(rows).cumsum()], stream.integers(entries)
    if starts[-1] != entries:
        raise ValueError(f"the rows have {starts[-1]} entries, not {entries}")
    matrix = sparse.csr_array((stream.scalars(entries, scalar), indices, starts), shape=(rows, columns))
    matrix.check_format()
    return matrix
