"""`eigs`: all eigenvalues of a fitted matrix in a disc."""

import numbers
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array
from pqraaa.errors import FitWarning, InputError
from pqraaa.spectrum.count import count_missed
from pqraaa.spectrum.polish import are_echoes, polished
from pqraaa.spectrum.problem import Problem
from pqraaa.spectrum.reach import Disc, covered, fit_error, pole_zones
from pqraaa.spectrum.residuals import residuals, source_entries
from pqraaa.spectrum.search import Found, search

_MARGIN = 1e-4  # the search goes this far beyond the rim, so that no eigenvalue on it is in doubt
_LEAST_RADIUS = 1e-9  # of the center


@dataclass(frozen=True, eq=False, kw_only=True)
class Eigenvalues:
    """The k eigenvalues in a disc, by ascending real part, each as often as its algebraic multiplicity.

    Attributes
    ----------
    values : (k,), complex
    vectors : (n, k), of unit 2-norm. Those of a defective eigenvalue are nearly parallel.
    residuals : (k,), |r(z) x|_2 / |r(z)|_1, with that norm at least its median over the support points
    source_residuals : the same for the source, or None
    covered : (k,), False where a value is too far from the samples for r to stand for the source
    poles : those of r in the disc, which are no eigenvalues
    count : the number of eigenvalues by the argument principle; None if it was not asked for, or stayed unclear
    complete : False if the search gave up, or if the count was asked for and does not confirm it
    n_factorizations, n_solves : the LUs of order n and the right-hand sides that finding the eigenpairs took
    n_count_factorizations, n_count_solves : the further ones that `count` took
    doubts : the text of each warning
    """

    values: Array
    vectors: Array
    residuals: Array
    source_residuals: Array | None = None
    covered: Array
    poles: Array
    count: int | None
    complete: bool
    n_factorizations: int
    n_solves: int
    n_count_factorizations: int
    n_count_solves: int
    doubts: tuple[str, ...]


def eigs(r: Approximant, center: complex, radius: float, *, check: bool = True, source: Any = None) -> Eigenvalues:
    """Return all z with |z - center| <= radius at which `r.matrix(z)` is singular. Not collective.

    Parameters
    ----------
    r : the fit of a square matrix, sparse or dense, with all its columns
    check : whether to count the eigenvalues by the argument principle too. That takes 12 LUs or more where they
        are cheap, and otherwise about half as many solves again, and those LUs only if it disagrees.
    source : as for `pqraaa.validate`, to give `source_residuals`. It is sampled at the complex eigenvalues.

    Warns
    -----
    FitWarning
        If the count differs or stays unclear, the disc leaves the region that the samples cover, or r did not converge.

    Raises
    ------
    InputError
        If r is no square matrix, or is singular everywhere.
    """
    found = solve(r, checked_disc(center, radius), check)
    for doubt in found.doubts:
        warnings.warn(doubt, FitWarning, stacklevel=2)
    return found if source is None else with_source(found, r, source)


def checked_disc(center: Any, radius: Any, prefix: str = "") -> Disc:
    """`prefix` is what stands before the names of the arguments in a message."""
    if not (isinstance(center, numbers.Complex) and np.isfinite(complex(center))):
        raise InputError(f"{prefix}center: expected a finite number such as 2.5 or 1+2j, got {center!r}")
    if not (isinstance(radius, numbers.Real) and 0 < float(radius) < np.inf):
        raise InputError(f"{prefix}radius: expected a finite real number above 0, got {radius!r}")
    if float(radius) < _LEAST_RADIUS * abs(complex(center)):
        raise InputError(
            f"{prefix}radius: {radius:g} is lost in rounding; give {_LEAST_RADIUS:g} of the center or more"
        )
    return Disc(complex(center), float(radius))


def solve(r: Approximant, disc: Disc, check: bool) -> Eigenvalues:
    """`eigs` without its warnings."""
    if not isinstance(r, Approximant):
        raise InputError(f"r must be a fit in one variable, as from pqraaa.fit or pqraaa.load, got {type(r).__name__}")
    problem, searched = Problem(r, disc.center), Disc(disc.center, (1 + _MARGIN) * disc.radius)
    holes = pole_zones(r, searched)
    found = _checked(problem, search(problem, searched, holes, fit_error(r)), disc, fit_error(r))
    spent = problem.n_factorizations, problem.n_solves
    missed = count_missed(problem, searched, holes, found) if check else None
    chosen = _in_order(found.values, disc, fit_error(r))
    values, vectors = found.values[chosen], _normalised(problem.right[:, None] * found.vectors[:, chosen])
    result = Eigenvalues(
        values=values,
        vectors=vectors,
        residuals=residuals(r, (r(z).ravel() for z in values), vectors),
        covered=covered(r, problem.heights, values),
        poles=np.array([hole.center for hole in holes], complex),
        count=None if missed is None else len(values) + missed,
        complete=found.complete and (missed == 0 or not check),
        n_factorizations=spent[0],
        n_solves=spent[1],
        n_count_factorizations=problem.n_factorizations - spent[0],
        n_count_solves=problem.n_solves - spent[1],
        doubts=(),
    )
    rim = disc.rim(64)
    doubts = _doubts(result, check, found.complete, rim[~covered(r, problem.heights, rim)])
    rough = f"the fit did not converge, so these are the eigenvalues of a matrix that is off by {r.report.error:.1e}"
    return replace(result, doubts=doubts if r.report.converged else (rough, *doubts))


def with_source(found: Eigenvalues, r: Approximant, source: Any) -> Eigenvalues:
    return replace(found, source_residuals=residuals(r, source_entries(r, source, found.values), found.vectors))


def _checked(problem: Problem, found: Found, disc: Disc, error: float) -> Found:
    echoes = are_echoes(problem, found.values, found.vectors, error)
    values, vectors = polished(problem, found.values[~echoes], found.vectors[:, ~echoes], disc.radius, error)
    return replace(found, values=values, vectors=vectors, neighbours=np.append(found.neighbours, found.values[echoes]))


def _in_order(values: Array, disc: Disc, error: float) -> Array:
    """Return the places of those in the disc. What is on the rim, as far as the fit can tell, is inside."""
    slack = min(100 * error, _MARGIN / 10) * disc.radius + 16 * EPS * abs(disc.center)
    inside = np.flatnonzero(Disc(disc.center, disc.radius + slack).holds(values))
    inside = inside[np.argsort(values[inside].real)]
    # Real parts that differ by no more than that must not decide the order of a conjugate pair.
    steps = np.cumsum(np.diff(values[inside].real, prepend=-np.inf) > slack)
    return inside[np.lexsort((values[inside].imag, steps))]


def _normalised(vectors: Array) -> Array:
    """Of unit length, and real where they can be."""
    vectors = vectors / vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
    return vectors / np.linalg.norm(vectors, axis=0)


def _doubts(found: Eigenvalues, check: bool, complete: bool, bare_rim: Array) -> tuple[str, ...]:
    doubts = []
    if not complete:
        doubts.append("the search gave up before it had covered the disc, so eigenvalues may be missing; shrink it")
    if check and found.count is None:
        doubts.append(
            "the eigenvalues could not be counted independently, as happens where they crowd at the rim or at a pole "
            "of r; move the rim, or fit with a tighter rtol"
        )
    elif check and found.count != len(found.values):
        doubts.append(f"{len(found.values)} eigenvalue(s) were found, but the argument principle counts {found.count}")
    if len(beyond := np.append(found.values[~found.covered], bare_rim)):
        doubts.append(
            f"the disc leaves the region that the samples cover well, as at {beyond[0]:.6g}, so the source may have "
            f"other eigenvalues there than r, which has {np.count_nonzero(~found.covered)}; take a smaller disc, or "
            "fit on its rim and with a tighter rtol"
        )
    return tuple(doubts)
