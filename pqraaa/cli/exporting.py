"""`pqraaa export`: which variables each form is written as."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from pqraaa import forms
from pqraaa.approximant import Approximant
from pqraaa.cli import console
from pqraaa.cli.output_file import check_output
from pqraaa.cli.petsc_export import export_petsc
from pqraaa.cli.status import Status
from pqraaa.cli.values import checked_points, choose_columns, warn_if_unconverged
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.labels import printable
from pqraaa.review.points import outline
from pqraaa.sources.memory import require_memory
from pqraaa.storage.exports import check_fits, label_variables, write_arrays, write_matrix
from pqraaa.stored_fit import StoredFit, open_fit


def export(args: argparse.Namespace) -> Status:
    fit = open_fit(args.result, "export")
    if args.output.suffix.lower() == ".petsc":
        return export_petsc(args, fit)
    if args.at is None and args.output.suffix.lower() == ".mtx":
        raise InputError("--at: a Matrix Market file holds the matrix at one point; give that point")
    check_output(args.output, (".mat", ".npz", ".mtx", ".petsc"), args.force, args.result)
    columns = choose_columns(args.columns, fit.n_columns, fit.names())
    if not len(columns):
        raise InputError(f"--columns: {args.columns} chooses none of the {fit.n_columns:,} columns")
    if args.matrix is not None:
        fit.head._layout.of_block(args.matrix)  # refuses a wrong name before the reading
    elif args.at is not None or args.form == "matrix-state-space":
        option = "--form matrix-state-space" if args.form else "--at"
        if fit.head._layout.matrix_pattern() is None:
            raise InputError(
                f"{option} needs a result whose values are matrices, but those of {fit.path} have shape "
                f"{fit.whole_shape}; use {'--form state-space' if args.form else 'pqraaa eval'}"
            )
        if not isinstance(columns, range) and len(np.unique(columns)) < len(columns):
            raise InputError(f"--columns: with {option}, a column may be named only once, got {args.columns}")
        if len(fit.head.blocks) > 1:
            names = printable(", ".join(fit.head.blocks))
            console.warn(f"the matrices {names} are written one under the other; --matrix NAME picks one")
    warn_if_unconverged(fit.path, fit.head.report)
    return _export_form(args, fit, columns) if args.at is None else _export_matrix(args, fit, columns)


def _export_matrix(args: argparse.Namespace, fit: StoredFit, columns: range | Array) -> Status:
    z = checked_points([args.at], fit.head.labels, outline(fit.head)).item()
    require_memory(80 * len(columns), f"a matrix with {len(columns):,} entries")
    parts = []
    for piece in (_picked(each, args.matrix) for each in fit.pieces(columns)):
        pattern = piece._layout.matrix_pattern()
        assert pattern is not None
        parts.append((piece(z), pattern.row, pattern.col))
        shape = pattern.shape
    data, row, col = map(np.concatenate, zip(*parts, strict=True))
    if not np.isfinite(data).all():
        raise InputError(f"--at: r is not finite at {z}")
    write_matrix(args.output, sparse.csr_array((data, (row, col)), shape=shape), z, args.force)
    console.print_fields([("file", _place(args.output)), ("matrix", f"{shape[0]:,} x {shape[1]:,} at z = {z}")])
    return Status.DONE


def _export_form(args: argparse.Namespace, fit: StoredFit, columns: range | Array) -> Status:
    name, head = args.form or "barycentric", fit.head
    n_bytes = head.n_terms * len(columns) * head.support_values.itemsize
    if args.matrix is None:
        check_fits(args.output, f"the array of {head.n_terms} x {len(columns):,} coefficients", n_bytes)
    require_memory(n_bytes * (2 if name == "barycentric" else 4), f"exporting {len(columns):,} columns (see --columns)")
    r = _picked(fit.read(columns), args.matrix)
    fields: list[tuple[str, object]] = [("columns", f"{len(r.columns):,}")]
    form: forms.PoleResidue | forms.StateSpace | None = None
    if name == "barycentric":
        arrays = {key: getattr(r, key) for key in ("support_points", "weights", "support_values")}
        fields.append(("terms", r.n_terms))
    elif name == "pole-residue":
        form = forms.pole_residue(r)
        arrays = {key: getattr(form, key) for key in ("poles", "residues", "polynomial", "center")}
        fields += [("poles", len(form.poles)), ("polynomial", f"degree {len(form.polynomial) - 1}")]
    else:
        form = forms.state_space(r) if name == "state-space" else forms.matrix_state_space(r)
        arrays = {key: getattr(form, key) for key in "EABC"}
        fields.append(("order", f"{form.A.shape[0]:,}"))
    if form is not None:
        arrays["form_error"] = form.error
        fields.append(("error", f"{form.error:.2e} against the barycentric form, on top of {r.report.error:.2e}"))
    for_matlab = args.output.suffix.lower() == ".mat"
    write_arrays(args.output, {"form": name, **arrays, **_description(r, fit, for_matlab)}, args.force)
    console.print_fields([("file", _place(args.output)), ("form", name), *fields])
    if form is not None and not form.within_tolerance:
        console.warn(f"the {name} form differs from r by more than the fit's tolerance; the barycentric form is exact")
        return Status.NOT_CONVERGED
    return Status.DONE


def _picked(r: Approximant, matrix: str | None) -> Approximant:
    return r if matrix is None else r._block(matrix)


def _description(r: Approximant, fit: StoredFit, for_matlab: bool) -> dict[str, Any]:
    """What every form is written with. MATLAB counts from 1, and computes with doubles."""
    base = 1.0 if for_matlab else 0
    found = {
        "sample_points": r.sample_points,
        "fit_error": r.report.error,
        "converged": r.report.converged,
        "index_base": base,
        "columns": np.asarray(r.columns) + base,
        "shape": np.array(fit.whole_shape, type(base)),
    }
    if (pattern := r._layout.matrix_pattern()) is not None:
        found |= {"row": pattern.row + base, "col": pattern.col + base, "shape": np.array(pattern.shape, type(base))}
    if blocks := r._layout.blocks:
        found["matrix_names"] = np.array(list(blocks), object)
        found["matrix_extents"] = np.array(list(blocks.values())) + np.array([base, 0, 0])
    return found | label_variables(r.labels)


def _place(path: Path) -> str:
    return f"{path} ({console.size_text(path.stat().st_size)})"
