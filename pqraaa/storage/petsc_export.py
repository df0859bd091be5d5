"""Writing PETSc's binary format, as a build with complex doubles and 32-bit indices reads it.

All is big-endian. A Vec is its class number, its length and its entries. A Mat is its class number, its rows, columns
and entries, the count of entries in each row, and then their columns and their values, row by row.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from scipy import sparse

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.storage.atomic import replacing

_VEC, _MAT = 1211214, 1211216
_INDEX, _SCALAR = ">i4", ">c16"


def write_petsc(path: Path, vectors: Iterable[Array], matrices: Iterable[Any], overwrite: bool) -> None:
    """Write the vectors and then the sparse matrices, one after the other."""
    with replacing(path, overwrite) as partial, partial.open("wb") as file:
        for vector in vectors:
            file.write(np.array([_VEC, len(vector)], _INDEX).data)
            file.write(vector.astype(_SCALAR).data)
        for matrix in matrices:
            _write_matrix(file, matrix)


def _write_matrix(file: BinaryIO, matrix: Any) -> None:
    if max(*matrix.shape, matrix.nnz) >= 2**31:
        raise InputError(
            f"-o: PETSc's usual indices hold fewer than 2^31 rows and entries, but the matrix has shape {matrix.shape} "
            f"and {matrix.nnz:,} entries"
        )
    rows = sparse.csr_array(matrix)
    rows.sum_duplicates()  # which also sorts each row, as PETSc assumes
    for part in ([_MAT, *rows.shape, rows.nnz], np.diff(rows.indptr), rows.indices):
        file.write(np.array(part, _INDEX).data)
    file.write(rows.data.astype(_SCALAR).data)
