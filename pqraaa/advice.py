"""What to tell the user about a fit that should not be trusted as it stands."""

import math
import warnings

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.report import Report, StopReason
from pqraaa.core.stopping import PATIENCE, on_plateau
from pqraaa.errors import CoarseGridWarning, ConvergenceWarning, FitWarning, SpuriousPoleWarning

_TINY_COLUMN = 1e-8


def grid_is_too_coarse(n_terms: int, n_points: int) -> bool:
    """Whether the 2 m - 1 parameters of a column leave next to no sample to confirm them.

    Up to three points are taken as a request to interpolate.
    """
    return n_points > 3 and 2 * n_terms - 1 >= 0.95 * n_points


def findings(result: Approximant, refine: str = "", accuracy: float = 0.0) -> list[FitWarning]:
    """Return the warnings that a result deserves.

    `refine` is how to ask for that option, if it is open, and `accuracy` is the samples' own error.
    """
    report, n_points = result.report, len(result.sample_points)
    if report.n_solves:
        return _of_sweep(report)
    found: list[FitWarning] = []
    finer = f"sample more finely ({refine} finds the points)" if refine else "sample more finely"
    if len(report.unresolved_points):
        found.append(ConvergenceWarning(_unresolved(report)))
    elif not report.converged:
        found.append(
            ConvergenceWarning(
                f"not converged ({report.stop_reason}): with {result.n_terms} terms the error is {report.error:.2e} "
                f"against rtol {report.rtol:g}, worst in column {report.worst_column}; {_remedy(report)}"
                f"{_model_hint(result)}"
            )
        )
    # A smaller doubt, as on any modest grid at a tight tolerance, is left to the report.
    half_the_digits_lost = n_points > 3 and report.doubt > 0.1 * max(report.rtol, report.error) ** 0.5
    if report.noise and report.doubt:
        found.append(
            CoarseGridWarning(
                f"the grid is too coarse for this noise: between the samples it may grow to about {report.doubt:.0e}, "
                f"as it does beside a pole that is nearer than their spacing; {finer}"
            )
        )
    elif half_the_digits_lost or (grid_is_too_coarse(result.n_terms, n_points) and not report.checked_points):
        amount = f" by about {report.doubt:.0e}" if report.doubt else ""
        found.append(
            CoarseGridWarning(
                f"the grid is too coarse: {n_points} points do not determine {result.n_terms} terms, so the values "
                f"between them may be wrong{amount}; {finer}, or loosen rtol{'' if found else _model_hint(result)}"
            )
        )
    if report.converged and accuracy > report.rtol and not report.atol:
        found.append(
            FitWarning(
                f"the fit is within rtol {report.rtol:g} of the samples, but those are accurate to {accuracy:g} only; "
                "make the source more accurate (give it the fit's rtol), or loosen rtol"
            )
        )
    if len(report.spurious_poles):
        shown = ", ".join(f"{pole:.6g}" for pole in report.spurious_poles[:3])
        found.append(
            SpuriousPoleWarning(
                f"{len(report.spurious_poles)} spurious pole(s) among the sample points, at {shown}, cannot be "
                "removed without a larger error; look for a faulty sample there, sample more finely, or loosen rtol"
            )
        )
    return found


def _model_hint(result: Approximant) -> str:
    """Interpolation copies noise, and makes no stable system. Real points count if their unit is a frequency's."""
    z, unit = result.sample_points, result.labels.point_unit
    on_axis = z.imag.any() and np.abs(z.real).max() <= 1e-12 * np.abs(z).max()
    if not (on_axis or (not z.imag.any() and unit.lower().endswith(("hz", "rad/s")))):
        return ""
    return (
        ". If this is a measured or noisy frequency response, pqraaa.models.fit_model (pqraaa fit --model) gives a "
        "real, stable model by least squares"
    )


def _of_sweep(report: Report) -> list[FitWarning]:
    """A sweep has tested itself between its solves, so their number is no sign of a coarse grid."""
    noise = f"the solves have noise of about {report.noise:.0e}"
    if report.converged:
        advice = f"{noise}; the tolerance is met all the same, and giving that as accuracy ends this warning"
        return [FitWarning(advice)] if report.noise else []
    if report.scale == "column" and report.worst_scale < _TINY_COLUMN:
        remedy = _remedy(report).replace("max_terms", "max_solves")
    elif not len(report.history):
        remedy = "the first, given and stored solves left none to test the fit; raise max_solves"
    elif report.stop_reason is StopReason.STAGNATION:
        cause = noise if report.noise else "more solves do not help, because of the solver's accuracy or of rounding"
        remedy = f"{cause}; solve more accurately, or give that as accuracy and keep rtol 100 times above it"
    else:
        cause = f"{noise}, which accuracy should say" if report.noise else "if the solver has noise, give accuracy"
        remedy = f"raise max_solves, loosen rtol or split the band; {cause}"
    return [
        ConvergenceWarning(
            f"not converged ({report.stop_reason}): after {report.n_solves} solves the error is estimated at "
            f"{report.error:.1e} against rtol {report.rtol:g}, worst in column {report.worst_column}; {remedy}"
        )
    ]


def _unresolved(report: Report) -> str:
    size = "has no bound" if math.isinf(report.error) else f"is {report.error:.2e} against rtol {report.rtol:g}"
    remedy = _remedy(report)
    if report.stop_reason is StopReason.STAGNATION and not report.noise and report.worst_scale >= _TINY_COLUMN:
        remedy = "loosen rtol, which may be below the noise or the rounding in the samples"
    return (
        f"not converged ({report.stop_reason}): refine could not resolve column {report.worst_column} near "
        f"z = {report.unresolved_points[0]:.10g}, and the error {size}. "
        f"If there is a jump or a pole, fit each side by itself; otherwise: {remedy}"
    )


def _remedy(report: Report) -> str:
    if report.scale == "column" and report.worst_scale < _TINY_COLUMN:
        return (
            f"that column is only {report.worst_scale:.0e} of the largest: if it holds rounding in place of zeros, "
            'use scale="global" or atol; otherwise raise rtol or max_terms'
        )
    if report.stop_reason is StopReason.MAX_TERMS:
        stalled = on_plateau(report.history.tolist(), max(PATIENCE, len(report.history) // 2))
        unless = "; but the error has long stopped falling, so look for noise or rounded digits in the samples first"
        return f"raise max_terms, loosen rtol or split the range of z{unless if stalled else ''}"
    cause = (
        f"samples differ by about {report.noise:.0e} from what their neighbours predict, which is noise or detail "
        "that the grid is too coarse for"
        if report.noise
        else "more terms do not help, as with rounding in the samples"
    )
    return f'{cause}; raise rtol above that error, or use atol or scale="global" if the column is tiny'


def warn_about(result: Approximant, refine: str = "", accuracy: float = 0.0) -> None:
    """Issue the `findings`, pointing at the caller of the calling function."""
    for finding in findings(result, refine, accuracy):
        warnings.warn(finding, stacklevel=3)
