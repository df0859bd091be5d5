import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pqraaa.bem import Mesh, sphere
from pqraaa.bem.orientation import require_oriented
from pqraaa.errors import InputError

BALL, OCTAHEDRON = sphere(2), sphere(0)


def turned(triangles, which=True):
    return np.where(np.reshape(which, (-1, 1)), triangles[:, [0, 2, 1]], triangles)


def balls(*placed, ball=BALL):
    """Join spheres given as (centre, radius, whether it is a cavity)."""
    vertices = [centre + radius * ball.vertices for centre, radius, _ in placed]
    triangles = [turned(ball.triangles, hollow) + i * len(ball.vertices) for i, (*_, hollow) in enumerate(placed)]
    return Mesh(np.concatenate(vertices), np.concatenate(triangles))


def band(twist, n=24):
    angle = 2 * np.pi * np.arange(n + 1)[:, None] / n
    radius = 3 + np.cos(twist * angle) * [-1, 1]
    vertices = np.stack([radius * np.cos(angle), radius * np.sin(angle), np.sin(twist * angle) * [-1, 1]], axis=2)
    return Mesh(vertices.reshape(-1, 3), (2 * np.arange(n)[:, None, None] + [[0, 1, 2], [1, 3, 2]]).reshape(-1, 3))


def with_hanging_nodes():
    """Return an octahedron with every other face cut in four, and one of those again."""
    corners = list(OCTAHEDRON.vertices[OCTAHEDRON.triangles])
    for face in (7, 5, 2, 0, 4):
        a, b, c = corners.pop(face)
        ab, bc, ca = (a + b) / 2, (b + c) / 2, (c + a) / 2
        corners += [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]
    return loose(np.array(corners))


def loose(corners, noise=0):
    vertices = corners.reshape(-1, 3) + np.random.default_rng(0).uniform(-noise, noise, (3 * len(corners), 3))
    return Mesh(vertices, np.arange(len(vertices)).reshape(-1, 3))


def two_caps():
    """Return a sphere whose halves cut the equator into different chords."""
    upper, lower = (mesh.vertices[mesh.triangles] for mesh in (sphere(2), sphere(3)))
    turn = Rotation.from_euler("z", 0.1).as_matrix()
    return loose(np.vstack([upper[upper[:, :, 2].sum(axis=1) > 0], lower[lower[:, :, 2].sum(axis=1) < 0] @ turn]))


BODIES = {
    "a curved seam": two_caps(),
    "hanging nodes": with_hanging_nodes(),
    "cracked": loose(BALL.vertices[BALL.triangles], 1e-6),
    "one": BALL,
    "small and far": balls((0, 1, False), (1e7, 1e-2, False)),
    "cavity": balls((0, 1, True), (0, 2, False)),
    "thin wall": balls((0, 1, False), (0, 1 - 1e-6, True)),
    "body in a cavity": balls((0, 4, False), (0.1, 3, True), (1, 0.5, False), (-1, 0.5, False), (3.5, 1, False)),
    "overlapping": balls((0, 1, False), (0.5, 0.9, False)),
    "bubbles": balls((0, 9, False), *[(np.array(at) - 2.0, 0.3, True) for at in np.ndindex(4, 4, 4)]),
    "sharing an edge": balls((0, 1, False), (np.array([1, 1, 0]), 1, False), ball=OCTAHEDRON),
    "sharing a corner": balls((0, 1, False), (np.array([2, 0, 0]), 1, False), ball=OCTAHEDRON),
}


@pytest.mark.parametrize("name", BODIES)
@pytest.mark.parametrize("share", [0.1, 0.5, 1])
def test_closed_surfaces_are_turned_outward(name, share):
    right, rng = BODIES[name], np.random.default_rng(0)
    require_oriented(right)
    vertices = Rotation.random(rng=rng).apply(right.vertices.copy())
    triangles = rng.permutation(right.triangles)
    spoilt = Mesh(vertices, turned(triangles, rng.random(len(triangles)) < share))
    with pytest.raises(InputError, match=r"inward.*orient = true.*keep" if share == 1 else "inconsistent"):
        require_oriented(spoilt)
    np.testing.assert_array_equal(spoilt.oriented().triangles, triangles)


@pytest.mark.parametrize("extra", [[[0, 1, 3], [0, 3, 4]], [[0, 1, 6], [1, 3, 7], [3, 4, 8], [4, 0, 9]]])
@pytest.mark.parametrize("half", [0, 1])
def test_a_body_is_found_behind_an_inner_wall_or_a_ring_of_fins(extra, half):
    vertices = np.concatenate([OCTAHEDRON.vertices, [[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]]])
    right = np.concatenate([OCTAHEDRON.triangles, extra])
    require_oriented(Mesh(vertices, right))
    spoilt = Mesh(vertices, turned(right, np.arange(len(right)) // 4 == half))
    with pytest.raises(InputError, match=f"inward.*number {4 * half}, "):
        require_oriented(spoilt)
    np.testing.assert_array_equal(spoilt.oriented().triangles, right)


@pytest.mark.parametrize("side", [False, True])
@pytest.mark.parametrize("screen", [band(1), Mesh(BALL.vertices, BALL.triangles[:64])])
def test_an_open_surface_keeps_the_side_of_its_majority(screen, side):
    right = turned(screen.triangles, side)
    require_oriented(Mesh(screen.vertices, right))
    spoilt = Mesh(screen.vertices, turned(right, np.isin(np.arange(len(right)), [0, 7])))
    with pytest.raises(InputError, match=r"inconsistent.*number 0, 7 \("):
        require_oriented(spoilt)
    np.testing.assert_array_equal(spoilt.oriented().triangles, right)


def test_two_sheets_close_together_are_no_body():
    lower = np.array([[[0, 0, 0], [1, 0, 0], [0, 1, 0]], [[1, 1, 0], [0, 1, 0], [1, 0, 0]]])
    mesh = loose(np.concatenate([lower, lower + np.array([0, 0, 1e-7])]))
    np.testing.assert_array_equal(mesh.oriented().triangles, mesh.triangles)


def test_a_draw_goes_to_the_first_triangle():
    mesh = Mesh(OCTAHEDRON.vertices, [[2, 1, 0], [1, 3, 2]]).oriented()
    np.testing.assert_array_equal(mesh.triangles, [[2, 1, 0], [1, 2, 3]])


def test_inward_normals_can_be_meant_but_must_be_consistent():
    inward = turned(BALL.triangles)
    require_oriented(Mesh(BALL.vertices, inward, keep_normals=True))
    spoilt = Mesh(BALL.vertices, turned(inward, np.arange(len(inward)) == 5), keep_normals=True)
    with pytest.raises(InputError, match=r"inconsistent.*number 5 "):
        require_oriented(spoilt)
    np.testing.assert_array_equal(spoilt.oriented().triangles, inward)
    require_oriented(spoilt.oriented())


@pytest.mark.parametrize("use", [require_oriented, Mesh.oriented])
def test_a_moebius_strip_is_refused(use):
    with pytest.raises(InputError, match="non-orientable"):
        use(band(0.5))


def tube(n, low, high):
    ring = np.exp(2j * np.pi * np.arange(n + 1) / n)
    a, b = (np.column_stack([ring.real, ring.imag, np.full(n + 1, z)]) for z in (low, high))
    return np.vstack([np.stack([a[:-1], a[1:], b[1:]], axis=1), np.stack([a[:-1], b[1:], b[:-1]], axis=1)])


def lid(n, z):
    corners = tube(n, z, z)[:n]
    corners[:, 2] = 0, 0, z
    return corners


@pytest.mark.parametrize(("counts", "height"), [((12, 96, 17), 1), ((32, 20, 28), 0.02)])
def test_a_can_whose_parts_were_meshed_apart(counts, height):
    right = loose(np.vstack([tube(counts[0], 0, height), lid(counts[1], height), lid(counts[2], 0)[:, ::-1]]))
    require_oriented(right)
    np.testing.assert_array_equal(Mesh(right.vertices, turned(right.triangles)).oriented().triangles, right.triangles)


def test_tubes_that_are_close_are_no_seam():
    mesh = loose(np.vstack([tube(12, 0, 1), tube(12, 1.05, 2)[:, ::-1]]))
    np.testing.assert_array_equal(mesh.oriented().triangles, mesh.triangles)
