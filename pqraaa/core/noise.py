"""Telling noise from structure that a fit has yet to resolve, by samples that are held out.

A wave keeps a flat error for dozens of steps and then converges at once, so a plateau proves nothing. But a
rational interpolant of its neighbours predicts a sample of a wave, a resonance or a step to many digits, and
nothing predicts noise. The predictions are local, so they cost little beside the fit.
"""

from collections.abc import Iterator

import numpy as np

from pqraaa.core.barycentric import evaluate
from pqraaa.core.domain import line_order
from pqraaa.core.iterate import condensed
from pqraaa.core.light import median
from pqraaa.core.types import Array

_PLACES = 6
_HELD = 5  # samples at each place, which lie `_APART` from each other, so that most are clear of a jump
_APART = 3
# A narrow window magnifies noise least. A wide one resolves as dense a wave as a fit of all samples could.
_WINDOWS = (32, 96, 320)
_MIXES = 8
_BEYOND_LUCK = 100.0


class HeldOut:
    """Predicts values (N, k) at distinct points from their neighbours. Errors are maxima across the k functions."""

    def __init__(self, z: Array, values: Array) -> None:
        self._z, self._values = z, values
        self._order = line_order(z)
        self._mixes = condensed(values, _MIXES)

    def beat(self, sizes: Array, factor: float) -> bool:
        """Whether, where a fit's residuals `sizes` (N,) are largest, predictions are `factor` times as good."""
        gains = []
        for centre in self._worst_places(sizes):
            gains.append(0.0)
            for held, errors in self._predictions(centre):
                with np.errstate(all="ignore"):
                    gains[-1] = np.fmax(gains[-1], median(sizes[held]) / median(errors))
                if gains[-1] > _BEYOND_LUCK * factor:
                    return True
        return bool(median(gains) > factor)

    def levels(self) -> Array:
        """Return the typical error of the best predictions at places all over the domain, in ascending order."""
        order = np.arange(len(self._z)) if self._order is None else self._order
        centres = order[((np.arange(2 * _PLACES) + 0.5) / (2 * _PLACES) * len(order)).astype(int)]
        errors = [min(median(errors) for _, errors in self._predictions(centre)) for centre in centres]
        return np.sort(errors)

    def _worst_places(self, sizes: Array) -> Iterator[int]:
        sizes = sizes.copy()
        for _ in range(_PLACES):
            centre = int(np.argmax(sizes))
            yield centre
            sizes[self._around(centre, _HELD)] = -1.0

    def _predictions(self, centre: int) -> Iterator[tuple[Array, Array]]:
        """Yield points near `centre` and the errors of their predictions, for ever dearer predictors."""
        k = self._mixes.shape[1]
        for width in sorted({min(width, len(self._z)) for width in _WINDOWS}):
            window = self._around(centre, width)
            middle = int(np.argmax(window == centre))
            first = np.clip(middle - _APART * (_HELD // 2), 0, max(0, width - 1 - _APART * (_HELD - 1)))
            positions = np.arange(first, width, _APART)[: min(_HELD, max(1, width // 8))]
            held, rest = window[positions], np.delete(window, positions)
            # One function determines half as many terms as it has samples, and k functions k / (k + 1) as many.
            for share in {0.5, k / (k + 1)} if width <= _WINDOWS[1] or width == len(self._z) else (0.5,):
                yield held, self._errors(held, rest, share)

    def _errors(self, held: Array, rest: Array, share: float) -> Array:
        chosen = np.zeros(len(rest), bool)
        chosen[np.linspace(0, len(rest) - 1, int(np.ceil(share * len(rest)))).round().astype(int)] = True
        support, others = rest[chosen], rest[~chosen]
        cauchy = 1 / (self._z[others, None] - self._z[support])
        cauchy /= np.abs(cauchy).max(axis=1, keepdims=True)
        mixes = self._mixes.T
        loewner = ((mixes[:, others, None] - mixes[:, None, support]) * cauchy).reshape(-1, len(support))
        norms = np.linalg.norm(loewner, axis=0)
        norms[norms == 0] = 1.0
        weights = np.linalg.svd(np.linalg.qr(loewner / norms, mode="r"))[2][-1].conj() / norms
        predicted = evaluate(self._z[held], self._z[support], weights, self._values[support])
        return np.nan_to_num(np.abs(predicted - self._values[held]).max(axis=1), nan=np.inf)

    def _around(self, centre: int, count: int) -> Array:
        """That many neighbours of a point, in their order along the line or curve."""
        if self._order is not None:
            first = np.clip(int(np.argmax(self._order == centre)) - count // 2, 0, max(0, len(self._z) - count))
            return self._order[first : first + count]
        near = np.argsort(np.abs(self._z - self._z[centre]))[:count]
        spokes = self._z[near] - self._z[near].mean()
        order = line_order(self._z[near])
        return near[np.argsort(np.angle(spokes * spokes[0].conj())) if order is None else order]
