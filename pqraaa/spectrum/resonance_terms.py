"""The space of rational functions with given poles, from which poles can be taken and to which they can be added."""

from dataclasses import dataclass

import numpy as np

from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array


@dataclass(frozen=True, eq=False)
class Terms:
    """The functions with given poles, at some sample points `z` (N,) on the real axis, times `weights` (N,).

    Attributes
    ----------
    poles, members : (p,), and the numbers of the fit's poles that each stands for
    span : (N, m), orthonormal
    to_residues : (p, m), from the coefficients of `span`
    """

    z: Array
    weights: Array
    poles: Array
    members: list[list[int]]
    span: Array
    to_residues: Array

    @classmethod
    def of(cls, z: Array, weights: Array, poles: Array, basis: Array, to_residues: Array) -> "Terms":
        span, triangle = np.linalg.qr(weights[:, None] * basis)
        rows = np.linalg.solve(triangle.T, to_residues.T).T
        return cls(z, weights, poles, [[k] for k in range(len(poles))], span + 0j, rows + 0j)

    def residues(self, functions: Array) -> Array:
        return self.to_residues @ (self.span.conj().T @ functions)

    def outside(self, functions: Array) -> Array:
        return functions - self.span @ (self.span.conj().T @ functions)

    def without(self, k: int) -> "Terms":
        """The functions whose residue at that pole is zero, by a reflection that makes the last one carry it all."""
        mirror = self.to_residues[k].conj() / max(np.abs(self.to_residues[k]).max(), TINY)
        mirror[-1] += np.exp(1j * np.angle(mirror[-1])) * (np.linalg.norm(mirror) or 1.0)
        mirror /= np.linalg.norm(mirror)
        span, rows = (
            (matrix - 2 * np.outer(matrix @ mirror, mirror.conj()))[:, :-1]
            for matrix in (self.span, np.delete(self.to_residues, k, axis=0))
        )
        members = self.members[:k] + self.members[k + 1 :]
        return Terms(self.z, self.weights, np.delete(self.poles, k), members, span, rows)

    def with_pole(self, pole: complex, members: list[int]) -> "Terms":
        term = self.weights / (self.z - pole)
        new = self.outside(self.outside(term))
        size = np.linalg.norm(new)
        rows = np.vstack([self.to_residues, np.zeros(self.span.shape[1])])
        last = np.append(-self.to_residues @ (self.span.conj().T @ term), 1) / size
        span, rows = np.column_stack([self.span, new / size]), np.column_stack([rows, last])
        return Terms(self.z, self.weights, np.append(self.poles, pole), [*self.members, members], span, rows)
