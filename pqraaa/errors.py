"""The exceptions and warnings that pqraaa raises."""

from typing import Any


class InputError(ValueError):
    """Bad input. The message names the argument, key or file, what was expected and what came."""


class SolveError(RuntimeError):
    """A sweep's solver has failed. In one process, `samples` holds the solves so far, to start another sweep from."""

    samples: tuple[Any, Any] | None = None


class FitWarning(UserWarning):
    """Base class of the warnings about the quality of a fit."""


class ConvergenceWarning(FitWarning):
    """The tolerance was not met; the result is the best iterate."""


class CoarseGridWarning(ConvergenceWarning):
    """The samples are matched, but they are too few to determine the values between them.

    There are about half as many terms as points, or `report.doubt` is above sqrt(rtol) / 10, or a narrow peak
    magnifies the noise.
    """


class SpuriousPoleWarning(FitWarning):
    """The samples are matched, but a pole that they do not call for lies among them."""
