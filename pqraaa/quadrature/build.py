"""`build_rule`: the rational quadrature of Dirckx and Huybrechs, and a variant with positive weights."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.errors import InputError
from pqraaa.options import DOUBLE_RTOL, SINGLE_RTOL, FitOptions, as_numbers
from pqraaa.quadrature.advice import estimated_errors, findings
from pqraaa.quadrature.family import checked_family
from pqraaa.quadrature.integrated_fit import integrated_fit, negligible
from pqraaa.quadrature.moment_fitting import least_squares_weights, positive_weights
from pqraaa.quadrature.rule import QuadratureRule, checked_interval

_NEAR_ROUNDING = 1e-12  # below this a fit grows spurious poles, so the reference is only a little tighter
_SPARE_TERMS = 20  # let the reference get past a rule that has run into max_terms


def build_rule(
    x: ArrayLike,
    values: ArrayLike,
    interval: tuple[float, float] = (0, 1),
    *,
    rtol: float | None = None,
    integrals: ArrayLike | None = None,
    positive: bool = False,
    max_terms: int = 150,
) -> QuadratureRule:
    """Choose nodes among `x`, and weights, that integrate every function of a sampled family.

    The aim is |rule - integral| <= rtol * (b - a) * max|f| for each function f. If it is missed, the rule comes
    back with `converged` False and a `ConvergenceWarning`.

    There are three ways to the weights, which `rule.method` names:

    "barycentric", the default
        Integrals of the barycentric basis, by adaptive Gauss-Kronrod quadrature.
    "least-squares", with `integrals`
        Those weights, corrected to match the integrals. The correction is damped by `rtol`, which keeps them small.
    "positive"
        Non-negative least squares on an orthogonal basis of the family, which leaves at most one node a dimension.
        Without `integrals`, those come from a fit up to 100 times tighter than `rtol`. It takes longer than
        "least-squares", and on the paper's families gives fewer nodes and, mostly, smaller errors.

    Parameters
    ----------
    x : (N,)
        Candidate nodes in the interval, in any order, fine enough to resolve every function. A stretch beyond
        the last one is extrapolated.
    values : (N, *shape)
        The family at `x`, real or complex; never modified.
    interval
        Finite ends `(a, b)` with a < b.
    rtol
        `None` means 1e-10, or 1e-5 for single precision.
    integrals : shape
        The functions' integrals over the interval, if known. The weights are then fitted to them; otherwise they
        are the integrals of the barycentric basis. A `FitWarning` says if they plainly contradict the samples.
    positive
        Make all weights positive. The nodes are then picked by non-negative least squares from all of `x`,
        instead of being the support points of the fit.
    max_terms
        The most nodes.

    Raises
    ------
    ValueError
        For bad input.
    """
    if not isinstance(positive, bool | np.bool_):
        raise InputError(f"positive must be True or False, got {positive!r}")
    samples = as_numbers("values", values)
    FitOptions(rtol=rtol, max_terms=max_terms)
    if rtol is None:
        rtol = SINGLE_RTOL if samples.dtype in (np.float16, np.float32, np.complex64) else DOUBLE_RTOL
    family = checked_family(x, samples, checked_interval(interval), integrals)

    plain = reference = integrated_fit(family, rtol, max_terms)
    if positive or family.means is None:
        tighter = max(negligible(rtol), min(rtol / 4, _NEAR_ROUNDING))
        reference = integrated_fit(family, tighter, max_terms + _SPARE_TERMS)
    means = reference.means if family.means is None else family.means

    method, nodes, at_nodes, weights = "barycentric", plain.r.support_points, plain.r.support_values, plain.weights
    if positive:
        weights = positive_weights(family.columns, means, reference.r.support_values, negligible(rtol), max_terms)
        used = weights > 0
        method, nodes, at_nodes, weights = "positive", family.x[used], family.columns[used], weights[used]
    elif family.means is not None:
        method, weights = "least-squares", least_squares_weights(at_nodes, means, weights, rtol)

    if family.means is None:
        errors = estimated_errors(family, weights @ at_nodes, plain, reference)
    else:
        errors = family.per_function(weights @ at_nodes - means)
    for finding in findings(family, plain, errors, rtol):
        warnings.warn(finding, stacklevel=2)
    order = np.argsort(nodes)
    return QuadratureRule(
        nodes=nodes[order],
        weights=weights[order] * (family.interval[1] - family.interval[0]),
        interval=family.interval,
        method=method,
        error=float(errors.max()),
        measured=family.means is not None,
        rtol=float(rtol),
    )
