"""MATLAB files up to version 7."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from pqraaa.errors import InputError
from pqraaa.sources.formats.stored import Variable, reading
from pqraaa.sources.memory import require_memory


def read_mat(path: Path) -> dict[str, Variable]:
    """Return the numeric variables, in memory. Vectors get one axis, and fields are named "s.field"."""
    with reading(path, "a MATLAB file"), path.open("rb") as file:
        try:
            listing = [entry for entry in io.whosmat(file) if entry[2] not in ("logical", "char", "cell")]
            needed = sum(8 * math.prod(shape) for _, shape, kind in listing if kind != "sparse")
            require_memory(needed, f"{path}, read whole unlike version 7.3,")
            content = io.loadmat(file, spmatrix=False)
        except io.matlab.MatReadError as error:
            raise InputError(f"{path}: cannot be read as a MATLAB file ({error})") from error
        return dict(pair for name, _, _ in listing for pair in _numeric(name, content[name]))


def _numeric(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
    if sparse.issparse(value):
        if hasattr(value, "check_format"):
            value.check_format()
        yield name, value
    elif not isinstance(value, np.ndarray) or value.size == 0:
        return
    elif value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _numeric(f"{name}.{field}", value[field].item())
    elif value.dtype.kind in "iufc":
        yield name, value.ravel() if value.ndim == 2 and 1 in value.shape else value
