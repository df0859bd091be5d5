"""NetCDF-3 files, through SciPy. Version 4 is HDF5."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import io

from pqraaa.core.types import Array
from pqraaa.sources.formats import attributes
from pqraaa.sources.formats.boxes import Box
from pqraaa.sources.formats.stored import StoredArray, Variable, reading, working_dtype
from pqraaa.sources.memory import require_memory

# What the library leaves where a floating-point number was never written.
_DEFAULT_FILL = 9.969209968386869e36


def read_netcdf(path: Path) -> dict[str, Variable]:
    """Return the numeric variables, in memory, as their attributes mean them."""
    require_memory(2 * path.stat().st_size, f"{path}, read whole unlike NetCDF-4,")
    with reading(path, "NetCDF-3"), path.open("rb") as file, io.netcdf_file(file, mmap=False) as content:
        return {
            name: _variable(f"{path}, {name}", variable)
            for name, variable in content.variables.items()
            if variable.data.dtype.kind in "if" and variable.data.size
        }


def _variable(label: str, variable: Any) -> StoredArray:
    data, dtype = variable.data, working_dtype(variable.data.dtype)
    found = {key: getattr(variable, key) for key in attributes.KEYS if hasattr(variable, key)}
    if data.dtype.kind == "f" and (data == _DEFAULT_FILL).any():
        found.setdefault("_FillValue", _DEFAULT_FILL)
    if data.dtype.kind == "i" and attributes.texts(getattr(variable, "_Unsigned", 0)) == ("true",):
        data = data.view(data.dtype.str.replace("i", "u"))  # the format has only signed integers
        for key in found.keys() & attributes.MISSING_KEYS:
            found[key] = np.asarray(found[key]).astype(data.dtype)

    def read(box: Box) -> Array:
        return np.asarray(data[box], dtype)

    array = StoredArray(label, data.shape, dtype, read, (1,) * data.ndim)
    return attributes.with_attributes(array, found, variable.dimensions)
