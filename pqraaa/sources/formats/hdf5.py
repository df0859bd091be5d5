"""HDF5 files, and MATLAB's version 7.3, which is HDF5 with the axes reversed."""

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
from scipy import sparse

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.sources.formats import attributes
from pqraaa.sources.formats.boxes import Box, lengths, relative, tiles
from pqraaa.sources.formats.hdf5_access import Revisited
from pqraaa.sources.formats.stored import (
    StoredArray,
    Variable,
    in_memory,
    reading,
    run_grain,
    working_dtype,
)

_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"), ("real", "imaginary"))
# HDF5 reads a chunk whole if it is compressed or fits its cache, and else just the part that is asked for.
_SMALL_CHUNK = 2**18
_MATLAB_NUMBERS = ("double", "single", "int", "uint")


def read_hdf5(path: Path, *, matlab: bool = False) -> dict[str, Variable]:
    """Return the numeric datasets by their paths."""
    variables: dict[str, Variable] = {}

    def collect(group: h5py.Group, place: str, prefix: str, above: list[h5py.Group]) -> None:
        for key in group:
            item, name = group.get(key), prefix + key
            if item is None or (matlab and not _holds_matlab_numbers(key, item)):
                continue
            if matlab and "MATLAB_sparse" in item.attrs:
                variables[name] = _matlab_sparse(item, f"{path}, {name}", stored, f"{place}/{key}")
            elif isinstance(item, h5py.Group) and item not in above:
                collect(item, f"{place}/{key}", name + ("." if matlab else "/"), [*above, item])
            elif isinstance(item, h5py.Dataset) and _holds_numbers(item):
                array = _stored(item, f"{path}, {name}", stored, f"{place}/{key}")
                variables[name] = _matlab_view(array) if matlab else _described(array, item)

    with reading(path, "HDF5"):
        stored = Revisited(path, rdcc_nbytes=_SMALL_CHUNK)
        with stored.open() as file:
            if _text_attribute(file, "format") == "pqraaa":
                raise InputError(f"{path}: expected samples, got a result of pqraaa; see `pqraaa info`")
            collect(file, "", "", [file])
    return variables


def _holds_numbers(dataset: h5py.Dataset) -> bool:
    """NetCDF-4 leaves an empty dataset for each dimension that has no coordinates."""
    is_placeholder = _text_attribute(dataset, "NAME").startswith("This is a netCDF dimension but not")
    return bool(dataset.size) and _number_type(dataset.dtype) is not None and not is_placeholder


def _described(array: StoredArray, dataset: h5py.Dataset) -> StoredArray:
    found = {key: dataset.attrs[key] for key in attributes.KEYS if key in dataset.attrs}
    scales: list[h5py.Dataset | None] = []
    with suppress(OSError, RuntimeError, KeyError):  # a dataset that was copied alone has lost its scales
        scales = [axis[0] if len(axis) else None for axis in dataset.dims]
    for scale in scales:
        if scale is not None and dataset.ndim == 2 and h5py.check_string_dtype(scale.dtype):
            found.setdefault("names", scale[()])
    dimensions = tuple("" if scale is None else (scale.name or "").lstrip("/") for scale in scales)
    return attributes.with_attributes(array, found, dimensions)


def _stored(dataset: h5py.Dataset, label: str, stored: Revisited, place: str) -> StoredArray:
    """`place` is the way to the dataset in `stored`; behind an external link, that is not its name."""
    dtype, parts = _number_type(dataset.dtype), _complex_fields(dataset.dtype)
    assert dtype is not None
    grain, by_chunk = _access(dataset)
    checked = False

    def read(box: Box) -> Array:
        nonlocal checked
        with reading(label, "HDF5"), stored.open() as file:
            dataset = file[place]
            if not checked:
                _check_written(dataset, label)
                checked = True
            data = _read_by_chunk(dataset, box) if by_chunk else np.asarray(dataset[box])
        if parts is None:
            return data.astype(dtype, copy=False)
        packed = np.dtype([(part, np.finfo(dtype).dtype) for part in parts])
        if data.dtype == packed:
            return data.view(dtype)
        values = np.empty(data.shape, dtype)
        values.real, values.imag = data[parts[0]], data[parts[1]]
        return values

    return StoredArray(label, dataset.shape, dtype, read, grain)


def _access(dataset: h5py.Dataset) -> tuple[tuple[int, ...], bool]:
    """Return the grain, and whether to read chunk by chunk."""
    itemsize = dataset.dtype.itemsize
    if dataset.chunks is None:
        return run_grain(dataset.shape, itemsize), False
    chunk = tuple(map(min, dataset.chunks, dataset.shape))
    if dataset.id.get_create_plist().get_nfilters() or math.prod(dataset.chunks) * itemsize <= _SMALL_CHUNK:
        return chunk, False
    grain = run_grain(chunk, itemsize)
    return grain, grain != run_grain(dataset.shape, itemsize)


def _read_by_chunk(dataset: h5py.Dataset, box: Box) -> Array:
    """Asked for several large and narrow chunks at once, HDF5 makes a system call for each number."""
    data = np.empty(lengths(box), dataset.dtype, order="F" if dataset.chunks[-1] == 1 else "C")
    for part in tiles(box, dataset.chunks):
        data[relative(part, box)] = dataset[part]
    return data


def _check_written(dataset: h5py.Dataset, label: str) -> None:
    """HDF5 gives zeros, and no error, for what a solver that stopped early never wrote."""
    if dataset.is_virtual:
        folder = Path(dataset.file.filename).parent
        for name in {part.file_name for part in dataset.virtual_sources()} - {"."}:
            if not any(place.exists() for place in (folder / name, Path(name), folder / Path(name).name)):
                raise InputError(f"{label}: a part of this virtual dataset is missing: {name}")
        return
    if dataset.external or dataset.id.get_create_plist().fill_value_defined() == h5py.h5d.FILL_VALUE_USER_DEFINED:
        return
    if dataset.chunks is None:
        written, total = int(dataset.id.get_storage_size() > 0), 1
    else:
        written = dataset.id.get_num_chunks()
        total = math.prod(-(-length // chunk) for length, chunk in zip(dataset.shape, dataset.chunks, strict=True))
    if written < total:
        raise InputError(
            f"{label}: {1 - written / total:.2%} of the dataset was never written; "
            "if that part is meant to be zero, create the dataset with a fill value"
        )


def _complex_fields(dtype: np.dtype) -> tuple[str, str] | None:
    names = {name.lower(): name for name in dtype.names or ()}
    for real, imag in _COMPLEX_FIELDS:
        if set(names) == {real, imag} and all(dtype[name].kind in "iuf" for name in names.values()):
            return names[real], names[imag]
    return None


def _number_type(dtype: np.dtype) -> np.dtype | None:
    if parts := _complex_fields(dtype):
        return np.result_type(*(working_dtype(dtype[part]) for part in parts), np.complex64)
    return working_dtype(dtype) if dtype.kind in "iufc" else None


def _text_attribute(item: h5py.HLObject, name: str) -> str:
    value = item.attrs.get(name, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _holds_matlab_numbers(key: str, item: h5py.HLObject) -> bool:
    """Text, logical and empty arrays are stored as integers too, and "#refs#" holds the insides of cells."""
    kind = _text_attribute(item, "MATLAB_class") or "double"
    return kind.startswith((*_MATLAB_NUMBERS, "struct")) and key[0] != "#" and not item.attrs.get("MATLAB_empty")


def _matlab_view(array: StoredArray) -> StoredArray:
    """Reverse the axes, and give rows and columns one axis, as MATLAB cannot."""
    if len(array.shape) != 2 or min(array.shape) > 1:
        return array.transposed()
    axis = int(array.shape[1] > 1)

    def read(box: Box) -> Array:
        return array.read((slice(0, 1), *box) if axis else (*box, slice(0, 1))).ravel()

    return replace(array, shape=(array.shape[axis],), read=read, grain=(array.grain[axis],))


def _matlab_sparse(group: h5py.Group, label: str, stored: Revisited, place: str) -> sparse.sparray:
    starts = group["jc"][()].astype(np.int64).ravel()
    shape = (int(group.attrs["MATLAB_sparse"]), len(starts) - 1)
    if starts[-1] == 0:
        return sparse.csc_array(shape)
    data = in_memory(_stored(group["data"], label, stored, f"{place}/data")).ravel()
    matrix = sparse.csc_array((data, group["ir"][()].astype(np.int64).ravel(), starts), shape=shape)
    matrix.check_format()
    return matrix
