"""Moving the poles: vector fitting takes them far, and Gauss-Newton steps take them to the least squares."""

from dataclasses import replace

import numpy as np

from pqraaa.core.iterate import condensed
from pqraaa.core.tolerance import EPS, TINY
from pqraaa.core.types import Array
from pqraaa.models.problem import Fit, LeastSquares, adjoint, outside, triangle_of

_FUNCTIONS = 8  # for vector fitting, whose cost grows with them; that of a descent does not
_SWEEPS = 12
_PROGRESS = 0.02  # of the cost, in a sweep
_SAFE_SQUARE = 1e-12  # one over the condition of a Gram matrix
_DESCENTS = 25
_TOWARDS_AXIS = 0.9  # of the way, in one descent


def improved(fit: Fit, precision: float = 2e-3) -> Fit:
    """Return the fit of the same order that these poles lead to; never a worse one."""
    return descended(relocated(fit), precision)


def relocated(fit: Fit) -> Fit:
    """Return the best iterate of relaxed vector fitting (Gustavsen and Semlyen; Gustavsen)."""
    best, idle = fit, 0
    for _ in range(_SWEEPS if fit.order else 0):
        fit = fit.problem.fit(_zeros_of_denominator(fit))
        idle = 0 if fit.cost < (1 - _PROGRESS) * best.cost else idle + 1
        best = fit if fit.cost < best.cost else best
        if idle == 2:
            break
    return best


def _zeros_of_denominator(fit: Fit) -> Array:
    """The zeros of the function with these poles, and a mean of one, that takes the samples nearest to the span."""
    problem, poles, n = fit.problem, fit.poles, fit.order
    form = replace(problem.form, growth=0, pinned=False)
    span, inverse = LeastSquares(form.stacked(form.basis(problem.s, poles))).damped(0.0)
    functions, factors = form.unstacked(span), []
    for values, numerators in zip(problem.values, fit.span, strict=True):
        products = form.stacked(condensed(values, _FUNCTIONS)[:, :, None] * functions[:, None, :], axis=0)
        rest = outside(numerators, products.reshape(len(products), -1))
        factors.append(_factor(rest.reshape(-1, n + 1)))
    _, sigma, right = np.linalg.svd(np.vstack(factors), full_matrices=False)
    sigma = np.maximum(sigma, EPS * sigma[0] + TINY)
    mean = span[: len(problem.s)].sum(axis=0).conj()
    *residues, constant = inverse @ (adjoint(right) @ ((sigma[-1] / sigma) ** 2 * (right @ mean)))
    mixing = form.mixing(poles)
    with np.errstate(all="ignore"):
        matrix = np.linalg.solve(mixing, poles[:, None] * mixing) - np.outer(residues, mixing.sum(axis=0)) / constant
    if not np.abs(matrix).max() < 1 / EPS**2:
        return poles
    return np.linalg.eigvals(matrix.real if form.real else matrix).astype(complex)


def _factor(matrix: Array) -> Array:
    """A small matrix with the same inner products of its columns. The quick way serves where noise hides its loss."""
    values, vectors = np.linalg.eigh(adjoint(matrix) @ matrix)
    if values[0] > _SAFE_SQUARE * values[-1]:
        return np.sqrt(values)[:, None] * adjoint(vectors)
    return triangle_of(matrix)


def descended(fit: Fit, precision: float, guarded: bool = False) -> Fit:
    """Levenberg-Marquardt on the poles alone, until a step gains less than `precision` of the cost.

    This is variable projection (Golub and Pereyra), with Kaufman's Jacobian. If `guarded`, no pole is made
    narrower than the samples can see.
    """
    damping = 1e-4
    for _ in range(_DESCENTS if fit.order else 0):
        moves, curvature, gradient = _linearised(fit)
        widths = -fit.poles.real
        room = np.maximum(widths - fit.problem.unseen(fit.poles), 0) if guarded else _TOWARDS_AXIS * widths
        limits = np.where(moves.real.any(axis=0) & fit.problem.form.stable, room[np.abs(moves).argmax(axis=0)], np.inf)
        while True:
            trial = fit.problem.fit(fit.poles + moves @ _step(curvature, gradient, damping, limits))
            if trial.cost < fit.cost and trial.order == fit.order:
                break
            if damping > 10 or abs(trial.cost - fit.cost) <= 0.01 * precision * fit.cost or fit.is_enough:
                return fit
            damping = max(10 * damping, 1e-7)
        settled = trial.cost > (1 - precision) * fit.cost
        fit, damping = trial, max(damping / 10, 1e-13)
        if settled:
            break
    return fit


def _linearised(fit: Fit) -> tuple[Array, Array, Array]:
    """Return how real parameters move the poles (n, p), and the normal equations for them: (p, p) and (p,)."""
    problem, n = fit.problem, fit.order
    mixing = problem.form.mixing(fit.poles)
    unmixing = np.linalg.inv(mixing)
    slopes = problem.weighted(problem.form.slopes(problem.s, fit.poles))
    residues, free = mixing @ fit.coefficients[:, :n], outside(fit.span, slopes)
    # A pole moves every function along the same slope, so the sum over the functions is a product entry by entry.
    gram = adjoint(unmixing) @ (adjoint(free) @ free) @ unmixing
    curvature = (gram * (residues @ adjoint(residues)).conj()).sum(axis=0)
    gradient = (residues.conj() * (adjoint(unmixing) @ (adjoint(slopes) @ fit.residual))).sum(axis=(0, 2))
    moves = mixing if problem.form.real else np.hstack([mixing, 1j * mixing])
    return moves, (adjoint(moves) @ curvature @ moves).real, (adjoint(moves) @ gradient).real


def _step(curvature: Array, gradient: Array, damping: float, limits: Array) -> Array:
    """Solve the damped equations, with each parameter held at its upper limit if it would pass it."""
    scale = np.sqrt(np.abs(curvature.diagonal())) + np.sqrt(TINY)
    matrix = curvature / scale / scale[:, None] + damping * np.eye(len(scale))
    limit, step, held = limits * scale, np.zeros(len(scale)), np.zeros(len(scale), bool)
    while True:
        right = gradient / scale - matrix[:, held] @ step[held]
        step[~held] = np.linalg.solve(matrix[np.ix_(~held, ~held)], right[~held])
        if not (beyond := step > limit).any():
            return step / scale
        step[beyond], held = limit[beyond], held | beyond
