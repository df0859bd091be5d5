"""`info` and `eval` for a fit in one variable."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import h5py
import numpy as np

from pqraaa.approximant import read_approximant
from pqraaa.cli.values import (
    check_value_file,
    parse_columns,
    parse_points,
    warn_if_outside,
    warn_if_unconverged,
    write_values,
)
from pqraaa.review.points import outline
from pqraaa.storage.approximant_file import select_columns

_BLOCK_COLUMNS = 1 << 18


def describe(file: h5py.File) -> dict[str, Any]:
    result = read_approximant(file, range(0))
    z = result.sample_points
    sizes = {
        "n_terms": result.n_terms,
        "n_columns": file["support_values"].shape[1],
        "shape": file.attrs["shape"],
        "dtype": str(result.support_values.dtype),
        "n_points": len(z),
        "z_range": [complex(end(z.real), end(z.imag)) if np.iscomplexobj(z) else end(z) for end in (np.min, np.max)],
    }
    return sizes | ({"matrix_shape": result.pattern.shape} if result.pattern else {})


def evaluate(args: argparse.Namespace, file: h5py.File) -> Callable[[], None]:
    z = parse_points(args.at)
    check_value_file(args.output, args.force, args.result)
    columns = select_columns(parse_columns(args.columns), file["support_values"].shape[1])
    result = read_approximant(file, range(0))
    warn_if_unconverged(args.result, result.report)
    warn_if_outside(args.at, [z], [outline(result)])
    values = np.empty((len(z), len(columns)), result(z).dtype)
    for start in range(0, len(columns), _BLOCK_COLUMNS):
        part = slice(start, start + _BLOCK_COLUMNS)
        values[:, part] = read_approximant(file, columns[part])(z)
    shape = file.attrs["shape"] if args.columns is None else (len(columns),)
    return partial(write_values, args.output, {"z": z}, values.reshape(len(z), *shape), columns)
