"""Writing arrays and sparse matrices for MATLAB, NumPy and Matrix Market readers."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from pqraaa.errors import InputError
from pqraaa.labels import Labels, known_labels
from pqraaa.storage.atomic import replacing

MAT_BYTES = 2**31 - 1024  # a variable of a version 5 file, less its header


def check_fits(path: Path, name: str, n_bytes: int, shape: tuple[int, ...] = ()) -> None:
    """Refuse a variable that the format of `path` cannot hold."""
    if path.suffix.lower() != ".mat":
        return
    if n_bytes > MAT_BYTES:
        raise InputError(
            f"-o: a .mat file holds less than 2 GiB a variable, but {name} takes {n_bytes / 2**30:.2f} GiB; "
            "write .npz, choose fewer --columns, or open the result itself with MATLAB's h5read"
        )
    if max(shape, default=0) >= 2**31:
        raise InputError(f"-o: a .mat file holds fewer than 2^31 rows, but {name} has shape {shape}; write .npz")


def label_variables(labels: Labels) -> dict[str, Any]:
    """Return what `labels` knows, for `write_arrays`: nothing for a result without names or units."""
    known = known_labels(labels)
    kinds = {"names": object, "units": object, "impedance": None}
    return {name: np.array(value, kinds[name]) if name in kinds else value for name, value in known.items()}


def write_arrays(path: Path, arrays: Mapping[str, Any], overwrite: bool) -> None:
    """Write .mat or .npz. The latter has no sparse type, so a sparse X becomes X_data, X_row, X_col and X_shape.

    An array of objects holds texts: a cell array for MATLAB, and for NumPy strings, which need no pickle.
    """
    with replacing(path, overwrite) as partial, partial.open("wb") as file:
        if path.suffix.lower() == ".mat":
            for name, value in arrays.items():
                check_fits(path, name, _mat_bytes(value), np.shape(value))
            io.savemat(file, arrays, oned_as="column")
            return
        dense: dict[str, Any] = {}
        for name, value in arrays.items():
            if sparse.issparse(value):
                entries = value.tocoo()
                dense |= {f"{name}_{part}": getattr(entries, part) for part in ("data", "row", "col", "shape")}
            else:
                dense[name] = value.astype(str) if np.asarray(value).dtype == object else value
        np.savez(file, **dense)


def write_matrix(path: Path, matrix: Any, z: complex, overwrite: bool) -> None:
    """Write the sparse value at `z`: as Matrix Market, as `scipy.sparse.save_npz` does, or as A and z in a .mat."""
    if path.suffix.lower() == ".mat":
        write_arrays(path, {"A": matrix, "z": z}, overwrite)
        return
    with replacing(path, overwrite) as partial, partial.open("wb") as file:
        if path.suffix.lower() == ".npz":
            sparse.save_npz(file, matrix, compressed=False)
        else:
            # Always "general": symmetry that depended on the values would make files of one result differ in kind.
            io.mmwrite(file, matrix, comment=f" pqraaa: r(z) at z = {z!r}", symmetry="general")


def _mat_bytes(value: Any) -> int:
    if sparse.issparse(value):
        return int(value.nnz * (value.dtype.itemsize + 4) + 4 * (value.shape[1] + 1))
    return np.asarray(value).nbytes
