"""All columns, block by block: the only part of a fit whose cost grows with them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.engine.sampler import Sampler
from pqraaa.models.form import Form
from pqraaa.models.problem import Fit, LeastSquares, adjoint, leverages
from pqraaa.models.weighting import Weighting
from pqraaa.parallel.team import Team
from pqraaa.sources.memory import require_memory

_BLOCK_ENTRIES = 1 << 17
_LEAST_LEFT = 1e-4
_SOLVED_AT_ONCE = 8  # columns with weights of their own


@dataclass(frozen=True, eq=False)
class Columns:
    """This rank's samples.

    Attributes
    ----------
    numbers : of the columns held here
    rows : the sampler's points that count, in order along the axis
    s, unit : those points over `unit`, a power of two
    dc : (n,), the values that the model must have at 0
    """

    sampler: Sampler
    numbers: range
    rows: Array
    s: Array
    unit: float
    team: Team
    dc: Array | None = None

    def blocks(self, pulse: Any) -> Iterator[tuple[slice, Array]]:
        """Yield positions among this rank's columns, and their samples (N, w). To be used in `team.together`."""
        in_order = np.array_equal(self.rows, np.arange(len(self.sampler.z)))
        width = getattr(self.sampler.source, "block_columns", 0) or max(1, _BLOCK_ENTRIES // len(self.s))
        for start in range(0, len(self.numbers), width):
            pulse()
            part = slice(start, min(start + width, len(self.numbers)))
            yield part, self.sampler.finite_block(self.numbers[part], None if in_order else self.rows)

    def free(self, block: Array, part: slice) -> Array:
        """Return what the basis is to fit of these samples."""
        return block if self.dc is None else block - self.dc[part]

    def total(self, value: Any) -> Any:
        """Return the sum over the ranks, with the same rounding on all."""
        return self.team.broadcast(self.team.reduce(value, np.add))

    def total_norm(self, norms: Any) -> Any:
        """Return the root of the sum of squares over the ranks, with the same rounding on all."""
        return self.team.broadcast(self.team.reduce(norms, np.hypot))

    def first_without_phase(self) -> int | None:
        """Return the number of the first column that is real at complex points, yet not constant. Collective."""
        found: list[int] = []
        with self.team.together() as pulse:
            for part, block in self.blocks(pulse) if self.s.imag.any() else ():
                found += [self.numbers[part][j] for j in np.flatnonzero(lacks_phase(block))[:1]]
        return min((number for some in self.team.gather_all(found[:1]) for number in some), default=None)

    def largest(self) -> Array:
        """Return the largest magnitude in each column. Collective."""
        with self.team.together() as pulse:
            return np.concatenate([np.empty(0), *(np.abs(block).max(axis=0) for _, block in self.blocks(pulse))])


@dataclass(frozen=True, eq=False)
class Solution:
    """Poles that are known, with their terms in a block of columns."""

    form: Form
    poles: Array
    ridge: Array
    weighting: Weighting

    @staticmethod
    def of(fit: Fit, weighting: Weighting) -> "Solution":
        return Solution(fit.problem.form, fit.poles, fit.ridge, weighting)

    def blocks(self, columns: Columns, pulse: Any) -> Iterator[tuple[slice, Array, Array, Array]]:
        """Yield as `Columns.blocks` does, and also the coefficients (m, w) and the residual (N, w)."""
        form, weighting = self.form, self.weighting
        basis = form.basis(columns.s, self.poles)
        span, inverse = self._factorised(basis)
        projector, rows = adjoint(span) * _repeated(weighting.rows, len(span)), form.stacked(basis)
        for part, block in columns.blocks(pulse):
            free = form.stacked(columns.free(block, part))
            if weighting.separable:
                coefficients = inverse @ (projector @ free)
            else:
                coefficients = self._one_by_one(rows, free, weighting.of(block, part))
            yield part, block, coefficients, form.unstacked(free - rows @ coefficients)

    def noise_left(self, columns: Columns) -> Array:
        """Return the share (N, 1) of each sample's noise that stays in the residual: the terms take up the rest."""
        if not self.weighting.separable:  # each column has its own shares, which are not worth a factorisation each
            return np.ones((len(columns.s), 1))
        span, _ = self._factorised(self.form.basis(columns.s, self.poles))
        return np.sqrt((1 - leverages(span, len(columns.s))).clip(min=_LEAST_LEFT))[:, None]

    def _factorised(self, basis: Array) -> tuple[Array, Array]:
        return LeastSquares(self.form.stacked(self.weighting.rows[:, None] * basis)).damped(self.ridge)

    def _one_by_one(self, rows: Array, free: Array, weights: Array) -> Array:
        parts, weights = [], weights / weights.max(axis=0, initial=TINY)  # their squares must be in range
        for start in range(0, free.shape[1], _SOLVED_AT_ONCE):
            some = slice(start, start + _SOLVED_AT_ONCE)
            factors = _repeated(weights[:, some].T, len(rows))[:, :, None]
            span, inverse = LeastSquares(factors * rows).damped(self.ridge)
            parts.append((inverse @ (adjoint(span) @ (factors * free.T[some, :, None])))[:, :, 0].T)
        return np.hstack(parts)


@dataclass(frozen=True, eq=False)
class Outcome:
    """The terms of this rank's columns in the user's units, and the errors over all ranks.

    Attributes
    ----------
    residues, constant, proportional : (order, n), (n,) and (n,)
    errors : (N,), the root mean square over the columns
    relative : the largest error of a column over its largest magnitude
    """

    poles: Array
    residues: Array
    constant: Array
    proportional: Array
    errors: Array
    max_error: float
    relative: float


def solved(columns: Columns, solution: Solution) -> Outcome:
    """Find the terms of every column, and measure the error at every sample. Collective."""
    form, poles, n = solution.form, solution.poles, len(columns.numbers)
    first, norms, worst = form.pairs(poles), np.zeros(len(columns.s)), np.zeros(2)
    with columns.team.together() as pulse:
        require_memory(16 * len(poles) * n, f"a model with {len(poles)} x {n:,} residues on one rank")
        residues, polynomial = np.empty((len(poles), n), complex), np.zeros((2, n), float if form.real else complex)
        for part, block, coefficients, residual in solution.blocks(columns, pulse):
            some, polynomial[form.powers, part] = coefficients[: len(poles)].astype(complex), coefficients[len(poles) :]
            some[first] += 1j * some[first + 1]
            some[first + 1] = some[first].conj()
            residues[:, part] = some * columns.unit
            if columns.dc is not None:
                rest = columns.dc[part] + (1 / poles) @ some
                polynomial[0, part] = rest.real if form.real else rest
            sizes = np.abs(residual)
            norms = np.hypot(norms, row_norms(sizes))
            peaks = sizes.max(axis=0)
            worst = np.maximum(worst, [peaks.max(), (peaks / (np.abs(block).max(axis=0) + TINY)).max()])
    errors = columns.total_norm(norms) / np.sqrt(columns.total(n))
    max_error, relative = columns.team.reduce_all(worst, np.maximum).tolist()
    constant, proportional = polynomial[0], polynomial[1] / columns.unit
    return Outcome(poles * columns.unit, residues, constant, proportional, errors, max_error, relative)


def row_norms(sizes: Array) -> Array:
    """Return the norm of each row of magnitudes (N, w), even where their squares are out of range."""
    largest = sizes.max(initial=TINY)
    scaled = sizes / largest
    return largest * np.sqrt(np.einsum("ij,ij->i", scaled, scaled))


def lacks_phase(block: Array) -> Array:
    """Return for each column (N, w) whether it is real and varies. A constant is a response like any other."""
    return ~block.imag.any(axis=0) & (block != block[:1]).any(axis=0)


def _repeated(weights: Array, count: int) -> Array:
    """The weights of the points (..., N) as those of `count` equations."""
    return np.tile(weights, count // weights.shape[-1])
