import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pqraaa.bem import read_mesh
from pqraaa.bem.orientation import require_oriented
from pqraaa.errors import InputError

CUBE = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
SHAPES = {
    "dart": [0, 2 + 1j, 2j, 1.9 + 1j],
    "straight angle": [0, 1, 2, 1 + 0.1j],
    "comb": [0, 5, 5 + 3j, 4 + 3j, 4 + 1j, 3 + 1j, 3 + 3j, 2 + 3j, 2 + 1j, 1 + 1j, 1 + 3j, 3j],
    "divided sides": [0, 1, 2, 3, 3 + 1j, 3 + 2j, 2 + 2j, 1 + 2j, 2j, 1j],
    "keyhole": [0, 3, 3 + 3j, 3j, 0, 1 + 1j, 1 + 2j, 2 + 2j, 2 + 1j, 1 + 1j],
}


def read(folder, points, faces, **options):
    lines = [f"v {x:.17g} {y:.17g} {z:.17g}" for x, y, z in points]
    lines += ["f " + " ".join(str(corner + 1) for corner in face) for face in faces]
    (folder / "a.obj").write_text("\n".join(lines) + "\n")
    return read_mesh(folder / "a.obj", **options)


def assert_covered(folder, outlines, seed=0):
    """Triangles that all run as their polygon does, and have its area together, cover it once."""
    turn = Rotation.random(rng=np.random.default_rng(seed))
    points = [[z.real, z.imag, height] for height, outline in enumerate(outlines) for z in outline]
    faces = np.split(np.arange(len(points)), np.cumsum([len(outline) for outline in outlines])[:-1])
    mesh = read(folder, turn.apply(points).astype(np.float32), faces, split_quads=True)
    a, b, c = mesh.vertices[mesh.triangles.T]
    areas = np.cross(b - a, c - a) @ turn.apply([0, 0, 1]) / 2
    assert areas.min() > 1e-4
    np.testing.assert_array_equal(mesh.face_map, np.repeat(range(len(faces)), [len(face) - 2 for face in faces]))
    shoelace = [np.vdot(outline, np.roll(outline, -1)).imag / 2 for outline in outlines]
    np.testing.assert_allclose(np.bincount(mesh.face_map, areas), shoelace, rtol=1e-4)


@pytest.mark.parametrize("name", SHAPES)
def test_an_awkward_polygon_is_covered_from_whichever_corner_it_starts(tmp_path, name):
    for seed in range(5):
        assert_covered(tmp_path, [np.roll(SHAPES[name], shift) + 0j for shift in range(len(SHAPES[name]))], seed)


def test_random_stars_are_covered(tmp_path):
    rng = np.random.default_rng(0)
    angles = [(np.arange(k) + rng.uniform(0, 0.4, k)) / k for k in rng.integers(3, 20, 60)]
    assert_covered(tmp_path, [rng.uniform(1, 5, len(turns)) * np.exp(2j * np.pi * turns) for turns in angles])


def test_a_warped_cube_stays_closed_and_can_be_oriented(tmp_path):
    points = np.array(list(np.ndindex(2, 2, 2))) + np.random.default_rng(0).uniform(-0.2, 0.2, (8, 3))
    with pytest.raises(InputError, match=r"6 quadrilaterals.*split_quads"):
        read(tmp_path, points, CUBE)
    require_oriented(read(tmp_path, points, CUBE, split_quads=True))
    inward = [face[::-1] for face in CUBE]
    for orient, sign in ((True, 1), ("keep", -1)):
        mesh = read(tmp_path, points, inward, split_quads=True, orient=orient)
        require_oriented(mesh)
        assert np.linalg.det(mesh.vertices[mesh.triangles]).sum() / 6 == pytest.approx(sign, abs=0.4)
        np.testing.assert_array_equal(mesh.face_map, np.arange(12) // 2)
    with pytest.raises(InputError, match="orient: expected"):
        read(tmp_path, points, CUBE, orient="outward")


def test_a_rectangle_is_cut_from_its_first_corner(tmp_path):
    mesh = read(tmp_path, [[0, 0, 0], [3, 0, 0], [3, 1, 0], [0, 1, 0]], [[1, 2, 3, 0]], split_quads=True)
    np.testing.assert_array_equal(mesh.triangles, [[1, 2, 3], [1, 3, 0]])


def test_a_triangle_written_as_a_quadrilateral_needs_no_splitting(tmp_path):
    np.testing.assert_array_equal(read(tmp_path, np.eye(3), [[0, 1, 2, 2]]).triangles, [[0, 1, 2]])


@pytest.mark.parametrize(
    ("face", "message"),
    [([0, 1, 3, 2], "cross"), ([0, 1], "fewer than three"), ([0, 1, 1, 0], "no area"), ([0, 1, 2, 9], "outside")],
)
def test_a_bad_face_is_refused_by_number(tmp_path, face, message):
    with pytest.raises(InputError, match=f"{message}.*number 1 "):
        read(tmp_path, [[0, 0, 0], [3, 0, 0], [2, 1, 0], [0, 1, 0]], [[0, 1, 2], face], split_quads=True)
