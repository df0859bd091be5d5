"""`info`, `eval`, `plot` and `export` for a model."""

import argparse
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pqraaa.cli import console
from pqraaa.cli.evaluating import evaluate_function
from pqraaa.cli.output_file import check_output
from pqraaa.cli.status import Status
from pqraaa.cli.values import checked_points, choose_columns
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.labels import printable
from pqraaa.models.model import Model, read_model
from pqraaa.models.options import frequency_factor
from pqraaa.review.units import quantity_text, split_quantity
from pqraaa.storage.container import open_result
from pqraaa.storage.labels_file import read_names

_MOST_PORTS = 100  # beyond them, the search for the largest gain takes minutes
_MOST_BANDS = 6


def describe(file: h5py.File) -> dict[str, Any]:
    model = read_model(file, range(0))
    return {
        "order": model.order,
        "stable": model.stable,
        "term_in_s": bool(file["proportional"][()].any()),
        "n_columns": len(file["constant"]),
        "shape": file.attrs["shape"],
        "n_points": len(model.sample_points),
        "poles": model.poles,
        **passivity_fields(file),
    }


def passivity_fields(file: h5py.File) -> dict[str, Any]:
    """Return the verdict in words and its figures, if the labels say that the model is of S-parameters."""
    shape = file.attrs["shape"].tolist()
    if read_model(file, range(0)).labels.parameter != "S" or len(shape) != 2 or shape[0] != shape[1]:
        return {}
    if shape[0] > _MOST_PORTS:
        return {"passivity": f"not checked above {_MOST_PORTS} ports; in Python, passivity() does that"}
    found = read_model(file).passivity()
    verdict = (
        f"{'passive' if found.passive else 'NOT passive'}: largest gain {found.gain:.7g} at {_hertz(found.frequency)}"
    )
    if bands := [" to ".join(map(_hertz, band)) for band in found.bands]:
        rest = f" and in {len(bands) - _MOST_BANDS} more bands" if len(bands) > _MOST_BANDS else ""
        verdict += f"; above 1 from {', '.join(bands[:_MOST_BANDS])}{rest}"
    return {"passivity": verdict, "passive": found.passive, "gain": found.gain, "bands_not_passive": found.bands}


def _hertz(frequency: float) -> str:
    return quantity_text(frequency, "Hz") if math.isfinite(frequency) else f"{'-' * (frequency < 0)}infinity"


def evaluate(args: argparse.Namespace, file: h5py.File) -> Callable[[], None]:
    return evaluate_function(args, _in_hertz(_warned(read_model(file)), args.at))


def _in_hertz(model: Model, words: list[str]) -> Model:
    """A model whose points have no unit is still a function of s = 2 pi i f, so it takes points typed in hertz."""
    labels = model.labels
    if labels.point_unit or not any(typed and frequency_factor(typed[1]) for typed in map(split_quantity, words)):
        return model
    factor = 1j * math.copysign(math.tau, complex(labels.point_factor).imag or 1)
    labels = replace(labels, point_name="frequency", point_unit="Hz", point_factor=factor)
    return replace(model, _layout=replace(model._layout, labels=labels))


def plot(args: argparse.Namespace) -> Status:
    from pqraaa.cli.plotting import plot_function

    with open_result(args.result) as file:
        model = read_model(file)
    wanted = not args.what or "columns" in args.what
    return plot_function(args, model, _samples(model, args) if wanted else None)


def _samples(model: Model, args: argparse.Namespace) -> tuple[Array, Array] | None:
    """The data that the model was fitted to, if it came from a file that is still there."""
    import tomllib

    from pqraaa.cli.config import make_config
    from pqraaa.cli.job import build_source
    from pqraaa.parallel.team import Team
    from pqraaa.sources.memory import require_memory

    if args.config:
        raise InputError(f"--config is for a fit; {args.result} is a model, and is drawn with the file that it fits")
    try:
        stored = tomllib.loads(model._layout.config)
        if stored.get("source", {}).get("kind") != "file":  # any other kind may run code
            return None
        z, source = build_source(make_config({key: stored[key] for key in ("source", "output")}, Path.cwd()), Team())
        require_memory(32 * len(z) * source.n_columns, "drawing the samples")
        if source.n_columns != len(model.columns):
            raise InputError("their file has changed")
        given = getattr(source, "labels", model.labels).point_factor
        return z * (model.labels.point_factor / given), source.sample(z, np.arange(source.n_columns))
    except (ValueError, KeyError) as error:
        console.warn(f"the samples are not drawn: {error}")
        return None


def export(args: argparse.Namespace) -> Status:
    from pqraaa.storage.exports import label_variables, write_arrays

    if args.form == "barycentric" or args.matrix is not None:
        option = "--matrix" if args.matrix is not None else "--form barycentric"
        raise InputError(
            f"{option} is for a fit; {args.result} is a model, with the forms state-space and pole-residue"
        )
    check_output(args.output, (".mat", ".npz", *([".mtx"] if args.at else [])), args.force, args.result)
    with open_result(args.result) as file:
        columns = choose_columns(args.columns, len(file["constant"]), read_names(file))
        if not len(columns):
            raise InputError(f"--columns: {args.columns} chooses no column")
        model = _warned(read_model(file, None if args.columns is None else columns))
    if args.at is not None:
        return _export_matrix(args, model)
    if (form := args.form or "state-space") == "pole-residue":
        arrays = {name: getattr(model, name) for name in ("poles", "residues", "constant", "proportional")}
    else:
        arrays = dict(vars(model.state_space()))
        if model.proportional.any():
            console.warn("the model grows like s, which A, B, C and D cannot hold: add s times the array proportional")
    record = {"form": form, "sample_points": model.sample_points, "rms": model.rms, "max_error": model.max_error}
    write_arrays(args.output, {**record, **arrays, **label_variables(model.labels)}, args.force)
    order = len(arrays["A"]) if "A" in arrays else model.order
    console.print_fields([("file", args.output), ("form", form), ("order", f"{order:,}")])
    return Status.DONE


def _export_matrix(args: argparse.Namespace, model: Model) -> Status:
    from scipy.sparse import csr_array

    from pqraaa.storage.exports import write_matrix

    if (pattern := model._layout.matrix_pattern()) is None or args.columns is not None:
        raise InputError("--at needs all columns of a result whose values are matrices; use pqraaa eval")
    s = checked_points([args.at], _in_hertz(model, [args.at]).labels, model.sample_points).item()
    write_matrix(args.output, csr_array((model(s).ravel(), pattern[:2]), shape=pattern.shape), s, args.force)
    console.print_fields([("file", args.output), ("matrix", f"{pattern.shape[0]:,} x {pattern.shape[1]:,} at s = {s}")])
    return Status.DONE


def _warned(model: Model) -> Model:
    for doubt in model.doubts:
        console.warn(printable(doubt))
    return model
