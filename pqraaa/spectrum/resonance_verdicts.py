"""The resonances in the band, from all that speaks for them."""

from dataclasses import replace

import numpy as np

from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array
from pqraaa.spectrum.resonance_peaks import Peaks, peaks_left_out
from pqraaa.spectrum.resonance_poles import Verdict, true_poles
from pqraaa.spectrum.resonance_response import Response
from pqraaa.spectrum.resonance_terms import Terms
from pqraaa.spectrum.resonance_witnesses import testimony

_ROUNDING = 100 * EPS  # of a pole


def judge(response: Response, z: Array, witnesses: Array) -> tuple[list[Verdict], Array]:
    """Return the true poles in the band, in its plane, and the frequencies of peaks that are left out; both ascending.

    A sweep is heard twice: all over its band with its estimated error, and at its solves alone, where it is far more
    accurate. That accuracy does not hold between them, where it would turn the tip of a branch cut into a pole.
    """
    band, solves, sharper = response.band, response.solves, response.gain * witnesses
    peaks = Peaks.of(response, z if solves is None else solves, sharper)
    verdicts = _tested(response, z, witnesses, peaks)
    if solves is not None:
        verdicts += [each for each in _tested(response, solves, sharper, peaks) if peaks.seen[each.members].any()]
        verdicts = [each for each in verdicts if not peaks.cusps[each.members].all()]
    found, left = [], np.ones(len(response.poles), bool)
    for each in sorted(verdicts, key=lambda each: (len(each.members), each.error)):
        if left[each.members].all():
            left[each.members] = False
            found.append(replace(each, error=each.error + _ROUNDING * abs(each.pole)))
    found = [each for each in found if band.holds(np.array([each.pole.real]), each.error)[0]]
    missed = peaks_left_out(response, sharper, left, peaks.visible)
    return sorted(found, key=lambda each: each.pole.real), missed


def _tested(response: Response, z: Array, witnesses: Array, peaks: Peaks) -> list[Verdict]:
    band, weights, basis = response.band, response.weights(z), response.basis(z)
    terms = Terms.of(band.plane(z).real, weights, band.plane(response.poles), basis, response.to_residues / band.factor)
    values = weights[:, None] * testimony(basis, witnesses, len(response.poles))
    return true_poles(terms, values, np.ptp(band.ends), peaks.clear)
