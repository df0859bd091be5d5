"""NumPy's .npy and .npz files, and SciPy's sparse .npz. Pickled content is never loaded."""

import math
import tokenize
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.formats.boxes import Box, lengths
from pqraaa.sources.formats.stored import StoredArray, Variable, reading, run_grain, working_dtype
from pqraaa.sources.memory import require_memory


def read_npy(path: Path) -> dict[str, Variable]:
    """Return the file's one array, under the name "array"."""
    with reading(path, "a .npy file"), path.open("rb") as file:
        shape, fortran, dtype = _header(file)
        start = file.tell()
    if dtype.kind not in "iufc":
        raise InputError(f"{path}: expected an array of numbers, got one of type {dtype}")
    if 0 in shape:
        raise InputError(f"{path}: the array is empty, with shape {shape}")
    needed, size = start + math.prod(shape) * dtype.itemsize, path.stat().st_size
    if size != needed:
        cause = "the file is cut short" if size < needed else "more than one array was saved to it"
        raise InputError(f"{path}: an array of shape {shape} ends at byte {needed:,}, not {size:,}; {cause}")

    shape = shape[::-1] if fortran else shape

    def read(box: Box) -> Array:
        with reading(path, "a .npy file"):
            return _read_box(path, start, shape, dtype, box).astype(working_dtype(dtype), copy=False)

    array = StoredArray(str(path), shape, working_dtype(dtype), read, run_grain(shape, dtype.itemsize))
    return {"array": array.transposed() if fortran else array}


def read_npz(path: Path) -> dict[str, Variable]:
    """Return the numeric arrays, in memory; a matrix from `scipy.sparse.save_npz` is named "matrix"."""
    with reading(path, "a .npz file"), zipfile.ZipFile(path) as archive:
        members = {item.filename[:-4]: item for item in archive.infolist() if item.filename.endswith(".npy")}
        if not members:
            raise InputError(f"{path}: a zip archive without NumPy arrays; save a spreadsheet as CSV")
        require_memory(sum(item.file_size for item in members.values()), f"{path}, read whole unlike .npy,")
        if {"format", "shape", "data"} <= set(members):
            matrix = sparse.load_npz(path)
            if hasattr(matrix, "check_format"):
                matrix.check_format()
            return {"matrix": sparse.coo_array(matrix)}
        variables: dict[str, Variable] = {}
        for name, item in members.items():
            with archive.open(item) as file:
                shape, _, dtype = _header(file)
                if dtype.kind in "iufc" and 0 not in shape:
                    require_memory(math.prod(shape) * dtype.itemsize, f"{path}, {name}")
                    file.seek(0)
                    variables[name] = npy.read_array(file, allow_pickle=False)
    return variables


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    try:
        return read(file)
    except (SyntaxError, tokenize.TokenError) as error:
        raise ValueError("the header cannot be parsed") from error


def _read_box(path: Path, start: int, shape: tuple[int, ...], dtype: np.dtype, box: Box) -> Array:
    """Read run by run. A memory map would count every page it touched towards the memory of the process."""
    out = np.empty(lengths(box), dtype)
    last_cut = max((axis for axis, length in enumerate(shape) if out.shape[axis] < length), default=0)
    offsets = np.zeros(1, np.int64)
    for axis, part in enumerate(box):
        indices = np.arange(part.start, part.stop if axis < last_cut else part.start + 1)
        offsets = (offsets[:, None] * shape[axis] + indices).ravel()
    runs = out.reshape(len(offsets), -1).view(np.uint8)
    with path.open("rb") as file:
        for offset, run in zip((start + offsets * dtype.itemsize).tolist(), runs, strict=True):
            file.seek(offset)
            if file.readinto(run.data) != len(run):
                raise EOFError(f"no data at byte {offset:,}")
    return out
