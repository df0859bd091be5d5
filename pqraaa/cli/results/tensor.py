"""`info` and `eval` for a fit in several variables."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import h5py

from pqraaa.cli.value_files import Values, check_value_file, write_values
from pqraaa.cli.values import parse_points, warn_if_outside, warn_if_unconverged
from pqraaa.errors import InputError
from pqraaa.multivariate.approximant import read_tensor


def describe(file: h5py.File) -> dict[str, Any]:
    result = read_tensor(file)
    return {
        "n_axes": len(result.grids),
        "n_terms": result.n_terms,
        "n_points": [len(grid) for grid in result.grids],
        "dtype": str(result.support_values.dtype),
        "separable": result.axis_weights is not None,
    }


def evaluate(args: argparse.Namespace, file: h5py.File) -> Callable[[], None]:
    result = read_tensor(file)
    n_axes = len(result.grids)
    if args.columns is not None:
        raise InputError(f"--columns: {args.result} holds one function of {n_axes} variables, and has no columns")
    points = [word.split(",") for word in args.at]
    for word, point in zip(args.at, points, strict=True):
        if len(point) != n_axes:
            raise InputError(
                f"--at: expected {n_axes} coordinates with commas and no spaces between them, such as "
                f"{','.join(['0.5'] * n_axes)}, got {word!r}"
            )
    coordinates = {f"x{axis}": parse_points([point[axis] for point in points]) for axis in range(n_axes)}
    check_value_file(args)
    warn_if_unconverged(args.result, result.report)
    warn_if_outside(args.at, coordinates.values(), result.grids)
    return partial(write_values, args.output, Values(coordinates, result(*coordinates.values()), [0]), args.format)
