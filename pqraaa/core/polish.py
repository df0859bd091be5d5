"""Better weights for given support points, where noise or rounding has stalled AAA."""

from collections.abc import Iterator

import numpy as np

from pqraaa.core.barycentric import cauchy_rows
from pqraaa.core.loewner import Loewner
from pqraaa.core.types import Array

_STEPS = 9
_PLAIN_STEPS = 3  # before Lawson's factors join in
_ROWS = 8000  # of the least-squares problem: far more than it has unknowns
_FEWEST_MIXES = 4


def reweighted(z: Array, values: Array, support: Array) -> Iterator[Array]:
    """Yield candidate weights for values (N, k). They do not improve monotonically, so the caller picks.

    AAA minimises the error times the denominator, which is largest beside the support points, so the noise there
    drowns all else. Dividing by the last denominator (Sanathanan and Koerner) undoes that, and Lawson's factors
    then move from least squares towards the least maximum.
    """
    # Each step is a new factorisation, so it runs on a few random mixes of the functions.
    count = max(_FEWEST_MIXES, _ROWS // len(z))
    if values.shape[1] > count:
        values = values @ np.random.default_rng(0).standard_normal((values.shape[1], count))
    cauchy = cauchy_rows(z, support).T
    emphasis, lawson = np.ones((2, len(z)))
    for step in range(_STEPS):
        weights = Loewner(z, values, support.tolist(), emphasis).weights()
        yield weights
        denominator = cauchy @ weights
        denominator[support] = np.inf
        if len(support) == len(z) or not denominator.all():
            return
        if step >= _PLAIN_STEPS:
            sizes = np.linalg.norm(cauchy * weights @ values[support] / denominator[:, None] - values, axis=1)
            sizes[support] = 0.0
            lawson = lawson * np.sqrt(sizes)
            if not 0 < lawson.max() < np.inf:
                return
            lawson /= lawson.max()
        emphasis = lawson * (np.abs(denominator).min() / np.abs(denominator))
