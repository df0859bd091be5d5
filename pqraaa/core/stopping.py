"""The one rule for when SV-AAA stops, and for which iterate it returns."""

from collections.abc import Sequence

import numpy as np

from pqraaa.core.between import RIVAL, doubt, probes
from pqraaa.core.iterate import Iterate, Samples
from pqraaa.core.light import median
from pqraaa.core.noise import HeldOut
from pqraaa.core.order import fits_by_merit
from pqraaa.core.poles import zeros_of_sum
from pqraaa.core.polish import as_polynomial, polished, shortened
from pqraaa.core.regression import grown, noise_gain, regress
from pqraaa.core.report import StopReason
from pqraaa.core.spurious import spurious_poles_of, without_spurious
from pqraaa.core.svaaa import SetValuedAAA, on_plateau
from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array

PATIENCE = 10
"""Steps without halving the error, after which the samples are asked for the reason."""

_ROUNDING = 1e4 * EPS
_HARMLESS_GAIN = 2.0
_SPARE_TERMS = 3  # that may be spent on getting rid of a spurious pole


class Search:
    """Runs SV-AAA to a tolerance, and can be continued to a tighter one.

    Parameters
    ----------
    z, values, norm, required : as for `Samples`
    max_terms, start, candidates, mixes : as for `SetValuedAAA`

    Attributes
    ----------
    stop_reason : why `advance` last returned
    noise : once the search has stopped for noise, the typical error of samples predicted from their neighbours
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
        mixes: int = 0,
    ) -> None:
        self._samples = Samples(z, values, norm, required)
        self._aaa = SetValuedAAA(self._samples, max_terms, start, candidates, mixes)
        self._polished: list[Iterate] = []
        self._regressed: list[Iterate] = []
        self._next_look = 0
        self._stagnant = False
        self.stop_reason = StopReason.TOLERANCE
        self.noise = 0.0

    @property
    def history(self) -> list[float]:
        """The error after each step."""
        return [iterate.error for iterate in self._aaa.iterates]

    @property
    def sketched(self) -> bool:
        return self._samples.sketch is not self._samples

    def advance(self, tolerance: float) -> Iterate:
        """Return a short iterate with max |residual| <= tolerance, or else the best. Spurious poles are avoided."""
        for step, iterate in enumerate(self._aaa):
            if iterate.error <= tolerance:
                chosen = self._first_clean(step, tolerance)
                break
            if iterate is self._aaa.iterates[-1] and self._no_more_steps(tolerance):
                chosen = self._choose(tolerance)
                break
        if not chosen.error <= tolerance:
            self.stop_reason = StopReason.STAGNATION if self._stagnant else StopReason.MAX_TERMS
            return chosen
        self.stop_reason = StopReason.TOLERANCE
        if self.noise:
            return chosen
        return as_polynomial(self._samples, shortened(self._samples, chosen, self._aaa.iterates, tolerance), tolerance)

    def spurious_poles(self, iterate: Iterate) -> Array:
        """Return the spurious poles of an iterate."""
        return self._samples.unit * spurious_poles_of(self._samples, iterate)

    def doubt(self, iterate: Iterate) -> float:
        """Return about how far off the iterate may be between the samples, if that is far more than at them; else 0."""
        z = self._samples.z
        if self.noise and np.isfinite(iterate.error):
            gain = noise_gain(self._samples, iterate, probes(z, zeros_of_sum(z[iterate.support], iterate.weights)))
            return gain * iterate.error if gain > _HARMLESS_GAIN else 0.0
        rival = self.rival(iterate)
        return doubt(z, self._samples.values, iterate, rival) if rival else 0.0

    def rival(self, iterate: Iterate) -> Iterate | None:
        """Return another iterate without spurious poles, whose error is at most `RIVAL` times as large (or 1)."""
        for step in range(len(self._aaa.iterates) + _SPARE_TERMS):
            if (other := self._aaa.at(step)) is None:
                break
            close = len(other.support) != len(iterate.support) and other.error <= RIVAL * max(1.0, iterate.error)
            if close and not len(self.spurious_poles(other)):
                return other
        return None

    def _no_more_steps(self, tolerance: float) -> bool:
        errors, terms, most = self.history, len(self._aaa.iterates[-1].support), self._aaa.max_terms
        # With half as many terms as points, AAA goes over to interpolating whatever there is.
        last_chance = terms in (most, len(self._samples.z) // 2 - 2) and terms > 2 * PATIENCE
        due = len(errors) >= self._next_look and on_plateau(errors, PATIENCE)
        if not self._stagnant and (due or (last_chance and on_plateau(errors, PATIENCE // 2))):
            self._stagnant = self._at_floor(tolerance, last_chance)
        return self._stagnant or terms >= most or any(iterate.error <= tolerance for iterate in self._polished)

    def _at_floor(self, tolerance: float, last_chance: bool) -> bool:
        """Whether it is rounding or noise that has kept the error from falling."""
        samples, steps = self._samples, len(self._aaa.iterates)
        best = min(self._aaa.iterates, key=lambda iterate: iterate.error)
        if best.error <= _ROUNDING * np.abs(samples.values).max():
            self._next_look = steps + PATIENCE
            self._polished.append(polished(samples, best, tolerance))
            # Near a singularity each digit takes ever more terms, as long as the samples determine them.
            return 2 * steps > len(samples.z) or on_plateau(self.history, max(PATIENCE, steps // 3))
        self._next_look = steps * 3 // 2  # ever more rarely, so that the long plateau of a wave pays little
        held_out = HeldOut(samples.z, samples.values)
        # AAA's own error is up to a hundred times the noise, while that of least squares is the noise.
        if held_out.beat(best.sizes, 100):
            return False
        ample = grown(samples, regress(samples, self._aaa.iterates[-1]), self._aaa.max_terms)
        sizes = samples.norms(ample.residual)
        if sizes.max() == np.inf or held_out.beat(sizes, 2):
            return False
        # A stretch that nothing predicts, such as the fast end of a chirp, can still be interpolated: by half as
        # many terms as it has points.
        levels = held_out.levels()
        wild = levels[levels >= min(tolerance, sizes.max() / 20)]
        share = len(wild) / len(levels)
        if share < 0.25 or (share < 0.8 and not last_chance and share * len(sizes) / 2 < self._aaa.max_terms):
            return False
        level = float(median(wild))
        self._regressed, self.noise = fits_by_merit(samples, ample, self._aaa.max_terms), level
        return True

    def _first_clean(self, passing: int, tolerance: float) -> Iterate:
        for step in range(passing, passing + _SPARE_TERMS + 1):
            if (iterate := self._aaa.at(step)) is None:
                break
            if iterate.error <= tolerance and (clean := without_spurious(self._samples, iterate, tolerance)):
                return clean
        return self._aaa.iterates[passing]

    def _choose(self, tolerance: float) -> Iterate:
        """The shortest of all iterates that pass, or else that are about as good as the best."""
        tried = [*self._regressed, *self._polished, *self._aaa.iterates]
        best = min(tried, key=lambda iterate: iterate.error)
        stalled = not self._stagnant and on_plateau(self.history, max(PATIENCE, len(self.history) // 2))
        if best.error > tolerance and (stalled or best.error <= 10 * tolerance):
            tried.append(polished(self._samples, tried[0] if self._regressed else best, tolerance))
        least = min(best.error, tried[-1].error)
        # Under noise, a smaller error than that of the order which the samples support is not a better fit.
        if self._regressed and least > tolerance and tried[0].error <= 3 * least:
            return tried[0]
        # An error that is barely smaller is not worth more terms, nor a pole.
        limits = [tolerance] if least <= tolerance else [1.25 * least, 2 * least] if self._stagnant else [least]
        tried.sort(key=lambda iterate: (len(iterate.support), iterate.error))
        for limit in limits:
            for iterate in tried:
                if iterate.error <= limit and (clean := without_spurious(self._samples, iterate, limit)):
                    return clean
        return next(iterate for iterate in tried if iterate.error <= limits[0])
