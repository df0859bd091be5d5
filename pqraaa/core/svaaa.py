"""Set-valued AAA (Lietaert, Meerbergen, Perez and Vandereycken): one support set for several functions.

This is the plain greedy iteration. When to stop it, and which iterate to keep, is decided in `stopping`.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pqraaa.core.barycentric import cauchy_rows
from pqraaa.core.iterate import Iterate, Samples
from pqraaa.core.loewner import Loewner
from pqraaa.core.types import Array


class SetValuedAAA:
    """The sequence of iterates, computed as far as it is asked for.

    Parameters
    ----------
    max_terms : the most support points
    start : the first support points, beside the required ones
    candidates : points that are preferred, wherever one has at least half the largest residual
    """

    def __init__(
        self, samples: Samples, max_terms: int, start: Sequence[int] = (), candidates: Sequence[int] = ()
    ) -> None:
        self.max_terms = min(max_terms, len(samples.z))
        self._samples, self._candidates = samples, np.array(candidates, int)
        values = samples.values
        first = list(dict.fromkeys([*samples.required, *start])) or [
            self._next_point(samples.norms(values - values.mean(axis=0)))
        ]
        self._loewner = Loewner(samples.z, values, first)
        self._cauchy = cauchy_rows(samples.z, np.array(first))
        self.iterates = [samples.solve(self._loewner, self._cauchy)]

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
            self._loewner.add(point)
            m = len(last.support)
            if m == len(self._cauchy):
                self._cauchy = np.vstack([self._cauchy, np.empty_like(self._cauchy)])
            self._cauchy[m] = cauchy_rows(self._samples.z, np.array([point]))
            self.iterates.append(self._samples.solve(self._loewner, self._cauchy[: m + 1]))
        return self.iterates[step]

    def _next_point(self, sizes: Array) -> int:
        if len(self._candidates) and sizes[self._candidates].max() >= 0.5 * sizes.max():
            return int(self._candidates[np.argmax(sizes[self._candidates])])
        return int(np.argmax(sizes))
