"""The geometry of a rigid body: the image of the unit sphere under an affine map."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import polar
from scipy.optimize import minimize_scalar

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.stokes.checks import counted, vectors

_NEWTON_STEPS = 6


class Ellipsoid:
    """The body with surface `centre + rotation @ (semi_axes * direction)` over all unit vectors `direction`.

    Parameters
    ----------
    semi_axes : (3,)
    centre : (3,)
    rotation : (3, 3), an orthogonal matrix whose columns are the body's axes; None is the identity
    """

    def __init__(self, semi_axes: ArrayLike, centre: ArrayLike = (0, 0, 0), rotation: ArrayLike | None = None) -> None:
        self.semi_axes = vectors("semi_axes", semi_axes, (3,))
        self.centre = vectors("centre", centre, (3,))
        self.rotation = np.eye(3) if rotation is None else vectors("rotation", rotation, (3, 3))
        if self.semi_axes.min() <= 0:
            raise InputError(f"semi_axes must be above 0, got {self.semi_axes}")
        skew = np.abs(self.rotation.T @ self.rotation - np.eye(3)).max()
        if skew > 1e-6:
            raise InputError(f"rotation must be an orthogonal matrix, but R^T R differs from I by {skew:.1e}")
        self.rotation = polar(self.rotation)[0]
        for array in (self.semi_axes, self.centre, self.rotation):
            array.flags.writeable = False  # a solution refers to its bodies

    def __repr__(self) -> str:
        return f"<pqraaa.stokes.Ellipsoid: semi-axes {self.semi_axes}, centre {self.centre}>"

    def spikes(self, count: int) -> tuple[Array, Array]:
        """Return points spread over the surface, and the outward unit normals there: two arrays (count, 3)."""
        steps = np.arange(counted("count", count))
        height, angle = 1 - (2 * steps + 1) / count, np.pi * (3 - np.sqrt(5)) * steps  # a Fibonacci lattice
        ring = np.sqrt(1 - height**2)
        directions = np.stack([ring * np.cos(angle), ring * np.sin(angle), height], axis=-1)
        normals = area_vectors(self, directions)
        return surface(self, directions), normals / np.linalg.norm(normals, axis=-1, keepdims=True)


def surface(body: Ellipsoid, directions: Array) -> Array:
    """Map points (..., 3) of the unit sphere to the surface."""
    return body.centre + directions @ (body.rotation * body.semi_axes).T


def area_vectors(body: Ellipsoid, directions: Array) -> Array:
    """Return n dS for each unit of solid angle at these points (..., 3) of the unit sphere."""
    return directions @ (body.rotation * (body.semi_axes.prod() / body.semi_axes)).T


def preimage(body: Ellipsoid, points: Array) -> Array:
    """Map points (..., 3) of space so that the body becomes the unit ball."""
    return (points - body.centre) @ body.rotation / body.semi_axes


def clearance(body: Ellipsoid, points: Array) -> Array:
    """Return the distance of points (n, 3) from the surface: 0 on it to rounding, and inside, minus a lower bound."""
    mapped, squares = preimage(body, points), body.semi_axes**2
    radius = np.linalg.norm(mapped, axis=1)
    distance = (radius - 1) * body.semi_axes.min()
    # The nearest point has the direction `foot` for the shift that gives it length 1. Newton's method on
    # 1 / length approaches that shift from below.
    outside, shift = mapped[radius > 1], np.zeros((np.count_nonzero(radius > 1), 1))
    for _ in range(_NEWTON_STEPS):
        foot = outside * (squares / (squares + shift))
        length = np.linalg.norm(foot, axis=1, keepdims=True)
        shift += (length - 1) * length**2 / (foot**2 / (squares + shift)).sum(axis=1, keepdims=True)
    distance[radius > 1] = np.linalg.norm(outside * body.semi_axes * (shift / (squares + shift)), axis=1)
    rounding = 1e-13 * (body.semi_axes.max() + np.abs(body.centre).max())
    return np.where(np.abs(distance) <= rounding, 0.0, distance)


def overlap(one: Ellipsoid, other: Ellipsoid) -> bool:
    """Whether two bodies touch or overlap, by the contact function of Perram and Wertheim."""
    first, second = ((body.rotation * body.semi_axes**2) @ body.rotation.T for body in (one, other))
    offset = other.centre - one.centre

    def contact(share: float) -> float:
        return share * (1 - share) * offset @ np.linalg.solve((1 - share) * first + share * second, offset)

    return bool(-minimize_scalar(lambda share: -contact(share), bounds=(0, 1)).fun <= 1 + 1e-12)
