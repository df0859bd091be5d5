"""The two quadratures against the double-layer identity, and against each other."""

import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator
from scipy.spatial.transform import Rotation

from pqraaa.stokes import DoubleLayer, Ellipsoid
from pqraaa.stokes.body import clearance, overlap, surface
from pqraaa.stokes.harmonics import Grid, evaluate
from pqraaa.stokes.singular import SurfaceOperator
from pqraaa.stokes.upsampled import upsampled

SHAPES = [(1, 1, 1), (0.5, 0.5, 1), (2.0, 1.2, 0.7), (1, 1, 0.2)]


def tilted(semi_axes):
    return Ellipsoid(semi_axes, (1, -2, 0.5), Rotation.from_rotvec([0.4, -0.9, 0.3]).as_matrix())


def rigid(x):
    return np.array([1.0, -0.5, 2.0]) + np.cross([0.3, 1.0, -0.7], x)


def layer_of(body, field, degree):
    grid = Grid.for_degree(degree)
    density = grid.analyse(field(surface(body, grid.directions)), degree)
    return DoubleLayer(body, density, SurfaceOperator(body.semi_axes, degree)(body, density))


@pytest.mark.parametrize("semi_axes", SHAPES)
def test_a_rigid_density_gives_8_pi_q_inside_and_nothing_on_and_outside(semi_axes):
    body = tilted(semi_axes)
    layer, (feet, normals) = layer_of(body, rigid, 2), body.spikes(30)
    inside = body.centre + 0.5 * (feet - body.centre)
    np.testing.assert_allclose(layer(inside), 8 * np.pi * rigid(inside), rtol=0, atol=1e-11)
    np.testing.assert_allclose(layer(feet), 0, atol=1e-11)  # the principal value 4 pi q, less the jump
    for distance in (0.1, 0.2, 3.0, 1e4):
        # Not through `layer`, which knows the constant's share.
        outside = upsampled(body, layer._density, feet + distance * normals, np.full(30, distance))
        np.testing.assert_allclose(outside, 0, atol=1e-11)


def test_the_surface_values_are_the_limit_from_outside():
    body = tilted((0.6, 0.8, 1.0))
    layer, (feet, normals) = layer_of(body, lambda x: np.sin(x[:, ::-1] * x), 5), body.spikes(6)
    t = 0.08 + 0.05 * np.cos(np.linspace(0, np.pi, 12))
    continued = BarycentricInterpolator(t, layer(feet + t[:, None, None] * normals))(0.0)
    assert np.abs(layer(feet)).max() > 1
    np.testing.assert_allclose(layer(feet), continued, rtol=0, atol=1e-6)


def test_the_surface_operator_loses_nothing_at_its_own_degree():
    body, rng = tilted((0.6, 0.8, 1.0)), np.random.default_rng(0)
    grid = Grid.for_degree(6)
    density = grid.analyse(rng.normal(size=grid.directions.shape), 6)
    padded = np.pad(density, [(0, 27), (0, 0)])
    low, high = SurfaceOperator(body.semi_axes, 6)(body, density), SurfaceOperator(body.semi_axes, 9)(body, padded)
    np.testing.assert_allclose(np.pad(low, [(0, 27), (0, 0)]), high, rtol=0, atol=1e-12)


def test_the_harmonics_reproduce_a_polynomial():
    def field(x):
        return x**4 + x[:, ::-1] * np.roll(x, 1, axis=1) ** 2 - 1

    grid, finer = Grid.for_degree(4), Grid.for_degree(7)
    coefficients, points = grid.analyse(field(grid.directions), 4), np.vstack([np.eye(3), -np.eye(3), [0.6, 0, 0.8]])
    np.testing.assert_allclose(finer.synthesise(coefficients), field(finer.directions), rtol=0, atol=1e-13)
    np.testing.assert_allclose(evaluate(coefficients, points), field(points), rtol=0, atol=1e-13)


@pytest.mark.parametrize("semi_axes", [*SHAPES, (0.1, 0.1, 1)])
@pytest.mark.parametrize("distance", [0, 1e-6, 0.01, 0.3, 50])
def test_a_point_on_a_spike_is_as_far_from_the_body_as_from_its_foot(semi_axes, distance):
    body = tilted(semi_axes)
    feet, normals = body.spikes(200)
    np.testing.assert_allclose(clearance(body, feet + distance * normals), distance, rtol=1e-7)


def test_overlap_is_found_to_a_hair():
    body = Ellipsoid((0.5, 0.5, 2))
    lying = Rotation.from_rotvec([0, np.pi / 2, 0]).as_matrix()
    assert overlap(body, Ellipsoid((0.5, 0.5, 2), (2.4999, 0, 0), lying))
    assert not overlap(body, Ellipsoid((0.5, 0.5, 2), (2.5001, 0, 0), lying))
    assert overlap(body, Ellipsoid((0.1, 0.1, 0.1)))


def test_a_point_too_close_for_quadrature_is_refused():
    layer = layer_of(Ellipsoid((1, 1, 1)), rigid, 1)
    with pytest.raises(ValueError, match=r"at least 0\.01 from it.*fit_spikes"):
        layer([0, 0, 1.001])
    assert layer(np.empty((0, 3))).shape == (0, 3)
