"""What to tell the user about a fit that should not be trusted as it stands."""

import warnings

from pqraaa.approximant import Approximant
from pqraaa.core.report import StopReason
from pqraaa.errors import CoarseGridWarning, ConvergenceWarning, FitWarning, SpuriousPoleWarning


def grid_is_too_coarse(n_terms: int, n_points: int) -> bool:
    """Whether the 2 m - 1 parameters of a column leave next to no sample to confirm them.

    Up to three points are taken as a request to interpolate.
    """
    return n_points > 3 and 2 * n_terms - 1 >= 0.95 * n_points


def findings(result: Approximant) -> list[FitWarning]:
    """Return the warnings that a result deserves."""
    report, n_points = result.report, len(result.sample_points)
    found: list[FitWarning] = []
    if not report.converged:
        remedy = (
            "raise max_terms, loosen rtol or split the range of z"
            if report.stop_reason is StopReason.MAX_TERMS
            else "more terms do not help, as with noise or rounding in the samples; raise rtol above that error, "
            'or use atol or scale="global" if the column is tiny'
        )
        found.append(
            ConvergenceWarning(
                f"not converged ({report.stop_reason}): with {result.n_terms} terms the error is {report.error:.2e} "
                f"against rtol {report.rtol:g}, worst in column {report.worst_column}; {remedy}"
            )
        )
    # A smaller doubt, as on any modest grid at a tight tolerance, is left to the report.
    half_the_digits_lost = n_points > 3 and report.doubt > 0.1 * max(report.rtol, report.error) ** 0.5
    if half_the_digits_lost or grid_is_too_coarse(result.n_terms, n_points):
        amount = f" by about {report.doubt:.0e}" if report.doubt else ""
        found.append(
            CoarseGridWarning(
                f"the grid is too coarse: {n_points} points do not determine {result.n_terms} terms, so the values "
                f"between them may be wrong{amount}; sample more finely, or loosen rtol"
            )
        )
    elif report.converged and len(report.spurious_poles):
        shown = ", ".join(f"{pole:.6g}" for pole in report.spurious_poles[:3])
        found.append(
            SpuriousPoleWarning(
                f"{len(report.spurious_poles)} spurious pole(s) among the sample points, at {shown}, cannot be "
                "removed within the tolerance; look for a faulty sample there, sample more finely, or loosen rtol"
            )
        )
    return found


def warn_about(result: Approximant) -> None:
    """Issue the `findings`, pointing at the caller of the calling function."""
    for finding in findings(result):
        warnings.warn(finding, stacklevel=3)
