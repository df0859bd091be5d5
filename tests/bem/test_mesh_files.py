import meshio
import numpy as np
import pytest

from pqraaa.bem import read_mesh, sphere
from pqraaa.errors import InputError

BALL = sphere(1)
FORMATS = [
    (name, options | {"binary": binary})
    for name, options in [
        ("a.stl", {}),
        ("a.ply", {}),
        ("a.vtk", {}),
        ("a.vtu", {}),
        ("a.msh", {"file_format": "gmsh"}),
        ("a.msh", {"file_format": "gmsh22"}),
    ]
    for binary in (False, True)
] + [("a.off", {})]


def write(path, cells=None, points=BALL.vertices, **options):
    meshio.write_points_cells(path, points, cells or [("triangle", BALL.triangles.astype(np.int32))], **options)
    return path


def assert_is_ball(mesh):
    assert len(np.unique(mesh.triangles)) == len(BALL.vertices)
    np.testing.assert_allclose(mesh.vertices[mesh.triangles], BALL.vertices[BALL.triangles], atol=1e-7)


@pytest.mark.parametrize(("name", "options"), FORMATS)
def test_a_file_is_read_in_order_and_refused_when_cut_short(tmp_path, capsys, name, options):
    path = write(tmp_path / name, **options)
    capsys.readouterr()
    assert_is_ball(read_mesh(path))
    content = path.read_bytes()
    for length in [*range(0, len(content) - 30, len(content) // 12), len(content) - 26]:
        path.write_bytes(content[:length])
        with pytest.raises(InputError, match=f"mesh file .*{name}: "):
            read_mesh(path)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(("name", "options"), [("a.stl", {"binary": False}), ("a.obj", {}), ("a.off", {})])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_marks_blank_lines_and_tabs_do_no_harm(tmp_path, name, options, encoding):
    path = write(tmp_path / name, **options)
    lines = [line.replace(" ", " \t") for line in path.read_text().splitlines() if not line.startswith("#")]
    path.write_bytes(("\r\n\r\n".join(lines) + "\r\n\r\n").encode(encoding))
    assert_is_ball(read_mesh(path))


def test_other_cells_and_unused_or_copied_vertices_are_ignored(tmp_path):
    n = len(BALL.vertices)
    cells = [
        ("vertex", [[0]]),
        ("triangle", BALL.triangles[:10]),
        ("line", [[0, 1]]),
        ("tetra", [[0, 1, 2, 2 * n]]),
        ("triangle", BALL.triangles[10:] + n),
    ]
    points = np.concatenate([BALL.vertices, BALL.vertices, [[0, 0, 0]]])
    assert_is_ball(read_mesh(write(tmp_path / "a.msh", cells, points, file_format="gmsh22")))


def test_curved_triangles_are_flattened_with_a_warning(tmp_path):
    path = write(tmp_path / "a.vtu", [("triangle6", np.hstack([BALL.triangles, BALL.triangles[::-1]]))])
    with pytest.warns(UserWarning, match=r"a\.vtu: 32 curved elements .* taken as flat"):
        assert_is_ball(read_mesh(path))


def test_plane_points_and_coloured_points(tmp_path):
    coloured = tmp_path / "a.obj"
    coloured.write_text("v 0 0 0 1 1 1\nv 1 0 0 1 1 1\nv 0 1 0 1 1 1\nf 1 2 3\n")
    plane = write(tmp_path / "a.xdmf", [("triangle", [[0, 1, 2]])], np.array([[0.0, 0], [1, 0], [0, 1]]))
    for path in (coloured, plane):
        np.testing.assert_array_equal(read_mesh(path).vertices, [[0, 0, 0], [1, 0, 0], [0, 1, 0]])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([("triangle", [[0, 1, 2]]), ("quad", [[0, 1, 3, 4]])], "not triangles .*split_quads"),
        ([("tetra", [[0, 1, 2, 3]])], "no triangles .*volumes"),
        ([("triangle", [[0, 1, 2], [0, 1, 1]])], "degenerate.*number 1 "),
    ],
)
def test_a_file_without_a_whole_triangle_surface_is_refused(tmp_path, cells, message):
    with pytest.raises(InputError, match=f"a.vtu: .*{message}"):
        read_mesh(write(tmp_path / "a.vtu", cells))


@pytest.mark.parametrize(("name", "message"), [("a.msh", "not a valid .msh"), ("a.txt", "file format")])
def test_other_files_are_refused(tmp_path, name, message):
    with pytest.raises(InputError, match="no such file"):
        read_mesh(tmp_path / name)
    (tmp_path / name).write_text("not a mesh\n")
    with pytest.raises(InputError, match=message):
        read_mesh(tmp_path / name)


@pytest.mark.parametrize("name", ["a.avs", "a.vol", "a.tec", "a.wkt"])
def test_a_file_that_ends_within_a_number_is_refused(tmp_path, name):
    path, mesh = tmp_path / name, sphere(1)
    meshio.write_points_cells(path, mesh.vertices, [("triangle", mesh.triangles)])
    assert len(read_mesh(path).triangles) == 32
    text = path.read_text()
    path.write_text(text[: max(text.rfind(digit) for digit in "0123456789")].rstrip())
    with pytest.raises(InputError, match="cut short"):
        read_mesh(path)
