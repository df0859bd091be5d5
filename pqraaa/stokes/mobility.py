"""How rigid bodies move in a background flow, by the completed double layer of Power and Miranda.

The flow is u = background + sum over bodies of (D[q] + a point force and torque at the centre). On each body it
must be a rigid motion. Those are the null space of D's exterior limit, so the rigid part of q is free to stand for
that motion, and the equation for q is of the second kind.
"""

import itertools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, gmres

from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.errors import ConvergenceWarning, InputError
from pqraaa.stokes.body import Ellipsoid, clearance, overlap, surface
from pqraaa.stokes.checks import counted, positive, vectors
from pqraaa.stokes.flows import point_force_flow
from pqraaa.stokes.harmonics import Grid
from pqraaa.stokes.layer import DoubleLayer
from pqraaa.stokes.singular import SurfaceOperator
from pqraaa.stokes.upsampled import CLOSEST

_MAX_DEGREE = 48  # the surface operator then takes 550 MB
_MAX_ASPECT = 10  # the singular rule's nodes grow with its square
_MAX_ITERATIONS = 200


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Flow:
    """The solution of `solve`.

    Attributes
    ----------
    layers : each body's double-layer potential
    velocities, angular_velocities : (n_bodies, 3), of and about the centres
    iterations : of GMRES
    error : the largest slip on the surfaces, between the nodes, relative to the largest velocity of the
        background, forces and torques there
    """

    layers: tuple[DoubleLayer, ...]
    velocities: Array
    angular_velocities: Array
    iterations: int
    error: float
    _driving: Callable[[Array], Array]

    def __call__(self, points: ArrayLike) -> Array:
        """Return the fluid's velocity at points (..., 3) outside or on the bodies; see `DoubleLayer` for how close."""
        given = vectors("points", points)
        flat = given.reshape(-1, 3)
        for number, layer in enumerate(self.layers):
            inside = flat[clearance(layer.body, flat) < 0]
            if len(inside):
                raise InputError(f"points must be in the fluid, but {inside[0]} is inside body {number}")
        return (self._driving(flat) + sum(layer(flat) for layer in self.layers)).reshape(given.shape)

    def __repr__(self) -> str:
        return f"<pqraaa.stokes.Flow: {len(self.layers)} bodies, {self.iterations} iterations, error {self.error:.1e}>"


def solve(
    bodies: Sequence[Ellipsoid],
    background: Callable[[Array], ArrayLike] | None = None,
    *,
    forces: ArrayLike | None = None,
    torques: ArrayLike | None = None,
    viscosity: float = 1.0,
    degree: int = 20,
    rtol: float = 1e-6,
) -> Flow:
    """Find the motion of rigid bodies in an unbounded fluid, and the flow around them.

    The formulation is the completed double layer of Power and Miranda, with each density in spherical harmonics. On
    the surface, a product Gauss rule has its pole turned to each target, where Dirckx and Bagge use QBX. Off it, the
    density is upsampled as far as each target needs, at a cost that grows like 1 / distance^2.

    Parameters
    ----------
    bodies
        Ellipsoids that do not touch, none more than 10 times as long as it is thin. They must be about 2% of the
        longest semi-axis apart.
    background
        The Stokes flow without the bodies: takes points (n, 3) to velocities (n, 3). None is a fluid at rest.
    forces, torques : (n_bodies, 3)
        Applied to the bodies, the torques about their centres. None leaves the bodies free.
    degree
        Of the spherical harmonics that hold each density; at most 48.
    rtol
        A `ConvergenceWarning` is issued if `Flow.error` is above this.
    """
    _check_bodies(bodies)
    degree, rtol = counted("degree", degree, _MAX_DEGREE), positive("rtol", rtol)
    driving = _driving_flow(bodies, background, forces, torques, viscosity)
    grid = Grid.for_degree(degree)
    nodes = [surface(body, grid.directions) for body in bodies]
    wanted = np.array([grid.analyse(-driving(points), degree) for points in nodes])
    shapes = [tuple(body.semi_axes / body.semi_axes.max()) for body in bodies]
    operators = {shape: SurfaceOperator(np.array(shape), degree) for shape in set(shapes)}

    def layers_of(unknowns: Array) -> tuple[DoubleLayer, ...]:
        densities = np.ascontiguousarray(unknowns, float).view(complex).reshape(wanted.shape)
        return tuple(
            DoubleLayer(body, density, operators[shape](body, density))
            for body, shape, density in zip(bodies, shapes, densities, strict=True)
        )

    def slip(unknowns: Array) -> Array:
        layers, rows = layers_of(unknowns), []
        for layer, points in zip(layers, nodes, strict=True):
            others = sum(other(points) for other in layers if other is not layer)
            rigid = _rigid_modes(layer.body, points) @ _motion(layer, grid)
            rows.append(layer._exterior_limit + grid.analyse(others - rigid, degree))
        return np.ravel(rows).view(float)

    right, residuals = wanted.ravel().view(float), list[float]()
    unknowns, _ = gmres(
        LinearOperator((len(right), len(right)), slip, dtype=float), right, rtol=max(1e-4 * rtol, 1e-14),
        restart=_MAX_ITERATIONS, maxiter=1, callback=residuals.append, callback_type="pr_norm",
    )  # fmt: skip
    layers = layers_of(unknowns)
    motions = np.array([_motion(layer, grid) for layer in layers])
    flow = Flow(
        layers=layers, velocities=motions[:, :3], angular_velocities=motions[:, 3:], iterations=len(residuals),
        error=np.nan, _driving=driving,
    )  # fmt: skip
    error = _largest_slip(flow, motions, Grid.for_degree(2 * degree + 1))
    if not error <= rtol:
        message = f"the no-slip condition holds to {error:.1e} against rtol {rtol:g}; raise degree above {degree}"
        warnings.warn(ConvergenceWarning(message), stacklevel=2)
    return replace(flow, error=error)


def _check_bodies(bodies: Sequence[Ellipsoid]) -> None:
    if not (isinstance(bodies, Sequence) and bodies and all(isinstance(body, Ellipsoid) for body in bodies)):
        raise InputError(f"bodies must be a list of at least one Ellipsoid, got {bodies!r}")
    for number, body in enumerate(bodies):
        if body.semi_axes.max() > _MAX_ASPECT * body.semi_axes.min():
            raise InputError(f"body {number} must have semi-axes within a factor {_MAX_ASPECT}, got {body.semi_axes}")
    for (i, one), (j, other) in itertools.combinations(enumerate(bodies), 2):
        gap = CLOSEST * max(one.semi_axes.max(), other.semi_axes.max())
        if overlap(*(Ellipsoid(body.semi_axes + gap, body.centre, body.rotation) for body in (one, other))):
            raise InputError(f"bodies {i} and {j} overlap or nearly touch: they must be about {2 * gap:.3g} apart")


def _driving_flow(
    bodies: Sequence[Ellipsoid],
    background: Callable[[Array], ArrayLike] | None,
    forces: ArrayLike | None,
    torques: ArrayLike | None,
    viscosity: float,
) -> Callable[[Array], Array]:
    """The known part of the flow: the background, and the forces and torques, which a double layer cannot exert."""
    if not (background is None or callable(background)):
        raise InputError(f"background must be a function of points (n, 3) or None, got {background!r}")
    shape = (len(bodies), 3)
    force = np.zeros(shape) if forces is None else vectors("forces", forces, shape)
    torque = np.zeros(shape) if torques is None else vectors("torques", torques, shape)

    def driving(points: Array) -> Array:
        total = sum(
            point_force_flow(points, body.centre, force[i], torque[i], viscosity) for i, body in enumerate(bodies)
        )
        given = 0.0 if background is None else vectors("background(points)", background(points.copy()), points.shape)
        return np.add(total, given)

    return driving


def _rigid_modes(body: Ellipsoid, points: Array) -> Array:
    """The matrices (n, 3, 6) that take a velocity and an angular velocity to the velocity at each point."""
    turning = np.cross(np.eye(3), (points - body.centre)[:, None]).transpose(0, 2, 1)
    return np.concatenate([np.broadcast_to(np.eye(3), turning.shape), turning], axis=2)


def _motion(layer: DoubleLayer, grid: Grid) -> Array:
    """The rigid part (6,) of the density. The factor puts its eigenvalue in the middle of the others."""
    modes = _rigid_modes(layer.body, surface(layer.body, grid.directions))
    weighted = modes * grid.weights[:, None, None]
    moments = np.einsum("nia,ni->a", weighted, grid.synthesise(layer._density))
    return 4 * np.pi * np.linalg.solve(np.einsum("nia,nib->ab", weighted, modes), moments)


def _largest_slip(flow: Flow, motions: Array, grid: Grid) -> float:
    slip, speed = 0.0, TINY
    for layer, motion in zip(flow.layers, motions, strict=True):
        points = surface(layer.body, grid.directions)
        slip = np.maximum(slip, np.abs(flow(points) - _rigid_modes(layer.body, points) @ motion).max())
        speed = max(speed, np.abs(flow._driving(points)).max())
    return float(slip / speed)
