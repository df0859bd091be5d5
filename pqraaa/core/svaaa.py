"""Set-valued AAA (Lietaert, Meerbergen, Perez and Vandereycken): one support set for several functions.

This is the plain greedy iteration. When to stop it, and which iterate to keep, is decided in `stopping`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pqraaa.core.barycentric import cauchy_rows
from pqraaa.core.iterate import Iterate, Samples
from pqraaa.core.loewner import Loewner
from pqraaa.core.types import Array

FEWEST_MIXES = 4
"""Of a basis, in a sketch: a pole can be weak in one random mix by chance, but hardly in four."""

WHOLE_ENTRIES = 1 << 24
"""Of the Loewner matrix: the most that are spent on all the functions."""

_CHEAP_ENTRIES = 1 << 18
_FEWEST_TERMS = 32  # that a fit is taken to need, when its matrix is sized up
# Under a sketch, all the functions are measured where its error is near the tolerance or well below the best so far.
_NEAR, _PROGRESS = 10.0, 0.7
_OVERFITTED = 30.0


class SetValuedAAA:
    """The sequence of iterates, computed as far as it is asked for.

    Parameters
    ----------
    max_terms : the most support points
    start : the first support points, beside the required ones
    candidates : points that are preferred, wherever one has at least half the largest residual
    mixes : if given, the weights come from a sketch of that many random mixes of the functions, once these are dear.
        On a plateau that loses nothing; where the error falls steadily it costs some terms, so it is put off.
    """

    def __init__(
        self,
        samples: Samples,
        max_terms: int,
        start: Sequence[int] = (),
        candidates: Sequence[int] = (),
        mixes: int = 0,
    ) -> None:
        self.max_terms = min(max_terms, len(samples.z))
        self._samples, self._candidates = samples, np.array(candidates, int)
        values = samples.values
        first = list(dict.fromkeys([*samples.required, *start])) or [
            self._next_point(samples.norms(values - values.mean(axis=0)))
        ]
        self._mixes, self._record, self._calibration = mixes, np.inf, 1.0
        self._sketch_if_dear(len(first), [])
        self._loewner = Loewner(samples.z, samples.sketch.values, first)
        self._cauchy = cauchy_rows(samples.z, np.array(first))
        self.iterates = [self._solve(self._cauchy)]

    def __iter__(self) -> Iterator[Iterate]:
        step = 0
        while iterate := self.at(step):
            yield iterate
            step += 1

    def at(self, step: int) -> Iterate | None:
        """Return the iterate of that step, counted from 0; None if it would have too many terms."""
        while step >= len(self.iterates):
            last = self.iterates[-1]
            if len(last.support) >= self.max_terms:
                return None
            sizes = last.sizes.copy()
            sizes[last.support] = -1.0
            point = self._next_point(sizes)
            m = len(last.support)
            if self._sketch_if_dear(m + 1, self.iterates):
                self._loewner = Loewner(self._samples.z, self._samples.sketch.values, self._loewner.support)
            self._loewner.add(point)
            if m == len(self._cauchy):
                self._cauchy = np.vstack([self._cauchy, np.empty_like(self._cauchy)])
            self._cauchy[m] = cauchy_rows(self._samples.z, np.array([point]))
            self.iterates.append(self._solve(self._cauchy[: m + 1]))
        return self.iterates[step]

    def _sketch_if_dear(self, terms: int, iterates: list[Iterate]) -> bool:
        samples, size = self._samples, self._samples.values.size
        slow = size * terms > _CHEAP_ENTRIES and on_plateau([it.error for it in iterates], 10, gain=10)
        if self._mixes and (slow or size * max(terms, _FEWEST_TERMS) > WHOLE_ENTRIES):
            samples.mix(self._mixes)
            self._mixes = 0
            return samples.sketch is not samples
        return False

    def _solve(self, cauchy: Array) -> Iterate:
        """The next iterate. Under a sketch its error may be an estimate, but never that of the best."""
        samples, sketch = self._samples, self._samples.sketch
        if sketch is samples:
            return samples.solve(self._loewner, cauchy)
        rough = sketch.solve(self._loewner, cauchy)
        estimate = self._calibration * rough.error
        if estimate > max(_NEAR, _PROGRESS * self._record):
            return replace(rough, error=max(estimate, 1.01 * self._record), sizes=self._calibration * rough.sizes)
        iterate = replace(samples.measure(rough.support, rough.weights, cauchy), blended=rough.blended)
        if iterate.error > max(1.0, _OVERFITTED * rough.error):  # the samples are too few for so few mixes
            samples.mix(2 * sketch.values.shape[1])
            self._loewner = Loewner(samples.z, samples.sketch.values, self._loewner.support)
            return self._solve(cauchy)
        self._record = min(self._record, iterate.error)
        self._calibration = iterate.error / rough.error if 0 < rough.error < np.inf else 1.0
        return iterate

    def _next_point(self, sizes: Array) -> int:
        if len(self._candidates) and sizes[self._candidates].max() >= 0.5 * sizes.max():
            return int(self._candidates[np.argmax(sizes[self._candidates])])
        return int(np.argmax(sizes))


def on_plateau(errors: Sequence[float], steps: int, gain: float = 2) -> bool:
    """Whether that many steps have not divided the error by `gain`."""
    return len(errors) > steps and not gain * min(errors) < min(errors[:-steps])
