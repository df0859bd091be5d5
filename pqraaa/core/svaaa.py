"""Set-valued AAA (Lietaert, Meerbergen, Perez and Vandereycken): one support set for several functions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pqraaa.core.barycentric import cauchy_rows, combine
from pqraaa.core.loewner import Loewner
from pqraaa.core.poles import spurious_poles
from pqraaa.core.polish import reweighted
from pqraaa.core.report import StopReason
from pqraaa.core.stagnation import noise_level
from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array

_PATIENCE = 10  # steps without halving the error before stagnation is suspected
_NOISE_REACH = 100.0  # with an error within this factor of the noise, more terms only chase the noise
_ROUNDING = 2000 * EPS
_POLISHED = 8  # terms that are added with polished weights
_AS_GOOD = 1.25
_SPARE_TERMS = 3  # that may be spent on getting rid of a spurious pole


@dataclass(frozen=True, eq=False)
class Iterate:
    """Support indices (m,), weights (m,) and the largest residual norm over the sample points."""

    support: Array
    weights: Array
    error: float


class SetValuedAAA:
    """The greedy iteration, which can be continued to a tighter tolerance.

    Parameters
    ----------
    z : (N,), distinct points
    values : (N, k), in units of the tolerance
    max_terms : the most support points
    norm : "max" or "2", taken across the k functions to pick the next point
    required : indices that are support points from the start and stay so
    start : further support points to start from
    candidates : indices preferred as support points, wherever one has at least half the largest residual

    Attributes
    ----------
    history : the error after each step
    stop_reason : why `advance` last returned
    """

    def __init__(
        self,
        z: Array,
        values: Array,
        max_terms: int,
        norm: str = "max",
        required: Sequence[int] = (),
        start: Sequence[int] = (),
        candidates: Sequence[int] = (),
    ) -> None:
        # The weights do not depend on the unit of z, and a power of two changes no digit of it.
        self._unit = 2.0 ** np.frexp(np.abs(z).max())[1]
        self._z = z / self._unit
        self._values = np.ascontiguousarray(values) if values.shape[1] else np.zeros((len(z), 1))
        self._max_terms = min(max_terms, len(z))
        self._norm = norm
        self._required = list(required)
        self._candidates = np.array(candidates, int)
        first = list(dict.fromkeys([*required, *start]))
        first = first or [self._worst_point(self._sizes(self._values - self._values.mean(axis=0)))]
        self._loewner = Loewner(self._z, self._values, first)
        self._cauchy = cauchy_rows(self._z, np.array(first))
        self._iterates: list[Iterate] = []
        self._rescued: list[Iterate] = []
        self._spurious: dict[Iterate, Array] = {}
        self._stagnant = False
        self._record()
        self.stop_reason = StopReason.TOLERANCE

    @property
    def history(self) -> list[float]:
        return [iterate.error for iterate in self._iterates]

    def advance(self, tolerance: float) -> Iterate:
        """Return the first iterate with max |residual| <= tolerance, or else the best one.

        Among those within the tolerance, one without spurious poles is preferred.
        """
        passing = self._first_within(tolerance)
        if passing is None:
            best = self._rescue(tolerance)
            if best.error <= tolerance:
                self.stop_reason = StopReason.TOLERANCE
            return self._without_spurious_poles(best, max(best.error, tolerance)) or best
        self.stop_reason = StopReason.TOLERANCE
        first = self._iterates[passing]
        for position in range(passing, passing + _SPARE_TERMS + 1):
            if position == len(self._iterates) and not self._step():
                break
            if self._iterates[position].error <= tolerance:
                cleaned = self._without_spurious_poles(self._iterates[position], tolerance)
                if cleaned is not None:
                    return cleaned
        return first

    def spurious_poles(self, iterate: Iterate) -> Array:
        """Return the spurious poles of an iterate."""
        if iterate not in self._spurious:
            support = iterate.support
            found = spurious_poles(self._z, self._z[support], iterate.weights, self._values[support], iterate.error)
            self._spurious[iterate] = self._unit * found
        return self._spurious[iterate]

    def rival(self, iterate: Iterate, factor: float) -> Iterate | None:
        """Return another iterate without spurious poles, whose error is at most `factor` times as large (or 1)."""
        for position in range(len(self._iterates) + _SPARE_TERMS):
            if position == len(self._iterates) and not self._step():
                break
            other = self._iterates[position]
            close = other is not iterate and other.error <= factor * max(1.0, iterate.error)
            if close and not len(self.spurious_poles(other)):
                return other
        return None

    def _first_within(self, tolerance: float) -> int | None:
        position = 0
        while not self._iterates[position].error <= tolerance:
            position += 1
            if position == len(self._iterates):
                if self._stagnant or self._stagnated():
                    self._stagnant, self.stop_reason = True, StopReason.STAGNATION
                    return None
                if not self._step():
                    self.stop_reason = StopReason.MAX_TERMS
                    return None
        return position

    def _rescue(self, tolerance: float) -> Iterate:
        """Once the iteration has ended, go again with polished weights from where noise began to steer it."""
        best = min(self._iterates, key=lambda iterate: iterate.error)
        if not self._rescued and (self._stagnant or best.error <= 10 * tolerance):
            self._rescued.append(self._polish(best.support, best.error))
            support = next(iterate.support for iterate in self._iterates if iterate.error <= 10 * best.error)
            errors = []
            for _ in range(_POLISHED if self._stagnant else 0):
                self._rescued.append(iterate := self._polish(support, best.error))
                errors.append(iterate.error)
                # Far from the tolerance, only an improvement is worth a further term.
                futile = len(errors) > 2 and min(errors[-2:]) > max(0.8 * min(errors[:-2]), 10 * tolerance)
                if futile or len(support) == self._max_terms:
                    break
                sizes = self._sizes(self._residual(support, iterate.weights))
                sizes[support] = -1.0
                support = np.append(support, np.argmax(sizes))
        tried = [*self._iterates, *self._rescued]
        least = min(iterate.error for iterate in tried)
        # An error that is barely smaller is not worth more terms, which by now only fit the noise.
        enough = tolerance if least <= tolerance else least * (_AS_GOOD if self._stagnant else 1.0)
        return min((it for it in tried if it.error <= enough), key=lambda it: (len(it.support), it.error))

    def _polish(self, support: Array, error: float) -> Iterate:
        tried = [*reweighted(self._z, self._values, support)]
        # Functions well below the error cannot be its cause. If there are many, they are noise, and mislead.
        large = np.abs(self._values).max(axis=0) > error / 4
        if 0 < large.sum() < len(large) / 2:
            tried += reweighted(self._z, self._values[:, large], support)
        return min((self._measure(support, weights) for weights in tried), key=lambda iterate: iterate.error)

    def _measure(self, support: Array, weights: Array) -> Iterate:
        return Iterate(support, weights, _largest(np.abs(self._residual(support, weights))))

    def _step(self) -> bool:
        if len(self._loewner.support) >= self._max_terms:
            return False
        self._loewner.add(self._next)
        self._cauchy = np.vstack([self._cauchy, cauchy_rows(self._z, np.array([self._next]))])
        self._record()
        return True

    def _record(self) -> None:
        support, weights = np.array(self._loewner.support), self._loewner.weights()
        residual = np.abs(self._residual(support, weights, self._cauchy))
        self._iterates.append(Iterate(support, weights, _largest(residual)))
        sizes = self._sizes(residual)
        sizes[support] = -1.0
        self._next = self._worst_point(sizes)

    def _residual(self, support: Array, weights: Array, cauchy: Array | None = None) -> Array:
        rows = (cauchy_rows(self._z, support) if cauchy is None else cauchy).T
        with np.errstate(all="ignore"):
            # The denominator rides along as a last column, so that the Cauchy matrix is read once.
            sums = combine(rows, np.column_stack([weights[:, None] * self._values[support], weights]))
            residual = sums[:, :-1] * (1.0 / sums[:, -1:])
            residual -= self._values
        residual[support] = 0.0
        return residual

    def _sizes(self, residual: Array) -> Array:
        with np.errstate(over="ignore"):
            sizes = np.abs(residual).max(axis=1) if self._norm == "max" else np.linalg.norm(residual, axis=1)
        return np.where(np.isnan(sizes), np.inf, sizes)

    def _worst_point(self, sizes: Array) -> int:
        if len(self._candidates) and sizes[self._candidates].max() >= 0.5 * sizes.max():
            return int(self._candidates[np.argmax(sizes[self._candidates])])
        return int(np.argmax(sizes))

    def _stagnated(self) -> bool:
        errors = self.history
        # Looked at every few steps only, since a long plateau would pay for it at each.
        if len(errors) <= _PATIENCE or len(errors) % 3 or min(errors) < 0.5 * min(errors[:-_PATIENCE]):
            return False
        best = self._iterates[int(np.argmin(errors))]
        size = np.abs(self._values).max()
        if best.error <= _ROUNDING * size:
            return True
        if not best.error < 0.1 * size:  # nothing is fitted yet, so there is no floor to have reached
            return False
        return best.error <= _NOISE_REACH * noise_level(self._z, self._residual(best.support, best.weights))

    def _without_spurious_poles(self, iterate: Iterate, tolerance: float) -> Iterate | None:
        """Drop the support point nearest to each spurious pole, for as long as the tolerance holds."""
        while len(poles := self.spurious_poles(iterate)):
            support = [index for index in iterate.support.tolist() if index not in self._required]
            if not support:
                return None
            dropped = {support[np.argmin(np.abs(self._z[support] - pole / self._unit))] for pole in poles}
            kept = np.array([index for index in iterate.support if index not in dropped])
            if not len(kept):
                return None
            iterate = self._measure(kept, Loewner(self._z, self._values, kept.tolist()).weights())
            if iterate.error > tolerance:
                return None
        return iterate


def _largest(sizes: Array) -> float:
    largest = float(sizes.max())
    return np.inf if np.isnan(largest) else largest
