"""Bringing all columns down to the few functions that the poles are found from."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pqraaa.core.pivoted_qr import pivoted_qr
from pqraaa.core.tolerance import EPS, TINY
from pqraaa.core.types import Array
from pqraaa.models.columns import Columns
from pqraaa.models.form import Form
from pqraaa.models.problem import Problem, adjoint
from pqraaa.models.weighting import Weighting

FEW = 36
"""The most columns with weights of their own that take part in finding the poles."""

_PERIODS = (1021, 1031)
_INDEPENDENT = 1e-10  # least eigenvalue of a Gram matrix with a unit diagonal


def compressed(columns: Columns, weighting: Weighting, form: Form, width: int) -> Problem:
    """Return the problem for at most `width` mixes of the columns, or for `FEW` chosen ones. Collective."""
    if weighting.separable:
        weights, values = weighting.rows[None], form.unstacked(_mixes(columns, weighting, form, width))[None]
    else:
        weights, values = _chosen(columns, weighting, form)
    if form.pinned:  # no pole changes the error at 0, which must not pass for noise
        values = values * (columns.s != 0)[:, None]
    return Problem(
        columns.s, weights / weights.max(axis=1, keepdims=True), values / (np.abs(values).max() + TINY), form
    )


def _mixes(columns: Columns, weighting: Weighting, form: Form, width: int) -> Array:
    """F V for orthonormal V near the leading singular vectors, real for a real model, in two passes.

    A random sketch gives the range Q of F (Halko, Martinsson and Tropp), and V spans F^H Q. Unlike the sketch,
    these mixes gather what the columns have in common, and leave their noise as it is.
    """
    rows = weighting.rows[:, None]
    rows, team = np.vstack([rows, rows]) if form.real else rows, columns.team

    def blocks(pulse: Any) -> Iterator[tuple[slice, Array, Array]]:
        for part, block in columns.blocks(pulse):
            yield part, form.stacked(columns.free(block, part)), weighting.factors(part)[:, None]

    width = min(width, len(rows), columns.total(len(columns.numbers)))
    # A column's random factors follow from its number, so that the ranks do not change the result.
    rng = np.random.default_rng(0)
    tables = [rng.standard_normal((period, width)) for period in _PERIODS]
    sketch = np.zeros((len(rows), width), float if form.real else complex)
    with team.together() as pulse:
        for part, block, factors in blocks(pulse):
            first, second = (table[np.asarray(columns.numbers[part]) % len(table)] for table in tables)
            sketch += block @ (factors * first * second)
    sketch = rows * columns.total(sketch)
    left, sigma = team.decide(lambda: np.linalg.svd(sketch, full_matrices=False)[:2])
    # Each vector is divided by its singular value, which keeps the small directions out of the rounding of a square.
    rank = np.count_nonzero(sigma > 100 * EPS * sigma[0])
    if not rank:
        return sketch[:, :1]
    probes = rows * left[:, :rank] / sigma[:rank]
    mixes, gram = np.zeros_like(probes), np.zeros((rank, rank), probes.dtype)
    with team.together() as pulse:
        for _, block, factors in blocks(pulse):
            vectors = factors * (adjoint(block) @ probes)
            mixes += block @ (factors * vectors)
            gram += adjoint(vectors) @ vectors
    mixes, gram = rows * columns.total(mixes), columns.total(gram)
    return team.decide(lambda: _principal(mixes, gram))


def _principal(mixes: Array, gram: Array) -> Array:
    """Turn F Z into F V, given Z^H Z; the largest first."""
    norms = np.sqrt(gram.diagonal().real) + TINY
    values, vectors = np.linalg.eigh(gram / norms / norms[:, None])
    kept = values > _INDEPENDENT
    left, sigma, _ = np.linalg.svd(mixes / norms @ (vectors[:, kept] / np.sqrt(values[kept])), full_matrices=False)
    return left * sigma


def _chosen(columns: Columns, weighting: Weighting, form: Form) -> tuple[Array, Array]:
    """The weights (g, N) and weighted values (g, N, 1) of the columns that a tournament of pivoted QRs picks."""

    def join(one: tuple[Array, Array], other: tuple[Array, Array]) -> tuple[Array, Array]:
        weights, values = (np.hstack(pair) for pair in zip(one, other, strict=True))
        picked = np.flatnonzero(values.any(axis=0))
        if len(picked) > FEW:
            picked = pivoted_qr(form.stacked(values), 0.0, most=FEW).columns
        return weights[:, picked], values[:, picked]

    best = np.empty((len(columns.s), 0)), np.empty((len(columns.s), 0), complex)
    with columns.team.together() as pulse:
        for part, block in columns.blocks(pulse):
            weights = weighting.of(block, part)
            best = join(best, (weights, weights * columns.free(block, part)))
    weights, values = columns.team.broadcast(columns.team.reduce(best, join))
    if not values.size:
        return np.ones((1, len(values))), np.zeros((1, len(values), 1), complex)
    return weights.T, values.T[:, :, None]
