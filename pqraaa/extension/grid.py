"""`extend_grid`: extension of samples on a tensor grid by a multivariate rational function."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.core.types import Array
from pqraaa.errors import ConvergenceWarning, InputError
from pqraaa.extension.accuracy import SAFETY, Accuracy, unjudged
from pqraaa.extension.inputs import coordinates, real_array
from pqraaa.multivariate import TensorApproximant, fit_tensor, two_step
from pqraaa.multivariate.advice import findings
from pqraaa.multivariate.options import check_choice, checked_grids
from pqraaa.options import FitOptions, as_numbers

_SPARE_TERMS = 3
_PATH = np.linspace(0, 1, 13)[1:]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GridExtension:
    """A function on all of space that matches samples on a grid. Errors are fractions of `scale`.

    Attributes
    ----------
    approximant : the fit, which can be saved
    scale : the largest magnitude among the samples
    error : the largest error on the grid
    converged : whether that error is within the tolerance, on a grid fine enough to tell
    """

    approximant: TensorApproximant
    scale: float
    error: float
    converged: bool
    _rivals: tuple[TensorApproximant, ...]

    @property
    def n_terms(self) -> tuple[int, ...]:
        """The number of support points on each axis."""
        return self.approximant.n_terms

    def __call__(self, *point: ArrayLike) -> Array:
        """Return the values at points given by one array for each axis. The arrays are broadcast together."""
        return self.approximant(*point)

    def estimate_error(self, *point: ArrayLike) -> Array:
        """Return an estimate of |g - f| / scale, from the distance to looser fits to two halves of each axis."""
        grids = self.approximant.grids
        if len(point) != len(grids):
            raise InputError(f"coordinates must be {len(grids)} arrays, one for each axis, got {len(point)}")
        ends = coordinates(**{f"coordinates[{axis}]": array for axis, array in enumerate(point)})
        starts = [np.clip(end, grid.min(), grid.max()) for end, grid in zip(ends, grids, strict=True)]
        estimate = np.full(ends[0].shape, self.error)
        # Beyond a singularity the fits may agree again, on the wrong branch; so the whole way there counts.
        for fraction in _PATH:
            place = [start + fraction * (end - start) for start, end in zip(starts, ends, strict=True)]
            values = self(*place)
            for rival in self._rivals:
                estimate = np.maximum(estimate, SAFETY * np.abs(values - rival(*place)) / (self.scale or 1.0))
        return estimate

    def __repr__(self) -> str:
        return (
            f"<pqraaa.extension.GridExtension: {self.n_terms} terms, "
            f"error {self.error:.1e} inside{'' if self.converged else ', not converged'}>"
        )


def extend_grid(
    grids: Sequence[ArrayLike],
    values: ArrayLike,
    *,
    method: str = "two-step",
    rtol: float | None = None,
    max_terms: int = 150,
) -> GridExtension:
    """Extend an analytic function beyond the box on which it is sampled.

    Parameters
    ----------
    grids : (N_l,) for each of the d axes
        Real points, in any order, and at least 4 on each axis.
    values : (N_1, ..., N_d)
        Real or complex; never modified.
    method : {"two-step", "separable"}
        `two_step`, whose poles can follow a singularity, or the far cheaper `fit_tensor`, whose poles in one
        variable do not move with the others. With that, a singularity at one point spoils the whole line through it.
        The cost of `two_step` grows quickly with the grid and the number of variables.
    rtol
        The error allowed on the grid, as a fraction of max|values|. `None` means the first of 1e-13, 1e-12, 1e-11
        and 1e-10 that is reached without a warning, or 1e-6 to 1e-5 for single precision.
    max_terms
        The most support points on each axis.

    Raises
    ------
    ValueError
        For bad input.
    """
    check_choice("method", method, ("two-step", "separable"))
    FitOptions(max_terms=max_terms)
    axes = [real_array(f"grids[{axis}]", grid) for axis, grid in enumerate(checked_grids(grids))]
    if min(map(len, axes)) < 4:
        raise InputError(f"grids must have at least 4 points on each axis, got {[len(grid) for grid in axes]}")
    samples = as_numbers("values", values)
    accuracy = Accuracy.of(rtol, samples.dtype)

    # Close to rounding p-AAA can stall, and its last terms then put poles between the samples.
    for tolerance in np.geomspace(accuracy.aim, accuracy.limit, 4 if rtol is None else 2):
        approximant = _fit(axes, samples, method, max_terms, tolerance)
        if not (found := findings(approximant)):
            break
    rivals = []
    for parity in (0, 1):
        halves = [np.argsort(grid)[parity::2] for grid in axes]
        thinned = [grid[half] for grid, half in zip(axes, halves, strict=True)]
        rivals.append(accuracy.rival(partial(_fit, thinned, samples[np.ix_(*halves)], method, max_terms), approximant))

    for finding in found:
        warnings.warn(finding, stacklevel=2)
    return GridExtension(
        approximant=approximant,
        scale=float(np.abs(samples).max()),
        error=approximant.report.error,
        converged=not any(isinstance(finding, ConvergenceWarning) for finding in found),
        _rivals=tuple(rivals),
    )


def _fit(grids: list[Array], values: Array, method: str, max_terms: int, rtol: float) -> TensorApproximant:
    with unjudged():
        separable = fit_tensor(grids, values, rtol=rtol, max_terms=max_terms)
        if method == "separable":
            return separable
        # p-AAA contains the separable form. More terms than that needed would only chase rounding, at great cost.
        most = [min(terms + _SPARE_TERMS, max_terms) for terms in separable.n_terms]
        return two_step(grids, values, rtol=rtol, max_terms=most)
