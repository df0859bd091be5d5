"""The warnings of `eigs`, each with its cause and its cure."""

import numpy as np

from pqraaa.core.types import Array
from pqraaa.spectrum.accuracy import Verdict
from pqraaa.spectrum.search import Found


def about_fit(pairs: Verdict, disc: Verdict) -> list[str]:
    doubts = []
    if place := _place(pairs.points[pairs.swamped], disc.points[disc.swamped]):
        doubts.append(
            f"the fit is too rough to determine the eigenvalues, {place}. Its tolerance is relative to each entry's "
            "largest value, which may dwarf the matrix there; sample a smaller region that keeps out of the large "
            "values, divide their growth out of the matrix, or tighten rtol"
        )
    if place := _place(pairs.points[pairs.far], disc.points[disc.far]):
        doubts.append(
            f"the disc leaves the region that the samples cover well, {place}. Take a smaller disc, or sample nearer "
            "to that point, or tighten rtol"
        )
    return doubts


def about_search(found: Found, n_found: int, count: int | None, check: bool, swamped: bool) -> list[str]:
    """If the fit is `swamped`, that is the cause of the rest, and `about_fit` has named it."""
    doubts = []
    if not found.complete:
        doubts.append("the search gave up before it had covered the disc, so eigenvalues may be missing; shrink it")
    if check and count is None:
        cause = "they crowd at the rim or at a pole of r; move the rim, or fit with a tighter rtol"
        doubts.append(
            "the eigenvalues could not be counted independently" + ("" if swamped else f", as happens where {cause}")
        )
    elif check and count != n_found:
        doubts.append(f"{n_found} eigenvalue(s) were found, but the argument principle counts {count}")
    if found.n_lost and count != n_found and not swamped:
        doubts.append(
            f"{found.n_lost} value(s) were lost in rounding, as happens where the matrix spans many decades, so "
            "eigenvalues may be missing; sample a smaller region, or divide the growth out of the matrix"
        )
    return doubts


def about_source(values: Array, residuals: Array, explained: Array) -> list[str]:
    """`explained` is the largest residual that the fit's tolerance accounts for."""
    if not len(off := np.flatnonzero(residuals > explained)):
        return []
    worst = off[residuals[off].argmax()]
    return [
        f"{len(off)} value(s) are no eigenvalues of the source: its residual is {residuals[worst]:.1e} at "
        f"{values[worst]:.6g}, far above the fit's tolerance. Check that it is the source that was fitted, and that "
        "it is analytic between the samples and that point"
    ]


def _place(values: Array, others: Array) -> str:
    if len(values):
        return f"as at {values[0]:.6g}: {len(values)} of the values found may be false, and true ones may be missing"
    return f"as at {others[0]:.6g}: the source may have eigenvalues there that the fit lacks" if len(others) else ""
