"""`fit_tensor`, `paaa` and `two_step`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from pqraaa.multivariate.advice import warn_about
from pqraaa.multivariate.approximant import TensorApproximant
from pqraaa.multivariate.methods import fit_on_team
from pqraaa.multivariate.options import SEPARABLE, TensorOptions, check_choice
from pqraaa.parallel.team import Team

Values = ArrayLike | Callable[..., ArrayLike]


def fit_tensor(
    grids: Sequence[ArrayLike],
    values: Values,
    *,
    rtol: float | Sequence[float] | None = None,
    atol: float = 0.0,
    max_terms: int | Sequence[int] = 150,
    method: str = "unfoldings",
    nan_policy: str = "raise",
    comm: Any = None,
) -> TensorApproximant:
    """Approximate a function on a tensor grid by one QR-AAA for each axis.

    At every grid point, |values - r| <= atol + rtol * max |values|. If that is not reached, the best result
    comes back with `report.converged` False and a `ConvergenceWarning` that names the axis.

    This is Algorithm 2 of Dirckx, "Applications of QR-based Vector-Valued Rational Approximation". Where all points
    of a real axis are support points, it is interpolated with Floater and Hormann's weights.

    A `CoarseGridWarning` comes if, halfway between the samples, the fit differs from an earlier iterate by over 100
    times their errors on the grid, or if an axis of more than three points has next to none left to confirm its terms.

    Parameters
    ----------
    grids : (N_l,) for each of the d axes
        Real or complex points, in any order. A repeated point must have equal values.
    values : (N_1, ..., N_d), or a function
        Never modified. A function is called as `values(x_1, ..., x_d)` on small parts of the grid, with
        arrays that broadcast together, so the tensor is never in memory. A part has about 2^18 values.
    rtol : one number, or one for each axis
        None means 1e-10, or 1e-5 for single precision. The promise above holds for the largest. Each axis is held
        to its own on the fibres that span its unfolding.
    atol
        The absolute tolerance.
    max_terms : one integer, or one for each axis
        The most support points.
    method : {"unfoldings", "fibres"}
        Whether each axis is fitted to its whole unfolding, or to fibres picked by interpolative decomposition.
        "fibres" reads the tensor about once and not d + 1 times. Both are checked on the whole grid.
    nan_policy : {"raise", "omit"}
        "omit" leaves out points of the axes until all values are finite, each time the one whose slice is worst.
    comm
        An mpi4py communicator. The call is then collective, with the same arguments on every rank. The ranks
        share the sampling out, and each gets the whole result.

    Raises
    ------
    ValueError
        For bad input, on every rank.
    """
    options = TensorOptions(method=method, rtol=rtol, atol=atol, max_terms=max_terms, nan_policy=nan_policy)
    team = Team(comm)
    with team.private():
        with team.together():
            check_choice("method", method, SEPARABLE)
        result = replace(fit_on_team(grids, values, options, team), _comm=comm)
    warn_about(result)
    return result


def paaa(
    grids: Sequence[ArrayLike],
    values: Values,
    *,
    rtol: float | None = None,
    atol: float = 0.0,
    max_terms: int | Sequence[int] = 150,
    nan_policy: str = "raise",
    max_bytes: float = TensorOptions.max_bytes,
) -> TensorApproximant:
    """Approximate a function on a tensor grid by p-AAA, whose poles may move with the other variables.

    It suits rational functions of a few variables. The promise and the other parameters are those of `fit_tensor`.
    Before it warns of a spurious pole, it tries other weights that fit as well.

    Parameters
    ----------
    max_bytes
        The largest Loewner matrix to work through: grid points times support values times 8 or 16 bytes. It is reduced
        in blocks and never stored, but its size sets the time.

    Raises
    ------
    ValueError
        For bad input, and before a step that would exceed `max_bytes`.
    """
    options = TensorOptions(
        method="paaa", rtol=rtol, atol=atol, max_terms=max_terms, nan_policy=nan_policy, max_bytes=max_bytes
    )
    result = fit_on_team(grids, values, options, Team())
    warn_about(result)
    return result


def two_step(
    grids: Sequence[ArrayLike],
    values: Values,
    *,
    rtol: float | None = None,
    atol: float = 0.0,
    max_terms: int | Sequence[int] = 150,
    first_rtol: float | Sequence[float] = TensorOptions.first_rtol,
    first_max_terms: int | Sequence[int] = TensorOptions.first_max_terms,
    nan_policy: str = "raise",
    max_bytes: float = TensorOptions.max_bytes,
) -> TensorApproximant:
    """Run `paaa` from the support points of a loose `fit_tensor`, which saves its first steps.

    An axis that the first step left at its limit gets two points a step while the error is large.

    Parameters
    ----------
    first_rtol, first_max_terms : one number, or one for each axis
        Where the first step stops. It need not converge, and goes no further than `rtol` and `max_terms`.

    The other parameters are those of `paaa`.
    """
    options = TensorOptions(
        method="two-step", rtol=rtol, atol=atol, max_terms=max_terms, nan_policy=nan_policy, max_bytes=max_bytes,
        first_rtol=first_rtol, first_max_terms=first_max_terms,
    )  # fmt: skip
    result = fit_on_team(grids, values, options, Team())
    warn_about(result)
    return result
