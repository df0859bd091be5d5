"""Rational approximation of many functions at once, with shared support points."""

from pqraaa._version import __version__
from pqraaa.approximant import Approximant
from pqraaa.core.report import Report, StopReason
from pqraaa.errors import CoarseGridWarning, ConvergenceWarning, FitWarning, InputError, SpuriousPoleWarning
from pqraaa.fitting import fit, fit_source
from pqraaa.loading import load

__all__ = [
    "Approximant",
    "CoarseGridWarning",
    "ConvergenceWarning",
    "FitWarning",
    "InputError",
    "Report",
    "SpuriousPoleWarning",
    "StopReason",
    "__version__",
    "fit",
    "fit_source",
    "load",
]
