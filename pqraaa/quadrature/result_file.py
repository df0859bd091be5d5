"""The fields of a `QuadratureRule`, by name, in the result file, and as a CSV table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pqraaa.storage.atomic import check_writable, replacing
from pqraaa.storage.container import Contents, read_group, write_result

KIND = "quadrature"
_REPORT = {"method": str, "error": float, "measured": bool, "rtol": float}


def write_fields(rule: Mapping[str, Any], path: Path, overwrite: bool) -> None:
    """Write CSV or HDF5, as the name says."""
    check_writable(path, overwrite)
    if path.suffix.lower() == ".csv":
        table = np.column_stack([rule["nodes"], rule["weights"]])
        with replacing(path, overwrite) as partial:
            np.savetxt(partial, table, fmt="%.17g", delimiter=",", header="node,weight", comments="")
        return
    arrays = {"nodes": rule["nodes"], "weights": rule["weights"], "interval": np.array(rule["interval"])}
    report = {name: rule[name] for name in (*_REPORT, "converged", "absolute_weight_sum")}
    write_result(path, Contents(KIND, arrays, {}, report, {}), overwrite=overwrite)


def read_fields(file: h5py.File) -> dict[str, Any]:
    """Read an open result file of this kind."""
    nodes, weights, interval = (np.asarray(file[name][()], float) for name in ("nodes", "weights", "interval"))
    if nodes.ndim != 1 or weights.shape != nodes.shape or interval.shape != (2,):
        raise ValueError(
            f"/nodes {nodes.shape}, /weights {weights.shape} and /interval {interval.shape} do not fit together"
        )
    stored = read_group(file["report"])
    report = {name: kind(stored[name]) for name, kind in _REPORT.items()}
    return dict(nodes=nodes, weights=weights, interval=(float(interval[0]), float(interval[1])), **report)
