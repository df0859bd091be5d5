"""The vector-valued Hedgehog method of Dirckx and Bagge: one rational function for all spikes.

The paper's joint fit takes the surface point together with the others. Nothing then tests it in the gap, and surface
values that are less accurate than the rest make it put a pole beside the surface, in the gap or behind it. So a small
outer fit leaves the surface out. It gives the error estimate, and stands in where the joint fit has gone wrong.
"""

import numbers
import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import qr

from pqraaa.approximant import Approximant
from pqraaa.core.barycentric import barycentric_matrix, evaluate
from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.errors import ConvergenceWarning, InputError
from pqraaa.hedgehog.poles import fit_without_poles, poles_on_spikes, quiet_fit
from pqraaa.hedgehog.spikes import SpikeFit, real_distances
from pqraaa.options import as_double, as_numbers, sample_points

_PROBES = 32  # points of the gap at which the two fits are compared
_ROWS_A_TERM = 10  # the outer fit gains nothing from more


def fit_spikes(
    distances: ArrayLike,
    values: ArrayLike,
    *,
    rtol: float = 1e-12,
    gap_rtol: float = 1e-4,
    scale: str = "global",
    max_terms: int = 30,
) -> SpikeFit:
    """Fit a field on spikes, sampled on the surface and on [alpha, beta], to evaluate it in the gap (0, alpha).

    The result takes the surface values exactly and has no pole on [0, beta], whatever the samples. If the
    paper's fit has one, or strays from a fit on [alpha, beta] alone, the latter is used: with the surface point added
    in a way that moves no pole, and with fewer terms if it has such a pole itself. A field that really is singular on
    a spike, or a forgotten jump term, ends in the warning.

    Parameters
    ----------
    distances : (N,)
        Along the spikes, in any order: 0 once, and at least two above 0. All spikes share them; for spikes of
        different lengths, give fractions of the length.
    values : (N, n_spikes, *components)
        Real or complex. Where the field jumps at the surface, give its limit from the side of the spikes.
    rtol
        What the fit aims for at the samples. The gap magnifies its error, so ask for all the digits they have.
        Ask for no more, since fitting noise is slow.
    gap_rtol
        A `ConvergenceWarning` is issued if the estimate `SpikeFit.error` is above this.
    scale : {"global", "column"}
        Whether errors are relative to the largest of all values, or of each component on each spike. The latter suits
        fields of mixed units, but a component that is only rounding then spoils the fit.
    max_terms
        The most support points, the surface point included.
    """
    t, samples = _checked_samples(distances, values)
    if not (isinstance(gap_rtol, numbers.Real) and gap_rtol > 0):
        raise InputError(f"gap_rtol must be a number above 0, got {gap_rtol!r}")
    if not (isinstance(max_terms, numbers.Integral) and max_terms >= 2):
        raise InputError(f"max_terms must be an integer >= 2, got {max_terms!r}")
    flat, shape = samples.reshape(len(t), -1), samples.shape[1:]

    joint = quiet_fit(t, flat, max_terms, rtol=rtol, scale=scale, support=[0.0])
    sizes = np.maximum(np.abs(joint.support_values).max(axis=0 if scale == "column" else None), TINY)
    rows, columns = _skeleton(t, joint.support_values / sizes)
    outer, refused = fit_without_poles(t[rows], flat[np.ix_(rows, columns)], max_terms - 1, rtol=rtol, scale=scale)

    support, weights = _with_surface_point(outer)
    support_values, poles = flat[np.argmax(t == support[:, None], axis=1)], outer.poles()
    continued = evaluate(np.zeros(1), outer.support_points, outer.weights, support_values[1:])[0]
    mismatch, probes = np.abs(continued - support_values[0]), np.linspace(0, t[rows[0]], _PROBES)
    basis = barycentric_matrix(probes, support, weights)
    in_gap = np.abs(basis[:, 0]).max() * (mismatch / sizes).max()
    if not len(poles_on_spikes(joint)) and (np.abs(joint(probes) - basis @ support_values) / sizes).max() <= in_gap:
        support, weights, support_values = joint.support_points, joint.weights, joint.support_values
        poles, at_samples, worst = joint.poles(), joint.report.error, joint.report.worst_column
    else:
        errors = np.abs(evaluate(t, support, weights, support_values) - flat).max(axis=0) / sizes
        at_samples, worst = errors.max(), int(np.argmax(errors))

    result = SpikeFit(
        support_points=support, support_values=support_values.reshape(-1, *shape), weights=weights,
        mismatch=mismatch.reshape(shape), error=float(in_gap + at_samples), _poles=poles, _beta=float(t.max()),
    )  # fmt: skip
    if not result.error <= gap_rtol:
        worst = worst if at_samples > in_gap else int(np.argmax(mismatch / sizes))
        warnings.warn(_advice(result, gap_rtol, worst, refused), stacklevel=2)
    return result


def _checked_samples(distances: ArrayLike, values: ArrayLike) -> tuple[Array, Array]:
    t, samples = sample_points(real_distances(distances), "distances"), as_double(as_numbers("values", values))
    if t.min() < 0:
        raise InputError(f"distances must not be negative, got {t.min()}")
    if np.count_nonzero(t == 0) != 1:
        raise InputError(f"distances must hold the surface point 0 once, got it {np.count_nonzero(t == 0)} times")
    if len(np.unique(t)) < 3:
        raise InputError(f"distances must hold at least two different points above 0, got {np.unique(t)}")
    if samples.shape[:1] != t.shape or not samples.size:
        raise InputError(f"values must have shape ({len(t)}, n_spikes, ...), a row a distance, got {samples.shape}")
    if not np.isfinite(samples).all():
        where = np.argwhere(~np.isfinite(samples))[0].tolist()
        raise InputError(f"values must be finite, got values{where} = {samples[*where]}, at distance {t[where[0]]:g}")
    return t, samples


def _skeleton(t: Array, support_values: Array) -> tuple[Array, Array]:
    """Rows spread from alpha to beta, and at most m columns of which all others are small combinations."""
    m, rows = len(support_values), np.unique(t, return_index=True)[1][1:]
    spread = np.linspace(0, len(rows) - 1, min(len(rows), _ROWS_A_TERM * m)).round().astype(int)
    return rows[spread], qr(support_values, mode="r", pivoting=True)[1][:m]


def _with_surface_point(outer: Approximant) -> tuple[Array, Array]:
    """The support points, 0 first, and weights that take in the surface values and move no pole.

    The weights w_v / s_v and minus their sum give the same denominator, so only the numerator gains a degree. That
    adds to `outer` its mismatch at the surface, times the shape that its own error has in the gap.
    """
    weights = outer.weights * (outer.support_points.min() / outer.support_points)
    return np.append(0.0, outer.support_points), np.append(-weights.sum(), weights)


def _advice(result: SpikeFit, gap_rtol: float, worst: int, refused: list[complex]) -> ConvergenceWarning:
    index = "".join(f", {i}" for i in np.unravel_index(worst, result.mismatch.shape))
    message = (
        f"the error in the gap is estimated at {result.error:.1e} against gap_rtol {gap_rtol:g}, worst in "
        f"values[:{index}]; check that the surface values are limits from the side of the spikes, with any jump term, "
        "then try more or better samples, or a smaller gap"
    )
    if refused:
        message += f"; a closer fit has a pole at distance {refused[0].real:.4g}, so the field may be singular there"
    return ConvergenceWarning(message)
