"""Rational approximation of many functions at once, with shared support points."""

from pqraaa._version import __version__
from pqraaa.errors import CoarseGridWarning, ConvergenceWarning, FitWarning, InputError, SpuriousPoleWarning

__all__ = ["CoarseGridWarning", "ConvergenceWarning", "FitWarning", "InputError", "SpuriousPoleWarning", "__version__"]
