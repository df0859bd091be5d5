"""A series of matrices, one file for each sample point."""

import glob
import itertools
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.labels import Labels
from pqraaa.sources.file_source import FileSource
from pqraaa.sources.formats.boxes import Box, lengths
from pqraaa.sources.formats.detect import read_variables
from pqraaa.sources.formats.stored import StoredArray, Variable, dense, in_memory
from pqraaa.sources.patterns import entries, pattern_from, union
from pqraaa.sources.variables import choose_matrix, choose_one

# A hyphen is a minus sign only after a separator, as in "A_-2"; in "A-2" it is the separator. "0p25" is 0.25.
_NUMBER = re.compile(r"((?:(?<=[_=/ ])-)?\d+(?:[.,p]\d+)?(?:[eE][-+]?\d+)?)")


def matching_files(pattern: Path) -> list[Path]:
    """Return the files that match a glob, in natural order."""
    # The folders that exist are taken as they are, even if their names hold brackets.
    root = next(parent for parent in pattern.parents if parent.is_dir())
    names = glob.glob(str(pattern.relative_to(root)), root_dir=root)  # noqa: PTH207
    if not names:
        raise InputError(f"{pattern}: no file matches")
    return natural_order([root / name for name in names])


def natural_order(paths: Sequence[Path]) -> list[Path]:
    """Sort by the values of the numbers in the names: 2 before 10, and 0.25 before 0.5."""

    def key(path: Path) -> list[Any]:
        parts = _NUMBER.split(f"/{path}")
        return [
            (int(part) if part.isdecimal() else float(re.sub("[,p]", ".", part))) if k % 2 else part
            for k, part in enumerate(parts)
        ]

    ordered = sorted(paths, key=key)
    for one, other in itertools.pairwise(ordered):
        if key(one) == key(other):
            raise InputError(f"{one} and {other} have the same number, so their order is unknown; rename one")
        if key(one)[::2] != key(other)[::2]:
            raise InputError(
                f"{one} and {other} differ in more than their numbers, so they may not be one series; "
                "use a narrower pattern"
            )
    return ordered


def open_series(paths: Sequence[Path], points: str | Array | None, values: str | None) -> FileSource:
    """Return the source for one matrix a file. If any is sparse, the columns are the union of their entries.

    `points` holds a point for each file, or names the variable that holds it in each. The files are read once
    here, for the pattern, and again when their values are asked for.
    """
    label = f"{paths[0]} to {paths[-1].name}"
    if isinstance(points, np.ndarray) and len(points) != len(paths):
        raise InputError(f"{label}: expected a file for each of the {len(points)} points, got {len(paths)} files")

    found, dtypes, any_sparse = [], set(), False
    keys, shape = np.empty(0, np.int64), None
    for path in paths:
        variables = read_variables(path)
        if not isinstance(points, np.ndarray):
            found.append(_point(path, variables, points))
        matrix = in_memory(choose_matrix(path, variables, "values", values))
        if shape not in (None, matrix.shape):
            raise InputError(f"{path}: expected shape {shape} as in {paths[0].name}, got {matrix.shape}")
        shape, any_sparse = matrix.shape, any_sparse or sparse.issparse(matrix)
        dtypes.add(matrix.dtype)
        if matrix.ndim == 2 and (sparse.issparse(matrix) or len(keys) < matrix.size):
            keys = union(keys, entries(matrix, str(path))[0])
    assert shape is not None
    dtype, value_shape = np.result_type(*dtypes), keys.shape if any_sparse else shape

    def read_one(path: Path) -> Array:
        matrix = in_memory(choose_matrix(path, read_variables(path), "values", values))
        if not any_sparse:
            return matrix
        own, data = entries(matrix, str(path))
        row, places = np.zeros(len(keys), dtype), np.searchsorted(keys, own).clip(max=len(keys) - 1)
        if not np.array_equal(keys[places], own):
            raise InputError(f"{path}: the file changed while it was being read")
        row[places] = data
        return row

    def read(box: Box) -> Array:
        block = np.empty(lengths(box), dtype)
        for k, path in enumerate(paths[box[0]]):
            block[k] = read_one(path)[box[1:]]
        return block

    return FileSource(
        label,
        points if isinstance(points, np.ndarray) else np.array(found),
        StoredArray(label, (len(paths), *value_shape), dtype, read, grain=(1, *value_shape)),
        pattern=pattern_from(keys, shape, label) if any_sparse else None,
        labels=Labels(point_name=points) if isinstance(points, str) else None,
        reading=f"one file each, with {math.prod(value_shape):,} entries of shape {shape}",
    )


def _point(path: Path, variables: dict[str, Variable], name: str | None) -> complex:
    scalars = [key for key, variable in variables.items() if math.prod(variable.shape) == 1]
    if name is None and (not scalars or len(variables) == 1):
        raise InputError(f"{path}: holds no sample point; set points to a file that lists them, or give a [grid]")
    point = dense(choose_one(path, variables, "points", name, scalars), str(path))
    if point.size != 1:
        raise InputError(f"{path}: expected one point in {name}, got shape {point.shape}")
    return point.item()
