"""Which poles show as peaks of their own. Those of a delay or a branch cut merge into a row, and do not."""

from dataclasses import dataclass

import numpy as np

from pqraaa.core.types import Array
from pqraaa.spectrum.resonance_poles import distances, reach
from pqraaa.spectrum.resonance_response import Response

_NARROWEST = 0.03  # of its reach: between the samples, nothing vouches for a sharper peak
_SEEN = 4.0  # errors; noise leaves narrow peaks too, but each stands on one or two samples
# The least height over the background, and the least way to the next pole in half widths.
_CLEAR, _VISIBLE = (4.0, 2.0), (2.0, 1.0)
_BEHIND = 0.4  # the least slope, against the band, of the way to a pole that lies behind another and not beside it
_IN_ROW, _TIP = 3.0, 50.0  # the next pole of a cut is within so many ways to the nearest, and so many half widths
# A cusp: its most height over the background, and the fewest other poles within this share of its frequency.
_FLAT, _CROWD, _POINT = 0.02, 3, 1e-5
_HUMP, _FLANKS = 2.5, np.array([3, 9])  # a joint peak's least height, over flanks so many half widths away


@dataclass(frozen=True, eq=False)
class Peaks:
    """Masks (p,) of the poles.

    Attributes
    ----------
    seen : its term is well above the error at three samples
    clear : it is seen, and so high and so far from the others that only a resonance makes it
    visible : a reader of the plot would take it for a resonance
    cusps : it makes no peak, and crowds with others at one point, as where the solves of a sweep close in on a cutoff
    """

    seen: Array
    clear: Array
    visible: Array
    cusps: Array

    @classmethod
    def of(cls, response: Response, samples: Array, coefficients: Array) -> "Peaks":
        """The `coefficients` (m, k) of some columns are in units of their error at the `samples`."""
        band, poles = response.band, response.band.plane(response.poles)
        reaches = reach(poles, band.plane(samples).real)
        widths = np.maximum(np.abs(poles.imag), _NARROWEST * reaches)
        errors = 1 / response.weights(band.points(poles.real))[:, None]
        residues, background = response.to_residues @ coefficients, errors
        for side in (-1, 1):
            z = band.points(poles.real + side * widths)
            rest = response.basis(z) @ coefficients - residues / (z - response.poles)[:, None]
            background = np.maximum(background, np.abs(rest))
        sizes = np.abs(residues / band.factor)
        strengths, heights = (sizes / errors).max(axis=1) / reaches, (sizes / background).max(axis=1) / widths
        room = distances(poles).min(axis=1, initial=np.ptp(band.ends)) / widths
        seen = strengths > _SEEN
        clear, visible = ((heights > height) & (room > way) for height, way in (_CLEAR, _VISIBLE))
        oscillates = np.abs(poles.real) > np.abs(poles.imag)
        beside = distances(poles) < _POINT * np.abs(poles.real).clip(max=np.ptp(band.ends))[:, None]
        return cls(
            seen,
            seen & clear & ~_may_be_tips(poles, widths),
            visible & oscillates & (strengths > 1),
            (heights < _FLAT) & (beside.sum(axis=1) >= _CROWD),
        )


def peaks_left_out(response: Response, coefficients: Array, left: Array, visible: Array) -> Array:
    """Return, ascending, where poles of the mask `left` make a peak: alone, or together as the modes of a filter do."""
    band, poles = response.band, response.band.plane(response.poles)
    residues = response.to_residues[~left] @ coefficients
    widths = np.maximum(np.abs(poles.imag), reach(poles, band.plane(response.points).real))

    def rest(x: Array) -> Array:
        z = band.points(x)
        listed = 1 / (z[:, None] - response.poles[~left]) @ residues
        return np.abs(response.basis(z) @ coefficients - listed).max(axis=0)

    def stands_out(x: Array, distance: float) -> bool:
        flanks = [x + side * distance * np.linspace(1, 2, 7) for side in (-1, 1)]
        flanks = [flank[band.holds(flank)] for flank in flanks]
        floor = _SEEN / response.weights(band.points(x))
        return all(map(len, flanks)) and bool((rest(x) > np.maximum(_HUMP * rest(np.hstack(flanks)), floor)).any())

    left_in_band = left & band.holds(poles.real)
    found = poles.real[left_in_band & visible]
    candidates = np.flatnonzero(left_in_band & ~visible & (np.abs(poles.real) > widths))
    for k in candidates[np.argsort(-widths[candidates])]:
        x = poles.real[[k]]
        if any((np.abs(found - x) > far).all() and stands_out(x, far) for far in widths[k] * _FLANKS):
            found = np.append(found, x)
    return np.sort(found)


def _may_be_tips(poles: Array, widths: Array) -> Array:
    """A branch point with infinite values makes a peak too, but the rest of its cut stands close behind that pole."""
    steps, apart = poles[:, None] - poles, distances(poles)
    behind = apart.min(axis=1, initial=np.inf, where=np.abs(steps.imag) > _BEHIND * np.abs(steps.real))
    return np.asarray(behind < np.minimum(_IN_ROW * apart.min(axis=1, initial=np.inf), _TIP * widths))
