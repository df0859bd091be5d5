"""`info` and `eval` for a fit in one variable."""

import argparse
from collections.abc import Callable
from typing import Any

import h5py
import numpy as np

from pqraaa.approximant import read_approximant
from pqraaa.cli.evaluating import value_writer
from pqraaa.cli.value_files import check_value_file
from pqraaa.cli.values import checked_points, choose_columns, warn_if_unconverged
from pqraaa.review.points import outline
from pqraaa.storage.labels_file import read_labels, read_names
from pqraaa.stored_fit import read_pieces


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
    if result.pattern:
        sizes["matrix_shape"] = result.pattern.shape
    if blocks := result._layout.blocks:
        sizes["matrices"] = {name: (block.n_rows, block.n_cols) for name, block in blocks.items()}
    return sizes


def evaluate(args: argparse.Namespace, file: h5py.File) -> Callable[[], None]:
    head, n = read_approximant(file, range(0)), file["support_values"].shape[1]
    check_value_file(args)
    columns = choose_columns(args.columns, n, read_names(file))
    if args.matrix is not None:
        columns = np.concatenate(
            [piece._layout.of_block(args.matrix)[1].columns for piece in read_pieces(file, columns)]
        )
    z = checked_points(args.at, head.labels, outline(head))
    warn_if_unconverged(args.result, head.report)
    values, done = np.empty((len(z), len(columns)), head(z).dtype), 0
    for piece in read_pieces(file, columns if args.matrix is None else range(n)):
        part = piece if args.matrix is None else piece._block(args.matrix)
        values[:, done : done + len(part.columns)] = part(z)
        done += len(part.columns)
    shape = file.attrs["shape"] if args.columns is None and args.matrix is None else (len(columns),)
    return value_writer(args, z, values.reshape(len(z), *shape), columns, read_labels(file))
