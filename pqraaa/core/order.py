"""How many terms noisy samples support."""

import numpy as np

from pqraaa.core.iterate import Iterate, Samples
from pqraaa.core.regression import Regression, regress, with_another_pole
from pqraaa.core.svaaa import FEWEST_MIXES, SetValuedAAA
from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array

_FUTILE_TERMS = 3
_NOISE_PEAK = 4.0  # times its root mean square
_PEAK_WEIGHT = 20.0


def fits_by_merit(samples: Samples, ample: Regression, max_terms: int) -> list[Iterate]:
    """Return least-squares fits of several orders, the best supported first, given one with terms to spare."""
    noise, fits = samples.norms(ample.residual).max(), [ample]
    # With the noise taken off, AAA spends its terms on the structure.
    denoised = Samples(samples.z, samples.values - ample.residual, required=samples.required)
    for start in SetValuedAAA(denoised, len(ample.iterate.support), mixes=FEWEST_MIXES):
        if len(fits) > 1 or start.error <= 10 * noise:
            fits.append(regress(samples, start))
            leaders = np.argmin([_schwarz(fit) for fit in fits], axis=0)
            if 0 < leaders.min() <= leaders.max() < len(fits) - _FUTILE_TERMS:
                break
    # The terms to spare may have missed a faint feature, or have gone to the noise.
    grown = []
    while (best := _ranked(fits)[0]) not in grown and len(best.iterate.support) + 2 <= max_terms:
        grown.append(best)
        fits.append(regress(samples, with_another_pole(samples, best)))
    return [fit.iterate for fit in _ranked(fits)]


def _ranked(fits: list[Regression]) -> list[Regression]:
    # A fault at one place hardly shows in a sum of squares, so a peak above that of noise counts too.
    rms = min(np.sqrt(np.mean(np.abs(fit.residual) ** 2, axis=0)).max() for fit in fits)
    floor = _NOISE_PEAK * rms + TINY
    return sorted(fits, key=lambda fit: _schwarz(fit).mean() + _PEAK_WEIGHT * np.log(max(fit.iterate.error, floor)))


def _schwarz(fit: Regression) -> Array:
    """Schwarz's criterion for each function: a term must explain more than one that fits noise would."""
    count, k = fit.residual.shape
    unknowns = len(fit.iterate.support) * (1 + 1 / k)
    variance = (np.abs(fit.residual) ** 2).sum(axis=0) / max(count - unknowns, 1)
    return count * np.log(variance + TINY) + unknowns * np.log(count)
