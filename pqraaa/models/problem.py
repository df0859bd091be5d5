"""The least-squares problem from which the poles are found, and its solution for given poles."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pqraaa.core.tolerance import EPS, TINY
from pqraaa.core.types import Array
from pqraaa.models.form import Form

ROUNDING = 1e-12
"""A relative residual below this is not worth another pole."""

_RIDGE = 0.1
_PRECISE = 1e-3  # a relative residual


@dataclass(frozen=True, eq=False)
class Problem:
    """A few functions that have the poles of all, in g groups of k that share their weights.

    Attributes
    ----------
    s : (N,), in order along the axis
    weights : (g, N)
    values : (g, N, k), times their weights
    enough : a sum of squares below which no fit counts as better
    """

    s: Array
    weights: Array
    values: Array
    form: Form
    enough: float = 0.0

    @cached_property
    def target(self) -> Array:
        """The right-hand sides, shape (g, M, k)."""
        return self.form.stacked(self.values)

    @cached_property
    def energy(self) -> float:
        return squares(self.values) + TINY

    @cached_property
    def floor(self) -> float:
        return max(self.enough, ROUNDING**2 * self.energy, TINY)

    @cached_property
    def least(self) -> float:
        """The size of the smallest point but 0."""
        return float(np.abs(self.s[self.s != 0]).min(initial=1.0))

    @cached_property
    def _mean_weights(self) -> Array:
        """(g, 1): the size of each group's values over what it is without the weights."""
        weighted = np.linalg.norm(self.values, axis=2)
        plain = np.divide(weighted, self.weights, out=np.zeros_like(weighted), where=self.weights > TINY)
        sizes = np.hypot.reduce([weighted, plain], axis=2, keepdims=True) + TINY
        return sizes[0] / sizes[1]

    def unseen(self, poles: Array) -> Array:
        """Return the damping below which each pole's peak would be far above all that the samples show of it."""
        heights, places = (np.abs(z.imag) if self.form.real else z.imag for z in (self.s, poles))
        heights = np.unique(heights)
        gaps = np.concatenate([[0.0], np.diff(heights), [0.0]])[np.searchsorted(heights, places)]
        return np.maximum(gaps / 2, np.abs(places - places.clip(heights[0], heights[-1])) / 4)

    def weighted(self, functions: Array) -> Array:
        """Return the equations (g, M, m) for multiples of the functions (N, m)."""
        return self.form.stacked(self.weights[:, :, None] * functions)

    def fit(self, poles: Array) -> "Fit":
        """Return the best fit with these poles, as far as the form admits them.

        Terms that cancel each other in the band are huge outside it. So there is a ridge, at a tenth of the
        residual of one equation: too small to bias what the data determine. It fades for precise data, since a
        delay is matched to many digits only by terms that cancel.
        """
        poles = self.form.admitted(poles, self.least)
        basis = self.form.basis(self.s, poles)
        solver = LeastSquares(self.weighted(basis))
        misfit = squares(outside(solver.span, self.target)) / self.energy
        ridge = _RIDGE * np.sqrt(misfit / self.target.shape[1] * min(1.0, misfit / _PRECISE**2))
        # Weights that follow a steep roll-off would make its terms, which must cancel there, count as huge.
        plain = np.linalg.norm(basis, axis=0) * self._mean_weights
        ridge = ridge * (plain / solver.norms[:, :, 0]).min(axis=0).clip(max=1)
        span, inverse = solver.damped(ridge)
        coordinates = adjoint(span) @ self.target
        residual, coefficients = self.target - span @ coordinates, inverse @ coordinates
        cost = squares(residual) + squares(ridge[:, None] * solver.norms * coefficients)
        return Fit(self, poles, span, inverse, coefficients, residual, cost, ridge)


@dataclass(frozen=True, eq=False)
class Fit:
    """The solution of a `Problem` for n poles, with m basis functions.

    Attributes
    ----------
    span, inverse : (g, M, m) and (g, m, m), from `LeastSquares.damped`
    coefficients, residual : (g, m, k) and (g, M, k)
    cost : the sum of squares, with the ridge's
    ridge : (m,)
    """

    problem: Problem
    poles: Array
    span: Array
    inverse: Array
    coefficients: Array
    residual: Array
    cost: float
    ridge: Array

    @property
    def order(self) -> int:
        return len(self.poles)

    @property
    def is_enough(self) -> bool:
        return self.cost <= self.problem.floor

    @property
    def is_near_rounding(self) -> bool:
        """Whether the residual may be the rounding of terms that cancel each other."""
        return self.cost <= (1e4 * ROUNDING) ** 2 * self.problem.energy


class LeastSquares:
    """The QR factorisations of matrices (..., M, m), with their columns scaled by `norms` (..., m, 1)."""

    def __init__(self, matrices: Array) -> None:
        norms = np.linalg.norm(matrices, axis=-2, keepdims=True)
        norms[norms == 0] = 1.0
        self.span, self._triangle = np.linalg.qr(matrices / norms)
        self.norms = adjoint(norms)

    def damped(self, ridge: float | Array) -> tuple[Array, Array]:
        """Return `span` and `inverse`: the solution is inverse @ span^H @ b, and its values span @ span^H @ b."""
        *batch, height, m = self._triangle.shape
        below = np.broadcast_to(np.maximum(ridge, 10 * EPS) * np.eye(m), (*batch, m, m))
        rotation, triangle = np.linalg.qr(np.concatenate([self._triangle, below], axis=-2))
        return self.span @ rotation[..., :height, :], np.linalg.inv(triangle) / self.norms


def adjoint(matrices: Array) -> Array:
    return np.swapaxes(matrices.conj() if np.iscomplexobj(matrices) else matrices, -1, -2)


def triangle_of(matrices: Array) -> Array:
    """Return R of the QR factorisation, which has the same inner products of its columns."""
    return np.asarray(np.linalg.qr(matrices, mode="r"))


def leverages(span: Array, n_points: int) -> Array:
    """Return for each point the share of its equations that a fit in this span (..., M, m) spends."""
    return np.asarray((np.abs(span) ** 2).sum(axis=-1).reshape(-1, n_points).mean(axis=0))


def outside(span: Array, functions: Array) -> Array:
    return functions - span @ (adjoint(span) @ functions)


def squares(array: Array) -> float:
    return float(np.vdot(array, array).real)
