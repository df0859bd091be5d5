"""Show what a result file holds, its report and how it was made."""

import argparse
import json
import math
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pqraaa.cli.console import print_fields, size_text
from pqraaa.cli.keys import format_number
from pqraaa.cli.results import result_module
from pqraaa.cli.status import Status
from pqraaa.labels import known_labels, printable
from pqraaa.review.units import in_unit, range_text
from pqraaa.storage.container import open_result, read_group
from pqraaa.storage.labels_file import read_labels

_LONGEST_LIST, _LONGEST_NAMES = 8, 64
_FIRST: tuple[str, ...] = ("converged", "error", "rtol", "atol", "certified")
_NOT_OF_SWEEPS = ("checked_points", "doubt", "omitted_points", "unresolved_points")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT")
    parser.add_argument("--json", action="store_true", help="print JSON, with every list in full")


def run(args: argparse.Namespace) -> int:
    with open_result(args.result) as file:
        header = {name: file.attrs[name] for name in ("format", "format_version", "kind")}
        sizes = result_module(file, args.result).describe(file) | _labels(file)
        report, config = read_group(file["report"]), str(file.attrs["config"])
    if args.json:
        print(
            json.dumps(
                _plain({"path": str(args.result), **header, **sizes, "report": report, "config": config}), indent=2
            )
        )
        return Status.DONE
    first = {name: report[name] for name in _FIRST if name in report}
    if report.get("n_solves"):
        first = {"n_solves": report["n_solves"], **first, "error": f"{report['error']:.6g} (estimated)"}
        report = {name: value for name, value in report.items() if name not in (*first, *_NOT_OF_SWEEPS)}
    place = f"{args.result} ({size_text(args.result.stat().st_size)})"
    fields = _plain({"file": place, **header, **sizes, **first, **report})
    print_fields([(name, printable(_text(value))) for name, value in (fields | _readable(fields)).items()])
    if config:
        print(f"\n{config}", end="")
    return Status.DONE


def _labels(file: h5py.File) -> dict[str, Any]:
    """The names and units that the result has, and the range of its points in their unit."""
    labels = read_labels(file)
    known = known_labels(labels)
    if labels.point_unit and (points := in_unit(file["sample_points"][()], labels)) is not None:
        known["point_range"] = [points.min(), points.max()]
    return known


def _readable(fields: dict[str, Any]) -> dict[str, Any]:
    """Return texts for the fields that a plain list of their entries would not do justice."""
    found = {}
    if "point_range" in fields:
        found["point_range"] = range_text(np.array(fields["point_range"]), fields["point_unit"])
    if "point_factor" in fields:
        found["point_factor"] = f"{complex(fields['point_factor']):.6g}"
    if "matrices" in fields:
        found["matrices"] = ", ".join(f"{name} ({m:,} x {n:,})" for name, (m, n) in fields["matrices"].items())
    for key in {"names", "units"} & fields.keys():
        quoted = [repr(text) if not text or "," in text else text for text in fields[key]]
        found[key] = quoted[0] if key == "units" and len(set(quoted)) == 1 else _text(quoted, _LONGEST_NAMES)
    if 0 <= (worst := fields.get("worst_column", -1)) < len(fields.get("names", ())) and fields["names"][worst]:
        found["worst_column"] = f"{worst} ({fields['names'][worst]})"
    return found


def _plain(value: Any) -> Any:
    """What JSON can hold: complex numbers and those that are not finite become texts."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {name: _plain(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if isinstance(value, complex) or (isinstance(value, float) and not math.isfinite(value)):
        return format_number(value)
    return value


def _text(value: Any, longest: int = _LONGEST_LIST) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_text(entry)}" for name, entry in value.items())
    if isinstance(value, list):
        shown = value if len(value) <= longest else [*value[:3], "...", *value[-3:]]
        return ", ".join(map(_text, shown)) or "none"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
