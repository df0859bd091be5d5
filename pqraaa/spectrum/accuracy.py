"""Whether a fit determines its eigenvalues: its error at z, beside the size of the matrix there.

The tolerance is relative to the largest values, so it may dwarf a matrix that is small where the eigenvalues are.
All columns share the weights, so T(z) x is fitted about as well as they are, relative to its own variation. Unlike
a bound entry by entry, this keeps the cancellation in a stiff matrix.
"""

from dataclasses import dataclass

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.types import Array
from pqraaa.spectrum.krylov import random_complex
from pqraaa.spectrum.problem import Problem
from pqraaa.spectrum.reach import Disc, beside_poles, in_any, known_error, lebesgue, reached

# An error of this share of the size, at this step in units of the radius, moves an eigenvalue by 1% of the radius.
_SHARE, _STEP = 1 / 3, 0.03
_AROUND = np.exp(1j * (0.4 + 2 * np.pi * np.arange(3) / 3))
_STEPS = _STEP * 4.0 ** np.arange(-24, 4)
_RINGS = (1, 64), (0.7, 16), (0.4, 8), (0.15, 4)  # share of the radius, points


@dataclass(frozen=True, eq=False)
class Verdict:
    """For each of some points, why r may not stand for its source there.

    Attributes
    ----------
    far : the samples do not reach it
    swamped : they do, but the fit's error is too large beside the matrix
    """

    points: Array
    far: Array
    swamped: Array


class Accuracy:
    def __init__(self, r: Approximant, problem: Problem, disc: Disc) -> None:
        self._r, self._problem, self._disc = r, problem, disc
        self._error = _error_over_variation(r, problem.sizes)

    def of_pairs(self, values: Array, vectors: Array) -> tuple[Verdict, Array]:
        """Judge eigenpairs of the problem, and estimate how far each value is off, as if the matrix were normal."""
        at_samples, residuals, sizes = (
            np.empty(len(values)),
            np.empty(len(values)),
            np.empty((len(values), len(_STEPS))),
        )
        steps = self._disc.radius * _STEPS
        for k, z in enumerate(values):
            # The triangle gives T(z) x the same norm at all z, in a few numbers.
            terms = np.transpose(np.linalg.qr(self._problem.products(vectors[:, [k]])[:, :, 0].T, mode="r"))
            at_samples[k] = self._error * np.linalg.norm(self._problem.mix @ terms[1:], axis=1).max()
            residuals[k] = np.linalg.norm(self._problem.factors_at(z) @ terms)
            changes = self._factors_around(z, steps) - self._problem.factors_at(z)
            sizes[k] = np.median(np.linalg.norm(changes @ terms, axis=-1), axis=1)
        allowed = _SHARE * sizes[:, _STEPS == _STEP].ravel()
        errors = at_samples * self._gain(values) + residuals
        moves = [_step_to(error, steps, row) for error, row in zip(errors, sizes, strict=True)]
        verdict = self._verdict(values, errors > allowed, at_samples + residuals > allowed)
        return verdict, np.maximum(moves, self._drift_with_poles(values, vectors, at_samples))

    def of_disc(self, holes: list[Disc]) -> Verdict:
        """Judge points all over the disc, where the source might have eigenvalues that r lacks. Each row counts."""
        disc, problem = self._disc, self._problem
        points = np.concatenate([Disc(disc.center, share * disc.radius).rim(count) for share, count in _RINGS])
        points = points[~in_any(holes, points)]
        terms = problem.products(random_complex(np.random.default_rng(0), problem.n, 2))
        at_samples = self._error * np.max([_row_sizes(row, terms[1:]) for row in problem.mix], axis=0)
        shares = np.empty(len(points))
        for k, (z, gain) in enumerate(zip(points, self._gain(points), strict=True)):
            sizes = _row_sizes(problem.factors_at(z), terms)
            if len(small := np.flatnonzero(gain * at_samples > _SHARE * sizes)):  # perhaps only at an eigenvalue
                around = self._factors_around(z, np.array([_STEP * disc.radius]))[0]
                sizes[small] = sizes[small].clip(np.median([_row_sizes(f, terms[:, small]) for f in around], axis=0))
            shares[k] = (at_samples / sizes.clip(min=1e-150)).max()
        return self._verdict(points, shares * self._gain(points) > _SHARE, shares > _SHARE)

    def _drift_with_poles(self, values: Array, vectors: Array, errors: Array) -> Array:
        """A value beside a pole moves with it, and that by the error over its residue."""
        problem, drift = self._problem, np.zeros(len(values))
        near = beside_poles(problem.poles, problem.support, values)
        slopes = np.linalg.norm(problem.times(values[near], vectors[:, near], 1), axis=0)
        gains = np.abs(problem.basis(values[near], 1)).sum(axis=1)
        drift[near] = errors[near] * self._disc.radius * gains / slopes.clip(min=1e-150)
        return drift

    def _verdict(self, points: Array, too_large: Array, even_at_samples: Array) -> Verdict:
        far = ~reached(self._r, points) | (too_large & ~even_at_samples & (self._gain(points) > 10))
        return Verdict(points, far, too_large & ~far)

    def _gain(self, z: Array) -> Array:
        """How many times larger the error is than at the samples."""
        return (lebesgue(self._r, z) / max(1.0, self._r.report.lebesgue_constant)).clip(min=1)

    def _factors_around(self, z: complex, steps: Array) -> Array:
        """Shape (len(steps), 3, p + 1). The median of three is misled by no other eigenvalue, and by no pole."""
        varying = self._problem.basis((z + steps[:, None] * _AROUND).ravel()) @ self._problem.mix
        return np.insert(varying, 0, 1, axis=1).reshape(len(steps), len(_AROUND), -1)


def _error_over_variation(r: Approximant, sizes: Array) -> float:
    """The report's error is relative to the whole of a column, but a constant part is fitted exactly."""
    report = r.report
    scales = np.where(sizes > 0, sizes.max() if report.scale == "global" else sizes, 1)
    if not (variation := max((np.abs(row - r._flat[0]) / scales).max() for row in r._flat)):
        return 0.0
    # Columns below atol may have any relative error.
    promised = report.rtol + report.atol / sizes.max() if report.converged and report.atol else 1.0
    return max(min(known_error(r), promised), report.doubt) / variation


def _row_sizes(factors: Array, terms: Array) -> Array:
    """For terms of shape (len(factors), n, 2)."""
    parts = np.abs(np.tensordot(factors, terms, 1))
    return parts[:, 0] + parts[:, 1]


def _step_to(error: float, steps: Array, changes: Array) -> float:
    """Return the step at which the changes reach `error`; inf if they never do."""
    logs = np.log(np.maximum.accumulate(changes).clip(min=1e-300))
    return float(np.exp(np.interp(np.log(max(error, 1e-300)), logs, np.log(steps), right=np.inf)))
