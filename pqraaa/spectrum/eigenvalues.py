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
from pqraaa.spectrum.accuracy import Accuracy
from pqraaa.spectrum.count import count_missed
from pqraaa.spectrum.doubts import about_fit, about_search, about_source
from pqraaa.spectrum.polish import are_echoes, polished
from pqraaa.spectrum.problem import Problem
from pqraaa.spectrum.reach import Disc, fit_error, pole_zones, sampled_disc
from pqraaa.spectrum.residuals import residuals, source_entries
from pqraaa.spectrum.search import Found, at_poles, search

_MARGIN = 1e-4  # the search goes this far beyond the rim, so that no eigenvalue on it is in doubt
_LEAST_RADIUS = 1e-9  # of the center
_FARTHEST = 1e12  # of the radius of the samples


@dataclass(frozen=True, eq=False, kw_only=True)
class Eigenvalues:
    """The k eigenvalues in a disc, by ascending real part, each as often as its algebraic multiplicity.

    Attributes
    ----------
    values : (k,), complex
    vectors : (n, k), of unit 2-norm. Those of a defective eigenvalue are nearly parallel.
    errors : (k,), an estimate of how far the fit's error moves each value; too low if the matrix is far from normal
    residuals : (k,), |r(z) x|_2 / |r(z)|_1. Where all of r is small, the norm is at least that 1% of the radius away.
    source_residuals : the same for the source, or None
    covered : (k,), False where a value is too far from the samples, or its error is above about 1% of the radius
    poles : those of r in the disc. They are no eigenvalues, and values so near one that the fit's error could have
        made them are neither listed nor counted.
    count : the number of eigenvalues by the argument principle; None if it was not asked for, or stayed unclear
    complete : False if the search gave up, the count does not confirm it, the fit is too rough or too far from its
        samples anywhere in the disc, or the source contradicts it
    n_factorizations, n_solves : the LUs of order n and the right-hand sides that finding the eigenpairs took
    n_count_factorizations, n_count_solves : the further ones that `count` took
    doubts : the text of each warning
    """

    values: Array
    vectors: Array
    errors: Array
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
    source : as for `pqraaa.validate`, or a function of one point, to give `source_residuals`. It is sampled at
        and beside the complex eigenvalues.

    Warns
    -----
    FitWarning
        If the result is not `complete`, or r did not converge.

    Raises
    ------
    InputError
        If r is no square matrix, is singular everywhere, or is lost in rounding in the disc.
    """
    disc = checked_disc(center, radius)
    found = solve(r, disc, check)
    if source is not None:
        found = with_source(found, r, disc, source)
    for doubt in found.doubts:
        warnings.warn(doubt, FitWarning, stacklevel=2)
    return found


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
    _require_fit(r, disc)
    problem, searched = Problem(r, disc), Disc(disc.center, (1 + _MARGIN) * disc.radius)
    holes = pole_zones(r, searched)
    found = _checked(problem, search(problem, searched, holes, fit_error(r)), disc, fit_error(r))
    spent = problem.n_factorizations, problem.n_solves
    missed = count_missed(problem, searched, holes, found) if check else None
    chosen = _in_order(found.values, disc, fit_error(r))
    values, vectors = found.values[chosen], _normalised(problem.right[:, None] * found.vectors[:, chosen])
    accuracy, count = Accuracy(r, problem, disc), None if missed is None else len(values) + missed
    (pairs, errors), whole = accuracy.of_pairs(values, found.vectors[:, chosen]), accuracy.of_disc(holes)
    swamped = pairs.swamped.any() or whole.swamped.any()
    doubts = (*about_fit(pairs, whole), *about_search(found, len(values), count, check, bool(swamped)))
    rough = f"the fit did not converge, so these are the eigenvalues of a matrix that is off by {r.report.error:.1e}"
    return Eigenvalues(
        values=values,
        vectors=vectors,
        errors=errors,
        residuals=residuals(r, lambda z: r(z).ravel(), values, vectors, disc.radius)[0],
        covered=~(pairs.far | pairs.swamped),
        poles=np.array([hole.center for hole in holes], complex),
        count=count,
        complete=not doubts,
        n_factorizations=spent[0],
        n_solves=spent[1],
        n_count_factorizations=problem.n_factorizations - spent[0],
        n_count_solves=problem.n_solves - spent[1],
        doubts=doubts if r.report.converged else (rough, *doubts),
    )


def with_source(found: Eigenvalues, r: Approximant, disc: Disc, source: Any) -> Eigenvalues:
    against, explained = residuals(r, source_entries(r, source), found.values, found.vectors, disc.radius)
    doubts = about_source(found.values, against, explained + 2 * found.residuals)
    complete = found.complete and not doubts
    return replace(found, source_residuals=against, complete=complete, doubts=(*found.doubts, *doubts))


def _require_fit(r: Any, disc: Disc) -> None:
    if not isinstance(r, Approximant):
        raise InputError(f"r must be a fit in one variable, as from pqraaa.fit or pqraaa.load, got {type(r).__name__}")
    sampled = sampled_disc(r)
    if max(abs(disc.center - sampled.center), disc.radius) / _FARTHEST > (sampled.radius or 1.0):
        raise InputError(
            f"the disc reaches so far that the fit is lost in rounding; its samples lie within {sampled.radius:.3g} "
            f"of {sampled.center:.3g}, so take a center and a radius like those"
        )


def _checked(problem: Problem, found: Found, disc: Disc, error: float) -> Found:
    echoes = are_echoes(problem, found.values, found.vectors, error)
    values, vectors, kept = polished(problem, found.values[~echoes], found.vectors[:, ~echoes], disc.radius, error)
    neighbours = np.append(found.neighbours, found.values[echoes])
    n_lost = int(np.count_nonzero(~kept & ~at_poles(values, problem.poles, disc)))
    return replace(found, values=values[kept], vectors=vectors[:, kept], neighbours=neighbours, n_lost=n_lost)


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
