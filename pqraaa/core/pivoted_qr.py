"""Column-pivoted QR that stops as soon as the rest is small, and row selection built on it."""

from dataclasses import dataclass

import numpy as np

from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array

_PANEL = 32
_WORTH_AN_EXCHANGE = 1.1


@dataclass(frozen=True)
class Pivots:
    """Orthonormal vectors (N, k), the columns they came from (k,), and the diagonal of the triangle (k,)."""

    vectors: Array
    columns: Array
    sizes: Array


def pivoted_qr(matrix: Array, threshold: float, *, most: int | None = None, known: Array | None = None) -> Pivots:
    """Factorise until no entry of the remainder exceeds `threshold`, or `most` vectors are found.

    Parameters
    ----------
    matrix : (N, w)
    known : (N, j), orthonormal vectors that are projected out first and that the new ones extend
    """
    known = np.empty((len(matrix), 0)) if known is None else known
    rest = np.array(matrix.T, np.result_type(matrix, known), order="C")
    room = min(len(matrix) - known.shape[1], len(rest), len(rest) if most is None else max(most, 0))
    basis = np.empty((known.shape[1] + room, len(matrix)), rest.dtype)
    k = known.shape[1]
    basis[:k] = known.T
    rounding = EPS * _norms(rest)
    for _ in range(2 if k else 0):  # the first projection leaves rounding of the size of the whole column
        rest -= (rest @ basis[:k].conj().T) @ basis[:k]
    pivots: dict[int, float] = {}
    while k < len(basis):
        norms = _norms(rest)
        norms[norms <= rounding] = 0.0
        if np.abs(rest[np.argmax(norms)]).max() <= threshold:
            norms[np.abs(rest).max(axis=1) <= threshold] = 0.0
        if not norms.any():
            break
        pivots |= _panel(rest, norms**2, basis, k, threshold)
        k = known.shape[1] + len(pivots)
    return Pivots(basis[known.shape[1] : k].T, np.array(list(pivots), int), np.array(list(pivots.values())))


def _panel(rest: Array, squares: Array, basis: Array, k: int, threshold: float) -> dict[int, float]:
    """Add vectors to `basis[:k]`, and then take them all off the rows of `rest`; return their pivots and sizes.

    As in LAPACK, the rows' squared norms are downdated meanwhile, for as long as that keeps half their digits.
    """
    found: dict[int, float] = {}
    overlaps = np.empty((min(_PANEL, len(basis) - k), len(rest)), rest.dtype)
    least = 1e-8 * squares.max()
    while len(found) < len(overlaps) and squares[pivot := int(np.argmax(squares))] > least:
        j = len(found)
        vector = rest[pivot] - overlaps[:j, pivot] @ basis[k : k + j]
        if j and np.abs(vector).max() <= threshold:
            break
        size = np.linalg.norm(vector)
        vector /= size
        vector -= (basis[: k + j] @ vector.conj()).conj() @ basis[: k + j]
        length = np.linalg.norm(vector)
        if length > 0.5:  # otherwise the remainder was rounding along the vectors already found
            basis[k + j] = vector / length
            overlaps[j] = rest @ basis[k + j].conj()
            squares -= np.abs(overlaps[j]) ** 2
            found[pivot] = float(size * length)
        rest[pivot] = overlaps[:, pivot] = squares[pivot] = 0.0
    rest -= overlaps[: len(found)].T @ basis[k : k + len(found)]
    return found


def _norms(rows: Array) -> Array:
    parts = rows.view(np.float64)
    return np.sqrt(np.einsum("ij,ij->i", parts, parts))


def telling_rows(basis: Array, count: int, start: Array | None = None) -> Array:
    """Return `count` sorted rows from which a vector in the span of `basis` (N, k) is recovered most stably.

    The rows in `start` are kept. Each further one is where a fit to the rows so far is least determined.
    """
    n_rows, k = basis.shape
    chosen = np.zeros(n_rows, bool)
    if start is not None:
        chosen[start] = True
    if count >= n_rows:
        return np.arange(n_rows)
    # In the coordinates basis @ frame, the chosen rows have the identity as (regularised) Gram matrix.
    gram = basis[chosen].conj().T @ basis[chosen] + 1e-8 / n_rows * np.eye(k)
    frame = np.linalg.inv(np.linalg.cholesky(gram)).conj().T
    leverage = np.where(chosen, -np.inf, _norms(np.ascontiguousarray(basis @ frame)) ** 2)
    for _ in range(count - int(chosen.sum())):
        best = int(np.argmax(leverage))
        row = basis[best] @ frame
        direction, root = frame @ row.conj(), np.sqrt(1.0 + np.vdot(row, row).real)
        frame -= np.outer(direction, row / (root * (1.0 + root)))
        leverage -= np.abs(basis @ (direction / root)) ** 2
        chosen[best], leverage[best] = True, -np.inf
    return np.flatnonzero(chosen)


def dominant_rows(basis: Array) -> Array:
    """Return k rows of `basis` (N, k) of which all others are mixes with factors of about one or less.

    Pivoted QR, and then the exchanges of maxvol (Goreinov, Oseledets, Savostyanov, Tyrtyshnikov and Zamarashkin).
    """
    from scipy.linalg import qr

    chosen = qr(basis.T, mode="r", pivoting=True, check_finite=False)[1][: basis.shape[1]].astype(int)
    factors = np.linalg.solve(basis[chosen].T, basis.T)
    for _ in chosen:
        position, row = np.unravel_index(np.argmax(np.abs(factors)), factors.shape)
        if not abs(factors[position, row]) > _WORTH_AN_EXCHANGE:
            break
        change = factors[:, row] - (np.arange(len(chosen)) == position)
        factors -= np.outer(change, factors[position] / factors[position, row])
        chosen[position] = row
    return chosen
