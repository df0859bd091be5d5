"""Checking Ritz pairs against the matrix itself, and mending those that the linearisation has left inexact."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from pqraaa.core.types import Array
from pqraaa.spectrum.krylov import random_complex
from pqraaa.spectrum.problem import Problem
from pqraaa.spectrum.reach import beside_poles

_GOOD = 2e-13, 1e-11  # between these, a tenth of the fit's error is good enough
_USABLE = 1e-8
_ROOT_OF_ROUNDING = 1e-8
_SPARED = 1e-3
_SETTLED, _ROUNDING = 1e-7, 1e-15  # of the radius; of the terms
_MOST_STEPS = 6
_SAME = 1e-7  # of the radius


def polished(problem: Problem, values: Array, vectors: Array, radius: float, error: float) -> tuple[Array, ...]:
    """Return the pairs, and whether each is an eigenpair. Copies of a semisimple eigenvalue get independent vectors."""
    values, vectors = values.copy(), vectors.copy()
    errors, good = _backward_errors(problem, values, vectors), np.clip(error / 10, *_GOOD)
    apart = np.abs(values[:, None] - values) + np.diag(np.full(len(values), radius))
    # Where T is far smaller than its terms, a small backward error still leaves the value far off.
    slopes = np.linalg.norm(problem.times(values, vectors, 1), axis=0) / problem.magnitude(values)
    wanted = np.clip(_SETTLED * radius * slopes, _ROUNDING, good)
    for k in np.flatnonzero(errors > wanted):
        # Farther than this, Newton's method might end on a neighbour, which would then be there twice.
        leash = max(apart[k].min() / 3, _SAME * radius)
        values[k], vectors[:, [k]], errors[k] = _newton(problem, values[k], vectors[:, [k]], wanted[k], leash)
    groups = connected_components(apart <= _SAME * radius)[1]
    for group in np.flatnonzero(np.bincount(groups) > 1):
        if len(members := np.flatnonzero(groups == group)) <= problem.n:
            basis = np.linalg.qr(vectors[:, members])[0]
            if _backward_errors(problem, values[members], basis).max() <= max(good, errors[members].max()):
                vectors[:, members] = basis
    return values, vectors, errors <= _USABLE


def are_echoes(problem: Problem, values: Array, vectors: Array, error: float) -> Array:
    """Whether each pair only exists by a pole that acts on its vector no more than the fit's `error` explains.

    An ill-conditioned matrix scatters some of the numerator's eigenvalues beyond the zone of their pole.
    """
    distances = np.abs(values[:, None] - problem.poles).min(axis=1, initial=np.inf)
    near = beside_poles(problem.poles, problem.support, values)
    slope, bend = (np.linalg.norm(problem.times(values[near], vectors[:, near], order), axis=0) for order in (1, 2))
    ruled_by_pole = bend * distances[near] > slope
    # An eigenvalue of the rest that falls on the pole pairs with one of these, and rounding parts them by its root.
    # A lone one is an eigenvalue, unless its partner may have fallen into the pole's zone.
    gains, gaps = np.abs(problem.basis(values[near])).sum(axis=1) * _ROOT_OF_ROUNDING, distances[near]
    alike = (np.abs(values[near, None] - values[near]) <= 3 * gaps[:, None]) & (3 * gaps >= gaps[:, None])
    paired = (gains >= 0.01) & ((alike.sum(axis=1) > 1) | (gains >= 1))
    # The pole all but spares the vector of such a pair, which a pole that is merely weak does not.
    others = random_complex(np.random.default_rng(0), problem.n, len(near))
    spared = slope <= _SPARED * np.linalg.norm(problem.times(values[near], others, 1), axis=0)
    noise = np.maximum(10 * error, (paired & spared) * _ROOT_OF_ROUNDING)
    faint = slope <= noise * np.abs(problem.basis(values[near], 1)).sum(axis=1)
    return np.isin(np.arange(len(values)), near[ruled_by_pole & faint])


def _newton(problem: Problem, z: complex, x: Array, good: float, leash: float) -> tuple[complex, Array, float]:
    """Nonlinear inverse iteration, at one LU a step. Return the best pair, and its backward error."""
    start, best = z, (z, x, _backward_errors(problem, np.array([z]), x)[0])
    for _ in range(_MOST_STEPS):
        if (factors := problem.factorize(z)) is None:
            z += 1e-8 * leash  # the value is exact, but the vector is not
            continue
        direction = problem.solve(factors, problem.times(z, x, order=1))
        with np.errstate(all="ignore"):
            z, x = z - 1 / np.vdot(x, direction), direction / np.linalg.norm(direction)
        if not abs(z - start) <= leash:
            break
        if (error := _backward_errors(problem, np.array([z]), x)[0]) < best[2]:
            best = z, x, error
        if error <= good:
            break
    return best


def _backward_errors(problem: Problem, values: Array, vectors: Array) -> Array:
    """For unit vectors."""
    return np.linalg.norm(problem.times(values, vectors), axis=0) / problem.magnitude(values)
