"""Fits that are judged by where their poles lie."""

import warnings
from typing import Any

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.types import Array
from pqraaa.errors import FitWarning
from pqraaa.fitting import fit

# A pole outside this wedge around the gap shows at the surface with at least a tenth of its effect in the gap.
_WEDGE = 0.1


def quiet_fit(t: Array, samples: Array, max_terms: int, **options: Any) -> Approximant:
    """`fit` without its warnings. Missing rtol is no fault in itself: its cost is measured at the surface."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        # One sample must be left over to determine the weights.
        return fit(t, samples, max_terms=min(max_terms, len(np.unique(t)) - 1), **options)


def poles_on_spikes(result: Approximant) -> Array:
    """Return the poles in a wedge around the gap, or close enough to [alpha, beta] to hide between the samples."""
    poles, t = result.poles(), result.sample_points[result.sample_points > 0]
    alpha, beta = t.min(), t.max()
    rounding = 1e-8 * alpha
    reach = _WEDGE * np.where(poles.real <= alpha, poles.real, np.minimum(poles.real, (beta - alpha) / len(t)))
    return poles[(np.abs(poles.imag) <= reach + rounding) & (poles.real <= beta + rounding)]


def fit_without_poles(t: Array, samples: Array, max_terms: int, **options: Any) -> tuple[Approximant, list[complex]]:
    """Give up terms until no pole is on the spikes; return that fit, and the poles for which others were refused."""
    refused: list[complex] = []
    while True:  # one term has no pole
        result = quiet_fit(t, samples, max_terms, **options)
        poles = poles_on_spikes(result)
        if not len(poles):
            return result, refused
        refused.append(poles[0])
        max_terms = result.n_terms - 1
