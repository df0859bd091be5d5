"""The solver against the classical solutions, and the Hedgehog method on one of its flows."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

from pqraaa import ConvergenceWarning, InputError
from pqraaa.hedgehog import fit_spikes
from pqraaa.stokes import Ellipsoid, paraboloidal_flow, point_force_flow, solve

SPHERE = Ellipsoid((1, 1, 1))
TILT = Rotation.from_rotvec([0.4, -0.9, 0.3]).as_matrix()


@pytest.mark.parametrize("unit", [1.0, 1e-6])
def test_faxens_laws(unit):
    a, (x, y, z), radius, viscosity = 0.7 * unit, np.array([0.4, -0.3, 2.0]) * unit, 2.0 * unit, 3.0
    force, torque = np.array([1.0, 2.0, -1.0]) * unit, np.array([0.5, 0.0, 2.0]) * unit**2
    flow = solve(
        [Ellipsoid((a, a, a), (x, y, z), TILT)], lambda p: paraboloidal_flow(p, radius),
        forces=[force], torques=[torque], viscosity=viscosity, degree=4, rtol=1e-10,
    )  # fmt: skip
    carried = np.array([0, 0, 1 - (x**2 + y**2) / radius**2 + a**2 / 6 * (-4 / radius**2)])
    half_vorticity = np.array([-y, x, 0]) / radius**2
    np.testing.assert_allclose(flow.velocities[0], carried + force / (6 * np.pi * viscosity * a), rtol=1e-12)
    spin = half_vorticity + torque / (8 * np.pi * viscosity * a**3)
    np.testing.assert_allclose(flow.angular_velocities[0], spin, rtol=1e-12)


def test_a_spheroid_in_shear_turns_as_jeffery_found():
    gradient, axis = np.outer([1, 0, 0], [0, 1, 0]), TILT[:, 2]
    flow = solve([Ellipsoid((0.4, 0.4, 1), rotation=TILT)], lambda x: x @ gradient.T, degree=3, rtol=1e-10)
    spin = [0, 0, -0.5] + (1 - 0.4**2) / (1 + 0.4**2) * np.cross(axis, (gradient + gradient.T) @ axis / 2)
    np.testing.assert_allclose(flow.angular_velocities[0], spin, rtol=0, atol=1e-12)


def test_an_ellipsoid_settles_as_oberbeck_found():
    squares, force = np.array([0.8, 0.9, 1.0]) ** 2, np.array([0.0, 0.0, -1.0])
    integrals = [
        quad(lambda s, a2=a2: (1 + a2 / (a2 + s)) / np.sqrt(np.prod(squares + s)), 0, np.inf, epsrel=1e-12)[0]
        for a2 in squares
    ]
    flow = solve([Ellipsoid(np.sqrt(squares), rotation=TILT)], forces=[force], degree=14)
    np.testing.assert_allclose(flow.velocities[0], (TILT * integrals) @ TILT.T @ force / (16 * np.pi), atol=1e-11)


def test_two_spheres_settle_as_stimson_and_jeffery_found():
    alpha, n = 1.5, np.arange(1, 40)
    ratio = (4 * np.sinh((n + 0.5) * alpha) ** 2 - (2 * n + 1) ** 2 * np.sinh(alpha) ** 2) / (
        2 * np.sinh((2 * n + 1) * alpha) + (2 * n + 1) * np.sinh(2 * alpha)
    )
    drag = 4 / 3 * np.sinh(alpha) * np.sum(n * (n + 1) / ((2 * n - 1) * (2 * n + 3)) * (1 - ratio))
    bodies = [Ellipsoid((1, 1, 1), (side * np.cosh(alpha), 0, 0)) for side in (-1, 1)]
    flow = solve(bodies, forces=[[1, 0, 0]] * 2, degree=12)
    np.testing.assert_allclose(flow.velocities, [[1 / (6 * np.pi * drag), 0, 0]] * 2, rtol=0, atol=1e-11)


def test_the_flow_of_point_forces_in_two_bodies_is_found_in_the_gap():
    bodies = [Ellipsoid((0.8, 0.8, 0.9), rotation=TILT), Ellipsoid((0.4, 0.4, 0.45), (2.2, 1.0, 0.5))]
    forces, arms = np.array([[1.0, 2.0, -1.0], [-1.0, 0.5, 0.3]]), np.array([[0.1, 0.0, 0.1], [0.0, 0.03, -0.03]])
    torques = np.cross(arms, forces)

    def exact(x):
        return sum(point_force_flow(x, b.centre + arm, f) for b, arm, f in zip(bodies, arms, forces, strict=True))

    flow = solve(bodies, lambda x: -exact(x), forces=forces, torques=torques, degree=16)
    assert np.abs(flow.velocities).max() < 1e-9
    feet, normals = bodies[0].spikes(32)
    t, gap = np.append(0, np.linspace(0.1, 0.2, 30)), np.geomspace(1e-6, 0.1, 40)
    points, targets = feet + t[:, None, None] * normals, feet + gap[:, None, None] * normals
    near = fit_spikes(t, flow(points) + exact(points))
    errors = np.linalg.norm(near(gap) - exact(targets), axis=-1) / np.linalg.norm(exact(targets), axis=-1)
    assert errors.max() < 1e-6


def test_too_low_a_degree_is_reported():
    with pytest.warns(ConvergenceWarning, match="raise degree above 4"):
        flow = solve([Ellipsoid((0.5, 0.5, 1))], forces=[[1, 0, 0]], degree=4)
    feet, _ = flow.layers[0].body.spikes(500)
    slip = np.abs(flow(feet) - flow.velocities[0]).max() / np.abs(point_force_flow(feet, (0, 0, 0), (1, 0, 0))).max()
    assert flow.error == pytest.approx(slip, rel=0.3)


def test_nothing_moves_in_a_fluid_at_rest():
    flow = solve([SPHERE], degree=1)
    assert flow.error == 0
    assert not flow.velocities.any()
    assert not flow([2, 0, 0]).any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Ellipsoid((1, 0, 1)), "semi_axes must be above 0"),
        (lambda: Ellipsoid((1, 1)), r"semi_axes must have shape \(3,\)"),
        (lambda: Ellipsoid((1, 1, 1), (0, np.nan, 0)), "centre must be finite"),
        (lambda: Ellipsoid((1, 1, 1), rotation=2 * np.eye(3)), "orthogonal"),
        (lambda: SPHERE.spikes(0), "count must be an integer"),
        (lambda: solve(SPHERE), "bodies must be a list"),
        (lambda: solve([SPHERE, Ellipsoid((1, 1, 1), (2, 0, 0))]), "bodies 0 and 1 overlap or nearly touch"),
        (lambda: solve([Ellipsoid((1, 1, 20))]), "within a factor 10"),
        (lambda: solve([SPHERE], degree=100), "degree must be an integer from 1 to 48"),
        (lambda: solve([SPHERE], viscosity=0), "viscosity must be"),
        (lambda: solve([SPHERE], forces=[1, 0, 0]), r"forces must have shape \(1, 3\)"),
        (lambda: solve([SPHERE], [1, 0, 0]), "background must be a function"),
        (lambda: solve([SPHERE], lambda x: x.T), r"background\(points\) must have shape"),
        (lambda: solve([SPHERE], lambda x: 1j * x), "must be real"),
        (lambda: solve([SPHERE], degree=1)([0.5, 0, 0]), "inside body 0"),
        (lambda: point_force_flow([1, 2, 3], [1, 2, 3], [1, 0, 0]), "where the flow is infinite"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
