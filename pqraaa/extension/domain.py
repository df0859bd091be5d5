"""Star-shaped domains, and the coordinates (rho, theta) in which their boundary is rho = 1."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.extension.inputs import MARGIN, call, plane_points, real_array


class Polygon:
    """The boundary radius of a polygon, as a function of the angle. `extend_polar` takes its corners and center.

    Parameters
    ----------
    vertices : (n, 2), in order, either way round
    center : a point inside from which every edge is seen in full

    Attributes
    ----------
    vertices : (n, 2), by ascending angle
    center : (2,)
    corners : (n,), the angles of the vertices
    """

    def __init__(self, vertices: ArrayLike, center: ArrayLike = (0.0, 0.0)) -> None:
        points, self.center = plane_points("vertices", vertices, (2,)), plane_points("center", center, (1,))
        points = points[(points != np.roll(points, 1, axis=0)).any(axis=1)]  # the first is often repeated last
        spokes = (points - self.center) @ [1, 1j]
        with np.errstate(all="ignore"):
            turns = np.angle(np.roll(spokes, -1) / spokes)
        turns *= np.sign(turns.sum())
        if not (np.isclose(turns.sum(), 2 * np.pi) and ((turns > 1e-12) & (turns < np.pi - 1e-12)).all()):
            raise InputError(
                f"vertices must go once round center = {tuple(self.center.tolist())}, which must see every edge in "
                "full; list them in order, or move the center"
            )
        order = np.argsort(np.angle(spokes))
        self.vertices, self._spokes, self.corners = points[order], spokes[order], np.angle(spokes[order])

    def __call__(self, theta: ArrayLike) -> Array:
        """Return the distance from the center to the boundary at these angles."""
        angles = wrapped(real_array("theta", theta))
        following = np.searchsorted(self.corners, angles) % len(self.corners)
        start = self._spokes[following - 1]
        edge = self._spokes[following] - start
        return (start / edge).imag / (np.exp(1j * angles) / edge).imag


@dataclass(frozen=True, eq=False)
class StarDomain:
    """The points center + rho radius(theta) (cos theta, sin theta) with `inner` <= rho <= 1."""

    radius: Callable[[Array], ArrayLike] | float
    center: Array
    inner: float
    corners: Array | None

    def boundary(self, theta: Array) -> Array:
        """Return the checked radius at these angles."""
        if not callable(self.radius):
            return np.full(theta.shape, self.radius)
        angles = wrapped(theta)
        lengths = real_array("radius", call("radius", self.radius, theta=angles))
        if lengths.min() <= 0:
            raise InputError(
                f"radius must be above 0, got {lengths.min():g} at theta = {angles.flat[lengths.argmin()]:g}"
            )
        return lengths

    def radii(self, count: int, theta: Array) -> Array:
        """Return equispaced values of rho that stay inside the domain on rays at about these angles."""
        margin = MARGIN + 8 * EPS * np.abs(self.center).max() / self.boundary(theta).min()
        if 1 - self.inner < 4 * margin:
            raise InputError("inner, center: the domain is too thin for its distance from the origin")
        return np.linspace(self.inner + margin, 1 - margin, count)

    def points(self, rho: Array, theta: Array) -> tuple[Array, Array]:
        """Return x and y, each (len(rho), len(theta))."""
        distance = np.outer(rho, self.boundary(theta))
        return self.center[0] + distance * np.cos(theta), self.center[1] + distance * np.sin(theta)

    def polar(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return rho and theta for finite points (P,)."""
        theta = np.arctan2(y - self.center[1], x - self.center[0])
        return np.hypot(x - self.center[0], y - self.center[1]) / self.boundary(theta), theta


def checked_domain(radius: Any, center: Any, inner: Any, corners: Any) -> StarDomain:
    """Return the domain for the arguments of `extend_polar`."""
    if not (callable(radius) or (isinstance(radius, numbers.Real) and 0 < float(radius) < np.inf)):
        raise InputError(f"radius must be a function of theta, a Polygon or a number above 0, got {radius!r}")
    if not (isinstance(inner, numbers.Real) and 0 <= float(inner) < 1):
        raise InputError(f"inner must be a fraction of the radius, at least 0 and below 1, got {inner!r}")
    if isinstance(radius, Polygon):
        if center is not None or corners is not None:
            raise InputError("center and corners must be left out when radius is a Polygon, which has its own")
        center, corners = radius.center, radius.corners
    if corners is not None:
        corners = real_array("corners", corners)
        if corners.ndim > 1 or not (np.abs(corners) <= 2 * np.pi + 1e-12).all():
            raise InputError(f"corners must be a list of angles in radians, from -2 pi to 2 pi, got {corners.tolist()}")
    middle = np.zeros(2) if center is None else plane_points("center", center, (1,))
    return StarDomain(radius if callable(radius) else float(radius), middle, float(inner), corners)


def wrapped(theta: Array, start: float = -np.pi) -> Array:
    """Return the same angles between `start` and `start + 2 pi`; those already there keep every digit."""
    return theta - 2 * np.pi * np.floor((theta - start) / (2 * np.pi))
