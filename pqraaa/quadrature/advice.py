"""How well the samples determine the integrals, and what to tell the user about a rule."""

import numpy as np

from pqraaa.advice import grid_is_too_coarse
from pqraaa.approximant import Approximant
from pqraaa.core.report import StopReason
from pqraaa.core.types import Array
from pqraaa.errors import CoarseGridWarning, ConvergenceWarning, FitWarning
from pqraaa.quadrature.family import Family
from pqraaa.quadrature.integrated_fit import IntegratedFit, integrated_fit


def estimated_errors(family: Family, means: Array, plain: IntegratedFit, reference: IntegratedFit) -> Array:
    """Return the errors (n,) of a rule that gives `means` (w,), judged by fits where no integrals are known."""
    if _undetermined(plain.r):
        return np.full(family.n_functions, np.inf)
    # A positive rule matches the reference by construction, so the plain fit is always compared too.
    rivals = [means, plain.means]
    # Fits to the same samples agree on what the grid fails to resolve, such as a kink. They crowd their support
    # points there, so a fit without some of those samples shows what is at stake.
    crowded = _crowded_points(plain.r)
    if len(crowded):
        kept = ~np.isin(family.x, crowded[::2])
        rivals.append(integrated_fit(family, plain.r.report.rtol, reference.r.n_terms + plain.r.n_terms, kept).means)
    spread = np.max([family.per_function(rival - reference.means) for rival in rivals], axis=0)
    return spread + family.per_function(reference.doubt) + reference.r.report.error


def findings(family: Family, plain: IntegratedFit, errors: Array, rtol: float) -> list[FitWarning]:
    """Return the warnings that a rule with these errors (n,) deserves."""
    if family.means is None and _undetermined(plain.r):
        return [
            CoarseGridWarning(
                f"the grid is too coarse: {len(plain.r.sample_points)} point(s) do not determine {plain.r.n_terms} "
                "term(s), so the integrals may be wrong; sample more finely, or loosen rtol"
            )
        ]
    found = [] if family.means is None else _disagreement(family, family.means, plain)
    if not errors.max() <= rtol:
        found.append(
            ConvergenceWarning(
                f"the quadrature rule is not converged: its error is {errors.max():.2e} against rtol {rtol:g}, "
                f"worst in column {errors.argmax()}; {_remedy(family, plain, rtol)}"
            )
        )
    return found


def _undetermined(r: Approximant) -> bool:
    # `fit` takes up to three points as a request to interpolate, but nothing confirms the integrals then.
    n_points = len(r.sample_points)
    return grid_is_too_coarse(r.n_terms, n_points) or 2 * r.n_terms > n_points


def _crowded_points(r: Approximant) -> Array:
    """The support points that have another as the next sample point, but for the outermost samples."""
    points = np.sort(r.sample_points)
    support = np.isin(points, r.support_points)
    return points[1:-1][support[1:-1] & (support[:-2] | support[2:])]


def _disagreement(family: Family, known: Array, plain: IntegratedFit) -> list[FitWarning]:
    """Weights can be fitted to wrong integrals as well as to right ones, so these are held against the samples."""
    a, b = family.interval
    widest_gap = np.diff(np.sort(family.x), prepend=a, append=b).max() / (b - a)
    explained = 4 * (plain.r.report.error + widest_gap + family.per_function(plain.doubt))
    mismatch = family.per_function(plain.means - known)
    worst = np.argmax(mismatch / explained)
    if not mismatch[worst] > explained[worst]:
        return []
    return [
        FitWarning(
            f"integrals do not agree with values: column {worst} is off by {mismatch[worst]:.2g} of "
            f"(b - a) max|f|; check their order, and that they are taken over ({a:g}, {b:g})"
        )
    ]


def _remedy(family: Family, plain: IntegratedFit, rtol: float) -> str:
    if plain.r.report.stop_reason is StopReason.MAX_TERMS:
        return "raise max_terms, loosen rtol or split the interval"
    if plain.r.report.stop_reason is StopReason.STAGNATION:
        return "more nodes do not help, as with noise or rounding in the samples; raise rtol above that error"
    if len(plain.real_poles) and plain.doubt.max() > rtol:
        return f"the fit has a pole at {plain.real_poles[0]:.6g}; split the interval at a jump or a singularity"
    return (
        f"x covers [{family.x.min():.6g}, {family.x.max():.6g}]; sample more finely, and closer to the ends of the "
        "interval and to any kink or singularity"
    )
