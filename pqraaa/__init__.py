"""Rational approximation of many functions at once, with shared support points."""

import importlib
from typing import TYPE_CHECKING, Any

from pqraaa._version import __version__
from pqraaa.errors import CoarseGridWarning, ConvergenceWarning, FitWarning, InputError, SolveError, SpuriousPoleWarning

if TYPE_CHECKING:
    from pqraaa.adaptive.sweeping import sweep
    from pqraaa.approximant import Approximant
    from pqraaa.cli.config_source import load_source
    from pqraaa.core.report import Report, StopReason
    from pqraaa.fitting import fit, fit_source
    from pqraaa.labels import Labels
    from pqraaa.loading import load
    from pqraaa.parallel.children import child_environment
    from pqraaa.review.plotting import plot
    from pqraaa.review.validating import validate
    from pqraaa.review.validation import Validation

__all__ = [
    "Approximant",
    "CoarseGridWarning",
    "ConvergenceWarning",
    "FitWarning",
    "InputError",
    "Labels",
    "Report",
    "SolveError",
    "SpuriousPoleWarning",
    "StopReason",
    "Validation",
    "__version__",
    "child_environment",
    "fit",
    "fit_source",
    "load",
    "load_source",
    "plot",
    "sweep",
    "validate",
]

# Imported on first use: BLAS starts its threads when NumPy loads, and the command line must limit them first.
_LAZY = {
    "Approximant": "approximant",
    "Labels": "labels",
    "Report": "core.report",
    "StopReason": "core.report",
    "Validation": "review.validation",
    "child_environment": "parallel.children",
    "fit": "fitting",
    "fit_source": "fitting",
    "sweep": "adaptive.sweeping",
    "load": "loading",
    "load_source": "cli.config_source",
    "plot": "review.plotting",
    "validate": "review.validating",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"{__name__}.{_LAZY[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
