"""The fields of a `Model`, by name, in the result file."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pqraaa.layout import Layout, Pattern
from pqraaa.parallel.team import Team
from pqraaa.storage.approximant_file import read_columns, select_columns
from pqraaa.storage.container import Contents, read_group, write_result
from pqraaa.storage.labels_file import label_arrays, read_labels

KIND = "model"
_TERMS = ("residues", "constant", "proportional")


def write_fields(model: Mapping[str, Any], path: Path, team: Team, overwrite: bool) -> None:
    """Collective. One rank's part that was copied alone is written as a whole of its own."""
    layout, n = model["_layout"], model["constant"].size
    shared, split = label_arrays(layout.labels, team)
    shared |= {name: model[name] for name in ("poles", "sample_points", "errors")}
    split["residues"] = model["residues"].reshape(len(model["poles"]), n)
    split |= {name: model[name].ravel() for name in _TERMS[1:]}
    attributes = {"shape": np.array(layout.whole_shape if team.size > 1 else layout.shape, np.int64)}
    if layout.pattern is not None:
        split |= {"pattern/row": layout.pattern.row, "pattern/col": layout.pattern.col}
        attributes["matrix_shape"] = np.array(layout.pattern.shape, np.int64)
    report = {name: model[name] for name in ("real", "rms", "max_error", "converged")}
    if model["doubts"]:
        report["doubts"] = "\n".join(model["doubts"])
    write_result(path, Contents(KIND, shared, split, report, attributes, layout.config), team, overwrite)


def read_fields(file: h5py.File, columns: Any = None) -> dict[str, Any]:
    """Read the chosen columns, and no others."""
    poles, points, report = file["poles"][()], file["sample_points"][()], read_group(file["report"])
    whole = tuple(map(int, file.attrs["shape"]))
    n, shapes = math.prod(whole), [file[name].shape for name in _TERMS]
    if poles.ndim != 1 or shapes != [(len(poles), n), (n,), (n,)] or file["errors"].shape != points.shape:
        raise ValueError(f"/poles {poles.shape} and /{', /'.join(_TERMS)} {shapes} do not fit with {n} columns")
    chosen = select_columns(columns, n)
    shape, pattern = whole if columns is None else (len(chosen),), None
    if "pattern" in file:
        height, width = map(int, file.attrs["matrix_shape"])
        pattern = Pattern(
            read_columns(file["pattern/row"], chosen), read_columns(file["pattern/col"], chosen), (height, width)
        )
    layout = Layout(
        columns=chosen, shape=shape, whole_shape=whole, pattern=pattern, config=str(file.attrs["config"]),
        labels=read_labels(file, lambda dataset: read_columns(dataset, chosen)),
    )  # fmt: skip
    return {
        "poles": poles,
        "sample_points": points,
        "errors": file["errors"][()],
        **{name: read_columns(file[name], chosen).reshape((*file[name].shape[:-1], *shape)) for name in _TERMS},
        **{name: report[name] for name in ("real", "max_error", "converged")},
        "doubts": tuple(str(report.get("doubts", "")).splitlines()),
        "_layout": layout,
    }
