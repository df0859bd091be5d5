import numpy as np
import pytest

from pqraaa.bem import Mesh, sphere
from pqraaa.errors import InputError

SQUARE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]


def test_the_sphere_is_closed_and_its_volume_converges_at_second_order():
    misses = []
    for level in (3, 4):
        mesh = sphere(level)
        assert (len(mesh.triangles), len(mesh.vertices)) == (8 * 4**level, 4 * 4**level + 2)
        np.testing.assert_allclose(np.linalg.norm(mesh.vertices, axis=1), 1, rtol=1e-15)
        volumes = np.linalg.det(mesh.vertices[mesh.triangles]) / 6
        assert volumes.min() > 0
        misses.append(4 * np.pi / 3 - volumes.sum())
    assert misses[0] / misses[1] == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize("level", [-1, 11, 10**9, 2.0, True, "3"])
def test_a_bad_level_is_refused_with_the_limit(level):
    with pytest.raises(InputError, match="from 0 to 10"):
        sphere(level)


@pytest.mark.parametrize("noise", [0, 1e-15])
def test_copies_of_a_vertex_become_one(noise):
    whole = sphere(2)
    loose = whole.vertices[whole.triangles].reshape(-1, 3)
    loose += np.random.default_rng(0).uniform(-noise, noise, loose.shape)
    mesh = Mesh(loose, np.arange(len(loose)).reshape(-1, 3))
    assert len(np.unique(mesh.triangles)) == len(whole.vertices)
    np.testing.assert_allclose(mesh.vertices[mesh.triangles], whole.vertices[whole.triangles], atol=2e-15)


def test_the_arrays_are_read_only_copies():
    vertices = np.array(SQUARE, float)
    mesh = Mesh(vertices, [[0, 1, 2]])
    vertices[:] = 7
    np.testing.assert_array_equal(mesh.vertices, SQUARE)
    with pytest.raises(ValueError, match="read-only"):
        mesh.triangles[0, 0] = 99


@pytest.mark.parametrize(
    ("vertices", "triangles", "message"),
    [
        ([*SQUARE, [2, 0, 0]], [[0, 1, 2], [0, 1, 4], [0, 2, 3], [3, 3, 1]], "degenerate.*number 1, 3 "),
        ([*SQUARE, [0, 0, 0]], [[0, 1, 2], [0, 4, 3]], "degenerate.*number 1 "),
        (SQUARE, [[0, 0, 0]] * 25, "number 0, 1, .* 9 and 15 more"),
        ([*SQUARE, [0, 0, 0]], [[0, 1, 2], [0, 2, 3], [2, 1, 4]], "number 2 has the same corners as number 0"),
        ([*SQUARE, [0, np.nan, 0]], [[0, 1, 4]], "not finite: number 4 "),
        ([*SQUARE, [0, 1e200, 0]], [[0, 1, 4]], r"over 1e\+50: number 4 "),
        (SQUARE, [[0, 1, 2], [0, 2, 4], [-1, 0, 1]], "outside 0 to 3: number 1, 2 "),
        (SQUARE, [[0.0, 1.0, 2.0]], "triangles: expected integers"),
        (SQUARE, np.empty((0, 3), int), "triangles: expected shape"),
        (SQUARE, [[0, 1, 2], [0, 1]], "triangles: expected shape"),
        (np.transpose(SQUARE), [[0, 1, 2]], r"vertices: expected shape.*\(3, 4\)"),
    ],
)
def test_a_bad_mesh_is_refused_by_number(vertices, triangles, message):
    with pytest.raises(InputError, match=message):
        Mesh(vertices, triangles)
