"""Show what a result file holds, its report and how it was made."""

import argparse
import json
import math
from pathlib import Path
from types import ModuleType
from typing import Any

import h5py
import numpy as np

from pqraaa.cli import plugins
from pqraaa.cli.console import print_fields, size_text
from pqraaa.cli.keys import format_number
from pqraaa.cli.status import Status
from pqraaa.errors import InputError
from pqraaa.storage.container import open_result, read_group

_LONGEST_LIST = 8
_FIRST: tuple[str, ...] = ("converged", "error", "rtol", "atol", "certified")
_NOT_OF_SWEEPS = ("checked_points", "doubt", "omitted_points", "unresolved_points")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=Path, metavar="RESULT")
    parser.add_argument("--json", action="store_true", help="print JSON, with every list in full")


def run(args: argparse.Namespace) -> int:
    with open_result(args.result) as file:
        header = {name: file.attrs[name] for name in ("format", "format_version", "kind")}
        sizes = result_module(file, args.result).describe(file)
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
    print_fields([(name, _text(value)) for name, value in fields.items()])
    if config:
        print(f"\n{config}", end="")
    return Status.DONE


def result_module(file: h5py.File, path: Path) -> ModuleType:
    """Return the module in `pqraaa.cli.results` for an open result."""
    kind = str(file.attrs["kind"])
    if kind not in plugins.names("results"):
        raise InputError(f'{path} holds a result of kind "{kind}", which this pqraaa does not know; upgrade it')
    return plugins.module("results", kind)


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


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_text(entry)}" for name, entry in value.items())
    if isinstance(value, list):
        shown = value if len(value) <= _LONGEST_LIST else [*value[:3], "...", *value[-3:]]
        return ", ".join(map(_text, shown)) or "none"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
