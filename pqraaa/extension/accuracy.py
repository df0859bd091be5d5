"""The accuracy that an extension aims for inside its domain."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from pqraaa.errors import ConvergenceWarning, FitWarning
from pqraaa.options import DOUBLE_RTOL, SINGLE_RTOL, FitOptions

SAFETY = 3.0
"""The factor from the distance between a fit and its rival to the estimate of its error."""

_LOOSER = (30.0, 1000.0)


@dataclass(frozen=True)
class Accuracy:
    """Fits run to the tolerance `aim`, and an error above `limit` is reported. Both are fractions of max|f|.

    Every digit inside buys distance outside, so the default aim is close to rounding, and is often just missed.
    """

    aim: float
    limit: float

    @classmethod
    def of(cls, rtol: float | None, dtype: Any) -> "Accuracy":
        """Return the accuracy for the caller's `rtol` and samples of this type."""
        FitOptions(rtol=rtol)
        if rtol is not None:
            return cls(rtol / 4, rtol)  # the error between the samples is a little above that on them
        return cls(1e-6, SINGLE_RTOL) if dtype in (np.float16, np.float32, np.complex64) else cls(1e-13, DOUBLE_RTOL)

    def rival(self, refit: Callable[[float], Any], first: Any) -> Any:
        """Return a `refit(rtol)` that is worse than `first`, so that their distance overstates the error.

        With as many terms as `first` it might share its error. That is accepted only where far looser changes nothing.
        """
        reached = first.report.error if first.report.error > self.aim else self.aim
        for factor in _LOOSER:
            second = refit(min(factor * reached, 0.1))
            if np.all(np.less(second.n_terms, first.n_terms)):
                break
        return second

    def judge(self, error: float, remedy: str) -> None:
        """Warn the caller of the calling function if the error is too large."""
        if not error <= self.limit:
            message = f"not converged: the error inside the domain is {error:.2e} against {self.limit:g}; {remedy}"
            warnings.warn(ConvergenceWarning(message), stacklevel=3)


@contextmanager
def unjudged() -> Iterator[None]:
    """Silence fits that only aim at a tolerance."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        yield
