"""The fields of a `TensorApproximant`, by name, in the result file."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pqraaa.core.report import StopReason
from pqraaa.multivariate.form import Form
from pqraaa.multivariate.report import TensorReport
from pqraaa.parallel.team import Team
from pqraaa.storage.container import Contents, read_group, write_result

KIND = "tensor"

_LISTS = {
    "rtol": float,
    "axis_errors": float,
    "doubts": float,
    "failed_axes": np.int64,
    "ranks": np.int64,
    "spurious_axes": np.int64,
}


def write_fields(result: Mapping[str, Any], path: Path, team: Team, overwrite: bool) -> None:
    """Collective."""
    form: Form = result["_form"]
    shared = {"support_values": form.values}
    if not isinstance(form.weights, tuple):
        shared["weights"] = form.weights
    for axis, grid in enumerate(result["grids"]):
        shared |= {f"axes/{axis}/sample_points": grid, f"axes/{axis}/support_points": form.support[axis]}
        if isinstance(form.weights, tuple):
            shared[f"axes/{axis}/weights"] = form.weights[axis]
    report: dict[str, Any] = dict(vars(result["report"]))
    report |= {name: np.array(report[name], dtype) for name, dtype in _LISTS.items()}
    report["worst_point"] = np.array(report["worst_point"])
    report["omitted_points"] = {str(axis): points for axis, points in enumerate(report["omitted_points"])}
    write_result(path, Contents(KIND, shared, {}, report, {}, result["_config"]), team, overwrite)


def read_fields(file: h5py.File) -> dict[str, Any]:
    values = file["support_values"][()]
    axes = [file[f"axes/{axis}"] for axis in range(len(file["axes"]))]
    support = tuple(axis["support_points"][()] for axis in axes)
    weights = file["weights"][()] if "weights" in file else tuple(axis["weights"][()] for axis in axes)
    form = Form(support, values, weights)
    shape = tuple(n for points in support for n in points.shape)
    if not (len(shape) == len(axes) and shape == values.shape == form.full_weights.shape):
        raise ValueError(
            f"support points {shape}, weights {form.full_weights.shape} and /support_values {values.shape} "
            "do not fit together"
        )
    grids = tuple(axis["sample_points"][()] for axis in axes)
    stored = read_group(file["report"])
    stored |= {name: tuple(stored[name].tolist()) for name in _LISTS}
    stored["stop_reason"] = StopReason(stored["stop_reason"])
    stored["omitted_points"] = tuple(stored["omitted_points"][str(axis)] for axis in range(len(axes)))
    stored["worst_point"] = tuple(
        x if np.iscomplexobj(grid) else x.real for x, grid in zip(stored["worst_point"].tolist(), grids, strict=True)
    )
    report = TensorReport(**{field.name: stored[field.name] for field in fields(TensorReport)})
    return {"grids": grids, "report": report, "_form": form, "_config": str(file.attrs["config"])}
