"""What to tell the user about a multivariate fit that should not be trusted as it stands."""

import math
import warnings
from collections.abc import Sequence

from pqraaa.advice import grid_is_too_coarse
from pqraaa.core.report import StopReason
from pqraaa.errors import CoarseGridWarning, ConvergenceWarning, FitWarning, SpuriousPoleWarning
from pqraaa.multivariate.approximant import TensorApproximant
from pqraaa.multivariate.axis import weakest_points


def findings(result: TensorApproximant) -> list[FitWarning]:
    """Return the warnings that a result deserves."""
    report, shape = result.report, tuple(map(len, result.grids))
    separable = result.axis_weights is not None
    found: list[FitWarning] = []
    if not report.converged:
        remedy = (
            "raise max_terms there, loosen rtol or split the range"
            if report.stop_reason is StopReason.MAX_TERMS
            else "more terms do not help, as with noise or rounding in the samples; raise rtol above that error"
        )
        alone = ", ".join(f"{report.axis_errors[axis]:.2e}" for axis in report.failed_axes if separable)
        found.append(
            ConvergenceWarning(
                f"not converged ({report.stop_reason}) along {_named(report.failed_axes)}"
                f"{f' (error {alone} alone)' if separable else ''}: with {result.n_terms} terms the error is "
                f"{report.error:.2e} against rtol {max(report.rtol):g}, worst at {report.worst_point}; {remedy}"
                f"{'; if the poles move with the other variables, try two_step' if separable else ''}"
            )
        )
    # Stray poles of p-AAA set two fits apart on any grid, so more samples would be the wrong advice.
    doubts = report.doubts if separable or not report.spurious_axes else (0.0,) * len(shape)
    coarse = [axis for axis, n in enumerate(shape) if doubts[axis] or _too_few(result, axis, n)]
    if coarse:
        amount = f" by about {max(doubts):.0e} of the largest" if any(doubts) else ""
        found.append(
            CoarseGridWarning(
                f"the grid is too coarse along {_named(coarse)}: {shape} points do not determine {result.n_terms} "
                f"terms, so the values between them may be wrong{amount}; {_finer(result)}, or loosen rtol"
            )
        )
    elif report.converged and report.spurious_axes:
        found.append(
            SpuriousPoleWarning(
                f"spurious poles lie among the sample points along {_named(report.spurious_axes)}, so the values "
                f"near them are wrong; {'sample more finely' if separable else 'use fit_tensor'}, or loosen rtol"
            )
        )
    return found


def warn_about(result: TensorApproximant) -> None:
    """Issue the `findings`, pointing at the caller of the calling function."""
    for finding in findings(result):
        warnings.warn(finding, stacklevel=3)


def _finer(result: TensorApproximant) -> str:
    if result.axis_weights is None or not any(result.report.doubts):
        return "sample more finely there"
    axes = zip(result.grids, result.support_points, result.axis_weights, strict=True)
    place = ", ".join(f"{weakest_points(*axis)[0]:.3g}" for axis in axes)
    return f"the axes magnify each other's errors, most near ({place}), so use a grid that is graded towards there"


def _too_few(result: TensorApproximant, axis: int, n_points: int) -> bool:
    """The one-variable rule, for k independent fibres that share their m - 1 free weights."""
    m, k = result.n_terms[axis], 1 if result.axis_weights is None else max(result.report.ranks[axis], 1)
    return grid_is_too_coarse(math.ceil((m + 1 + (m - 1) / k) / 2), n_points)


def _named(axes: Sequence[int]) -> str:
    return f"{'axis' if len(axes) == 1 else 'axes'} {', '.join(map(str, axes))}"
