"""The fields of an `Approximant`, by name, in the result file."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pqraaa.core.report import Report, StopReason, Timings
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.layout import Block, Layout, Pattern
from pqraaa.parallel.team import Team
from pqraaa.storage.container import Contents, read_group, write_result
from pqraaa.storage.labels_file import decode_texts, encode_texts, label_arrays, read_labels

KIND = "barycentric"


def write_fields(result: Mapping[str, Any], path: Path, team: Team, overwrite: bool) -> None:
    """Collective. Part of a result that was loaded or copied alone is written as a whole of its own."""
    layout = result["_layout"]
    columns = layout.columns
    whole = team.size > 1 or (isinstance(columns, range) and columns == range(math.prod(layout.whole_shape)))
    split = {"support_values": result["support_values"].reshape(len(result["weights"]), len(columns))}
    attributes: dict[str, Any] = {"shape": np.array(layout.whole_shape if whole else layout.shape, np.int64)}
    if whole:
        attributes |= {name: text for name in ("fingerprint", "signature") if (text := getattr(layout, name))}
    if layout.pattern is not None:
        split |= {"pattern/row": layout.pattern.row, "pattern/col": layout.pattern.col}
        attributes["matrix_shape"] = np.array(layout.pattern.shape, np.int64)
    shared = {name: result[name] for name in ("support_points", "weights", "sample_points")}
    if layout.blocks:
        shared["blocks"] = {"names": encode_texts(list(layout.blocks)), "extents": np.array([*layout.blocks.values()])}
    for entries, added in zip((shared, split), label_arrays(layout.labels, team), strict=True):
        entries |= added
    # The config describes all columns, so with a part it would send `validate` to the wrong ones.
    contents = Contents(KIND, shared, split, vars(result["report"]), attributes, layout.config if whole else "")
    write_result(path, contents, team, overwrite)


def read_fields(file: h5py.File, columns: Any = None) -> dict[str, Any]:
    """Read the chosen columns, and no others."""
    points, weights, values = file["support_points"][()], file["weights"][()], file["support_values"]
    whole_shape = tuple(map(int, file.attrs["shape"]))
    n = math.prod(whole_shape)
    if weights.shape != points.shape or values.shape != (len(points), n):
        raise ValueError(
            f"/support_points {points.shape}, /weights {weights.shape} and /support_values {values.shape} "
            f"do not fit together with {n} columns"
        )
    chosen = select_columns(columns, n)
    pattern = None
    if "pattern" in file:
        height, width = map(int, file.attrs["matrix_shape"])
        pattern = Pattern(
            read_columns(file["pattern/row"], chosen), read_columns(file["pattern/col"], chosen), (height, width)
        )
    shape = whole_shape if columns is None else (len(chosen),)
    return {
        "support_points": points,
        "support_values": read_columns(values, chosen).reshape(len(points), *shape),
        "weights": weights,
        "sample_points": file["sample_points"][()],
        "report": _read_report(file),
        "_layout": Layout(
            columns=chosen,
            shape=shape,
            whole_shape=whole_shape,
            pattern=pattern,
            labels=read_labels(file, lambda dataset: read_columns(dataset, chosen)),
            blocks=_read_blocks(file),
            config=str(file.attrs["config"]),
            signature=str(file.attrs.get("signature", "")),
        ),
    }


def select_columns(columns: Any, n: int) -> range | Array:
    """Return the columns meant by None, an integer, a slice, a range or a list, out of `n`."""
    if columns is None:
        return range(n)
    if isinstance(columns, slice):
        # Python would clip a slice that runs past the end, and hand back fewer columns than were asked for.
        ends = [end for end in (columns.start, columns.stop) if end is not None]
        if all(isinstance(end, numbers.Integral) and -n <= int(end) <= n for end in ends) and columns.step != 0:
            columns = range(n)[columns]
    elif isinstance(columns, numbers.Integral):
        columns = range(int(columns), int(columns) + 1)
    if isinstance(columns, range) and columns.step > 0:
        if not columns or (columns[0] >= 0 and columns[-1] < n):
            return columns
    else:
        index = np.array(columns)
        if index.shape == (0,):
            return range(0)
        if index.ndim == 1 and index.dtype.kind in "iu" and 0 <= index.min() <= index.max() < n:
            return index.astype(np.int64)
    raise InputError(f"columns must be a range, slice or list of integers within 0:{n}, got {columns!r}")


def read_columns(dataset: h5py.Dataset, columns: range | Array) -> Array:
    if not len(columns):
        return np.empty((*dataset.shape[:-1], 0), dataset.dtype)
    if isinstance(columns, range):
        return dataset[..., columns.start : columns.stop : columns.step]
    distinct, position = np.unique(columns, return_inverse=True)
    # HDF5 takes time quadratic in the length of an index list.
    parts = [dataset[..., distinct[start : start + 512]] for start in range(0, len(distinct), 512)]
    return np.ascontiguousarray(np.concatenate(parts, axis=-1)[..., position])


def _read_blocks(file: h5py.File) -> dict[str, Block]:
    if "blocks" not in file:
        return {}
    extents = file["blocks/extents"][()].tolist()
    return {name: Block(*row) for name, row in zip(decode_texts(file["blocks/names"][()]), extents, strict=True)}


def _read_report(file: h5py.File) -> Report:
    stored = read_group(file["report"])
    stored |= {"stop_reason": StopReason(stored["stop_reason"]), "timings": Timings(**stored["timings"])}
    return Report(**{field.name: stored[field.name] for field in fields(Report) if field.name in stored})
