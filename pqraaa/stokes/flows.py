"""Stokes flows in closed form."""

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.stokes.checks import positive, vectors


def paraboloidal_flow(points: ArrayLike, radius: float = 1.0) -> Array:
    """Return (0, 0, 1 - (x^2 + y^2) / radius^2) at points (..., 3): the flow of a pipe, without its wall."""
    x = vectors("points", points)
    return (1 - (x[..., :2] ** 2).sum(axis=-1, keepdims=True) / positive("radius", radius) ** 2) * [0.0, 0.0, 1.0]


def point_force_flow(
    points: ArrayLike, position: ArrayLike, force: ArrayLike, torque: ArrayLike = (0, 0, 0), viscosity: float = 1.0
) -> Array:
    """Return the velocity at points (..., 3) of a Stokeslet and a rotlet: a force and a torque at `position`."""
    r = vectors("points", points) - vectors("position", position, (3,))
    f, distance = vectors("force", force, (3,)), np.linalg.norm(r, axis=-1, keepdims=True)
    if not distance.all():
        raise InputError(f"points must differ from position {position!r}, where the flow is infinite")
    rest = r * (r @ f)[..., None] + np.cross(vectors("torque", torque, (3,)), r)
    return (f / distance + rest / distance**3) / (8 * np.pi * positive("viscosity", viscosity))
