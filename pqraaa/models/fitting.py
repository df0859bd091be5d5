"""`fit_model`: checking what the caller gave, and choosing the way to the poles."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.errors import ConvergenceWarning, FitWarning, InputError
from pqraaa.models.columns import Columns
from pqraaa.models.doubts import dc_doubts
from pqraaa.models.form import Form
from pqraaa.models.inputs import Given, given_samples
from pqraaa.models.model import Model
from pqraaa.models.options import ModelOptions
from pqraaa.models.problem import ROUNDING
from pqraaa.models.stages import Stages
from pqraaa.models.weighting import checked_weights
from pqraaa.options import as_double, as_numbers
from pqraaa.parallel.team import Team


def fit_model(
    s: Any,
    values: Any = None,
    *,
    order: int | None = None,
    rtol: float | None = None,
    real: bool = True,
    stable: bool = True,
    weights: Any = None,
    comm: Any = None,
    dc: Any = False,
    growth: int | None = None,
    point_factor: complex | None = None,
    nan_policy: str = "raise",
) -> Model:
    """Fit m(s) = sum_k R_k / (s - p_k) + D + s E to all columns by least squares, with shared poles.

    A `FitWarning` says so if a model that is unstable or not real would fit much better, or if the noise
    leaves the order in doubt.

    Parameters
    ----------
    s : (N,)
        The Laplace variable, such as 2j * pi * f, in any order. Or, without `values`, an `Approximant` or a
        source with `points`.
    values : (N, *shape), a source or an `Approximant`
        Read block by block, and never modified. With `comm`, an array or approximant holds this rank's columns.
    order
        The number of poles, a pair counting as two. None takes as many as stand out from the noise.
    rtol
        Take no more poles than bring every sample within rtol times its column's largest magnitude. If that is not
        reached there is a `ConvergenceWarning`. For an `Approximant` without `order`, the default is its own.
    real, stable
        Whether m(conj s) = conj m(s), and whether all poles have negative real parts.
    weights : (N,), an array that broadcasts to `values`, "column" or "relative"
        Factors of the errors. "column" is one over each column's largest magnitude, and "relative" one over each
        sample's. Points of weight 0 are left out. None means even weights with `order`, "column" with `rtol`, and
        otherwise one over the noise, which is estimated. Where the weights differ from entry to entry, the poles
        come from at most 36 columns.
    comm
        An mpi4py communicator. The call is then collective, and all but `values`, `weights` and `dc` must agree.
    dc : True, or (*shape)
        Be exact at s = 0: equal to the sample there (its real part, for a real model), or to these values.
    growth : {-1, 0, 1}
        The model has neither D nor E, D alone, or both. None is 0, or 1 if the samples grow like s.
    point_factor
        The points times this are s: 2j * pi for Hz and 1j for rad/s, negated for the convention exp(-i omega t).
        Real points need it, unless their labels give a unit of frequency.
    nan_policy : {"raise", "omit"}
        "omit" leaves out the points at which any column is not finite.

    Raises
    ------
    ValueError
        For bad input, on every rank.
    """
    if comm is None and isinstance(r := s if values is None else values, Approximant):
        comm = r._layout.comm
    team = Team(comm)
    with team.private():
        with team.together():
            options = ModelOptions(
                order=order, rtol=rtol, real=real, stable=stable, growth=growth, point_factor=point_factor,
                nan_policy=nan_policy,
            )  # fmt: skip
        team.require_same(options=options)
        model = model_on_team(given_samples(s, values, team, comm), options, weights, dc, team)
    for message in model.doubts:
        warnings.warn(message, FitWarning if model.converged else ConvergenceWarning, stacklevel=2)
    return model


def model_on_team(given: Given, options: ModelOptions, weights: Any, dc: Any, team: Team) -> Model:
    """`fit_model` without the warnings. Collective."""
    layout, factor = given.layout, options.factor(given.sampler.z, given.layout.labels)
    with team.together():
        weighting = checked_weights(weights, len(given.sampler.z), layout.shape)
        pinned = not (dc is None or (isinstance(dc, bool | np.bool_) and not dc))
    named = weights if weights is None or isinstance(weights, str) else "an array"
    team.require_same(weights=(named, weighting.separable), dc=pinned, **{"weights of the points": weighting.rows})
    columns = _columns(given, factor, weighting.rows > 0, options.nan_policy, team)
    weighting = weighting.at(columns.rows)
    if pinned:
        with team.together():
            columns = replace(columns, dc=_values_at_dc(dc, columns, layout.shape, options))

    rtol = options.rtol or (given.accuracy if options.order is None else None)
    if named == "column" or (named is None and rtol and options.order is None):
        weighting = replace(weighting, columns=1 / np.where((largest := columns.largest()) > TINY, largest, np.inf))
    form = Form(real=options.real, stable=options.stable, growth=options.growth or 0, pinned=pinned)
    stages = Stages(columns, form, may_grow=options.growth is None and layout.labels.parameter != "S")
    if options.order is not None:
        outcome, doubts = stages.at_order(options.order, weighting)
    elif rtol:
        outcome, doubts = stages.to_tolerance(rtol, weighting)
    else:
        outcome, doubts = stages.to_noise(None if named is None else weighting)
    if pinned and options.real and isinstance(dc, bool | np.bool_):
        doubts += dc_doubts(columns.s, outcome)
    if not (converged := not rtol or outcome.relative <= rtol):
        cause = "more poles do not help" if options.order is None else "raise the order"
        doubts.append(
            f"with {len(outcome.poles)} poles the error is {outcome.relative:.2e} against rtol {rtol:g}; {cause}"
        )

    labels = replace(layout.labels, point_factor=factor * layout.labels.point_factor)
    return Model(
        poles=outcome.poles,
        residues=outcome.residues.reshape(len(outcome.poles), *layout.shape),
        constant=outcome.constant.reshape(layout.shape),
        proportional=outcome.proportional.reshape(layout.shape),
        real=options.real,
        sample_points=columns.s * columns.unit,
        errors=outcome.errors,
        max_error=outcome.max_error,
        converged=converged,
        doubts=tuple(doubts),
        _layout=replace(layout, labels=labels),
    )


def _columns(given: Given, factor: complex, kept: Array, nan_policy: str, team: Team) -> Columns:
    numbers = given.layout.columns
    assert isinstance(numbers, range)
    if nan_policy == "omit":
        with team.together():
            bad = given.sampler.bad_rows(numbers)
        kept = kept & ~team.reduce_all(bad, np.logical_or)
    s = (factor * given.sampler.z).astype(complex)
    rows = np.flatnonzero(kept)[np.lexsort((s.real[kept], s.imag[kept]))]
    if len(np.unique(s[rows])) < 2:
        raise InputError("a model needs at least two different points, with finite values and weights above 0")
    unit = 2.0 ** np.frexp(np.abs(s[rows]).max())[1]
    return Columns(given.sampler, numbers, rows, s[rows] / unit, unit, team)


def _values_at_dc(dc: Any, columns: Columns, shape: tuple[int, ...], options: ModelOptions) -> Array:
    if options.growth == -1:
        raise InputError("dc needs the constant term, which growth=-1 leaves out")
    if isinstance(dc, bool | np.bool_):
        if columns.s.all():
            raise InputError("dc: there is no sample at s = 0; add one, or in Python give the values there as dc")
        at_zero = columns.rows[columns.s == 0]
        values = columns.sampler.finite_block(columns.numbers, at_zero).mean(axis=0) if columns.numbers else np.empty(0)
    else:
        values = as_double(as_numbers("dc", dc))
        if values.shape not in ((), shape) or not np.isfinite(values).all():
            raise InputError(f"dc must be True, False, or finite numbers of shape {shape}, got shape {values.shape}")
        if options.real and np.abs(values.imag).max(initial=0) > ROUNDING * np.abs(values).max(initial=0):
            raise InputError("dc must be real, as a real model is at s = 0")
        values = np.broadcast_to(values, shape).ravel()
    return values.real if options.real else values
