"""Pairs of triangles that touch, reduced to pairs of disjoint simplices.

Where two triangles share corners, the product of the two is a cone with its tip in the singularity, and
x - y scales with the distance from the tip (Sauter and Schwab, Boundary Element Methods, chapter 5). The
mean over the pair is then a mean over the cone's far faces, over the tip, and over the scale. The last two
integrate out exactly, as matrices applied to the moments of the faces.
"""

from itertools import combinations, permutations

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebvander

from pqraaa.bem.gauss import gauss_rule
from pqraaa.core.types import Array

# The ways in which two triangles can share corners: those of the first, and their partners in the second.
_CASES = [(a, b) for count in range(4) for a in combinations(range(3), count) for b in permutations(range(3), count)]
_SHARED = np.array([len(a) for a, _ in _CASES])
_CASE_OF = np.zeros(2**9, np.int64)
_CASE_OF[[sum(1 << (3 * i + j) for i, j in zip(*case, strict=True)) for case in _CASES]] = range(len(_CASES))
# By the number of shared corners, which come first: the corners of each far face in either triangle, and its share of
# the cone in sixths. A triangle with itself has three more faces, which mirror these.
_FAR_FACES = [
    [("012", "012", 6)],
    [("12", "012", 3), ("012", "12", 3)],
    [("2", "012", 1), ("012", "2", 1), ("02", "12", 2), ("12", "02", 2)],
    [("0", "12", 2), ("1", "20", 2), ("2", "01", 2)],
]


def _simplex(face: str, shared: tuple[int, ...]) -> list[int]:
    order = [*shared, *(k for k in range(3) if k not in shared)]
    corners = sorted(order[int(k)] for k in face)
    return corners + corners[-1:] * (3 - len(corners))


FACES = np.array(
    [[*_simplex(s, a), *np.add(_simplex(t, b), 3), share] for a, b in _CASES for s, t, share in _FAR_FACES[len(a)]]
)
FACE_STARTS = np.cumsum([0] + [len(_FAR_FACES[count]) for count in _SHARED])
"""The faces of case c are FACES[FACE_STARTS[c] : FACE_STARTS[c + 1]]. Case 0 is that of no shared corner."""


def cases_of(first: Array, second: Array) -> Array:
    """Return how each pair of triangles touches, from their vertex numbers, each of shape (n, 3)."""
    bits = np.zeros(len(first), np.int16)
    for k in range(9):
        bits |= (first[:, k // 3] == second[:, k % 3]) * np.int16(1 << k)
    return _CASE_OF.take(bits)


def _mixes(a: tuple[int, ...], b: tuple[int, ...]) -> Array:
    """Return the maps (9, 3, 9) from a face's channels to the parts of the pair's that go with each power of the scale.

    At scale s, a shape function is 1 - s times its value at the tip, and s times that on the face.
    """
    match, eye = np.zeros((3, 3)), np.eye(3)
    match[a, b] = 1 / max(len(a), 1)
    # The means at the tip of each shape function, and of each product.
    first, second = match.sum(axis=1), match.sum(axis=0)
    products = (len(a) * np.outer(first, second) + match) / (len(a) + 1)
    mixed = np.kron(np.outer(first, np.ones(3)), eye) + np.kron(eye, np.outer(second, np.ones(3)))
    mixes = np.stack([np.outer(products, np.ones(9)), mixed, np.eye(9)], axis=1)
    if len(a) == 3:
        mirror = np.einsum("il,kj->ijkl", 3 * match, 3 * match).reshape(9, 9)
        mixes = (mixes + mixes @ mirror) / 2
    return mixes


def derivative_matrix(n_moments: int, order: int) -> Array:
    """Return the matrix that, from the right, turns the moments of T_k into those of its derivative."""
    return np.pad(chebder(np.eye(n_moments), order), ((0, order), (0, 0)))[:n_moments]


def _scalings(n_moments: int, double: bool) -> Array:
    """Return the maps from the faces' moments to the pair's, shape (3, 3, p, p).

    They are for 1, 2 and 3 shared corners, and for the factors (1 - s)**2, s (1 - s) and s**2 of the scale s.
    """
    s, weights = gauss_rule(n_moments // 2 + 3)
    # The density of the scale, times the kernel's 1 / s or 1 / s**2. A triangle with itself has no double layer.
    densities = weights * np.array([4 * s**2, 12 * s * (1 - s), 12 * (1 - s) ** 2]) / (s if double else 1)
    densities = densities[:, None] * np.array([(1 - s) ** 2, s * (1 - s), s**2])
    x = np.cos(np.pi * (np.arange(n_moments) + 0.5) / n_moments)
    values = np.array([densities @ chebvander(s * (node + 1) - 1, n_moments - 1) for node in x])
    to_coefficients = chebvander(x, n_moments - 1).T * 2 / n_moments
    to_coefficients[0] /= 2
    return to_coefficients @ values.transpose(1, 2, 0, 3)


def _radial_matrix(n_moments: int) -> Array:
    """Return the matrix that, from the right, turns the moments of T_k into those of T_k - r dT_k/dr."""
    times_x = (np.eye(n_moments, k=1) + np.eye(n_moments, k=-1)) / 2
    times_x[1:2, 0] = 1
    return np.eye(n_moments) - (np.eye(n_moments) + times_x) @ derivative_matrix(n_moments, 1)


class Cones:
    """Turns the moments of the faces into the integrals of one kernel, with T_k in the place of exp(i kappa r).

    Each pair is multiplied on its own, so that its rounding does not depend on the others.
    """

    def __init__(self, n_moments: int, linear: bool, double: bool) -> None:
        self._radial = _radial_matrix(n_moments) if double else None
        scalings = _scalings(n_moments, double)
        constant = np.tensordot([1, 2, 1], scalings, (0, 1))
        self._means = np.append(1.0, constant[:, 0, 0])
        self._scalings = scalings.reshape(3, -1, n_moments) if linear else constant
        if double:
            self._scalings = self._scalings @ self._radial
        self._mixes = np.array([_mixes(*case).reshape(27, 9) for case in _CASES]) if linear else None

    def whole(self, moments: Array, cases: Array) -> Array:
        """Return the pairs' integrals from the faces' `moments` (n, channels, p), which may be overwritten."""
        moments, shared = np.ascontiguousarray(moments), _SHARED.take(cases)
        if self._radial is not None:
            moments[shared == 0] = moments[shared == 0] @ self._radial
        for count, scaling in enumerate(self._scalings, 1):
            chosen = np.flatnonzero(shared == count)
            faces = moments.take(chosen, axis=0)
            if self._mixes is not None:
                faces = self._mixes.take(cases[chosen], axis=0) @ faces
            moments[chosen] = faces.reshape(len(chosen), moments.shape[1], len(scaling)) @ scaling
        return moments

    def mean(self, cases: Array) -> Array:
        """Return the mean of the static kernel's modulus on each pair, over that on its faces."""
        return self._means.take(_SHARED.take(cases))
