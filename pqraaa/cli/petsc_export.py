"""`pqraaa export RESULT -o FILE.petsc`: a fitted matrix for scripts/slepc_eigs.py."""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from pqraaa.cli import console
from pqraaa.cli.output_file import check_output
from pqraaa.cli.status import Status
from pqraaa.cli.values import warn_if_unconverged
from pqraaa.errors import InputError
from pqraaa.sources.memory import require_memory
from pqraaa.spectrum.problem import square_pattern
from pqraaa.storage.petsc_export import write_petsc
from pqraaa.stored_fit import StoredFit


def export_petsc(args: argparse.Namespace, fit: StoredFit) -> Status:
    """Write the support points, the weights and the poles, and then the matrix at each support point."""
    for option in ("at", "columns", "matrix", "form"):
        if getattr(args, option) not in (None, "barycentric"):
            raise InputError(f"--{option}: a .petsc file holds the whole matrix in barycentric form; leave that out")
    check_output(args.output, (".petsc",), args.force, args.result)
    head, n = fit.head, square_pattern(fit.head._layout, str(fit.path), "a .petsc file needs").shape[0]
    require_memory(100 * fit.n_columns, f"a matrix with {fit.n_columns:,} entries")
    warn_if_unconverged(fit.path, head.report)
    write_petsc(args.output, [head.support_points, head.weights, head.poles()], _matrices(fit, n), args.force)
    place = f"{args.output} ({console.size_text(args.output.stat().st_size)})"
    console.print_fields([("file", place), ("matrices", f"{head.n_terms} of {n:,} x {n:,}, complex")])
    return Status.DONE


def _matrices(fit: StoredFit, n: int) -> Iterator[Any]:
    """One at a time, since all together may be far larger than memory. Zeros stay, so that all have one pattern."""
    places = np.hstack([square_pattern(piece._layout, str(fit.path))[:2] for piece in fit.pieces(fit.columns)])
    for term in range(fit.head.n_terms):
        entries = np.concatenate([piece._flat[term].copy() for piece in fit.pieces(fit.columns)])
        yield sparse.coo_array((entries, tuple(places)), shape=(n, n))
