"""Checking an iterate against every column of every rank."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pqraaa.core.bounds import Interpolation, sharpen
from pqraaa.core.iterate import Iterate
from pqraaa.core.piece import Piece
from pqraaa.core.types import Array
from pqraaa.engine.pieces import Shelf
from pqraaa.engine.slab import Slab
from pqraaa.engine.values import SupportValues
from pqraaa.parallel.team import Pulse, Team

_WITNESSES = 4


@dataclass(frozen=True)
class Verdict:
    """The largest error against its tolerance, its column, and the largest scaled error.

    These are upper bounds if the check passed or was exhaustive. Otherwise they belong to some failing column.
    """

    ratio: float = 0.0
    column: int = 0
    error: float = 0.0

    @property
    def passed(self) -> bool:
        return self.ratio <= 1

    def worse(self, other: "Verdict") -> "Verdict":
        worst = other if other.ratio > self.ratio else self
        return Verdict(worst.ratio, worst.column, max(self.error, other.error))


class Certifier:
    """Checks iterates on one rank's slab.

    Attributes
    ----------
    witnesses : (N, few), columns of this rank that the last iterate failed on, in units of the tolerance
    lebesgue : the last iterate's Lebesgue constant
    """

    def __init__(self, slab: Slab, team: Team) -> None:
        self._whole, self._slab, self._team = slab, slab, team
        self._values = SupportValues(slab)
        self.witnesses = np.empty((len(slab.sampler.z), 0))
        self.lebesgue = 1.0

    @property
    def values(self) -> Array:
        """The support values (m, n_local) of the last iterate that got as far as needing them."""
        return self._values.array

    def check(self, iterate: Iterate, exhaustive: bool) -> Verdict:
        """Return the same verdict on every rank. Unless `exhaustive`, stop at the first failure. Collective."""
        slab = self._slab = self._whole.for_terms(len(iterate.support))
        self.witnesses = self.witnesses[:, :0]
        interpolation = Interpolation(slab.sampler.z, iterate.support, iterate.weights, slab.compiled)
        self.lebesgue = interpolation.lebesgue
        # The model errors come first, since they need no samples and turn most iterates down.
        models = (slab.new_shelf or list)()
        verdict = self._over_pieces(partial(self._check_model, interpolation, models, exhaustive), exhaustive)
        if not (verdict.passed or exhaustive):
            return verdict
        with self._team.together() as pulse:
            self._values.move_to(slab, iterate.support, pulse)
        return self._over_pieces(partial(self._check_total, interpolation, models, exhaustive), exhaustive)

    def _over_pieces(self, check: Callable[[int, Pulse], Verdict], exhaustive: bool) -> Verdict:
        verdict = Verdict()
        with self._team.together() as pulse:
            for number in range(len(self._slab.pieces)):
                verdict = verdict.worse(check(number, pulse))
                if not (verdict.passed or exhaustive):
                    break
        return self._team.reduce_all(verdict, Verdict.worse)

    def _check_model(
        self, interpolation: Interpolation, models: Shelf, exhaustive: bool, number: int, pulse: Pulse
    ) -> Verdict:
        piece = self._slab.pieces[number]
        pulse()
        if not np.isfinite(interpolation.lebesgue):  # a pole on a sample point
            return Verdict(np.inf, piece.start, np.inf)
        defect = interpolation.defect(piece)
        bound = interpolation.model_bound(defect, piece, self._slab.skeletons[number])
        limit = self._slab.tolerance.limit(piece.scale)
        limit = np.maximum(limit - piece.residual, limit / 2)
        failed = sharpen(
            bound,
            limit,
            lambda index: interpolation.model_error(defect, piece.coefficients[:, index]),
            exhaustive,
        )[:_WITNESSES]
        models.append(bound)
        if not len(failed):
            return Verdict()
        self._testify(piece, failed, piece.basis @ piece.coefficients[:, failed])
        return Verdict(bound[failed[0]] / limit[failed[0]], piece.start + int(failed[0]))

    def _check_total(
        self, interpolation: Interpolation, models: Shelf, exhaustive: bool, number: int, pulse: Pulse
    ) -> Verdict:
        piece, sampler = self._slab.pieces[number], self._slab.sampler
        pulse()
        if not np.isfinite(interpolation.lebesgue):
            return Verdict(np.inf, piece.start, np.inf)
        values = self.values[:, self._slab.span(number)]
        bound = interpolation.total_bound(piece, values, models[number])
        limit = self._slab.tolerance.limit(piece.scale)

        def sharper(index: Array) -> Array:
            result = interpolation.sharp_bound(piece, values, index)
            # The samples have the last word. A few that are in memory cost nothing, and tighten the report.
            free = sampler.in_memory and len(index) <= 32
            unsure = np.flatnonzero((result > limit[index]) | free)
            for part in sampler.blocks(range(len(unsure)), len(sampler.z)):
                pulse()
                chosen = index[unsure[part]]
                samples = sampler.finite_block(piece.start + chosen)
                result[unsure[part]] = interpolation.measured(samples, values[:, chosen], piece.scale[chosen])
            return result

        failed = sharpen(bound, limit, sharper, exhaustive)
        if len(failed) and not exhaustive:
            chosen = np.sort(failed[:_WITNESSES])
            self._testify(piece, chosen, sampler.finite_block(piece.start + chosen) / piece.scale[chosen])
        worst = int(failed[0] if len(failed) and not exhaustive else np.argmax(bound / limit))
        error = self._slab.tolerance.scaled(bound, piece.scale).max()
        return Verdict(float(bound[worst] / limit[worst]), piece.start + worst, float(error))

    def _testify(self, piece: Piece, index: Array, scaled_columns: Array) -> None:
        self.witnesses = scaled_columns * self._slab.tolerance.weight(piece.scale[index])
