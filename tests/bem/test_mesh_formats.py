"""Files as other programs write them. The unit cubes in meshes/ were saved by Gmsh 4.15 and by VTK 9."""

import re
import struct
from pathlib import Path

import meshio
import numpy as np
import pytest

from pqraaa.bem import read_mesh, sphere
from pqraaa.bem.orientation import require_oriented
from pqraaa.errors import InputError

SAMPLES = Path(__file__).with_name("meshes")
CUBES = sorted(path.name for path in SAMPLES.glob("cube*"))
SQUARE, HALVES = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]], [[0, 1, 2], [1, 3, 2]]
VERTICES = "0 0 0\n1 0 0\n0 1 0\n1 1 0\n"
FACET = "FACET NORMAL 0 0 0\nOUTER LOOP\nVERTEX {}\nVERTEX {}\nVERTEX {}\nENDLOOP\nENDFACET\n"
GRID = f"# vtk DataFile Version 2.0\n\nASCII\n\nDATASET UNSTRUCTURED_GRID\nPOINTS 4 float\n{VERTICES}"
MSH = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n90 0 0 0\n7 1 0 0\n8 0 1 0\n1 1 1 0\n$EndNodes\n$Elements\n"
PIECE = """<Piece NumberOfPoints="3" NumberOfPolys="1"><Points><DataArray type="Float32">{}</DataArray></Points><Polys>
<DataArray type="Int32" Name="connectivity">0 1 2</DataArray><DataArray type="Int32" Name="offsets">3</DataArray>
</Polys></Piece>"""
SQUARES = {
    "parts.obj": "o a\nv 0 0 0\nv 1 0 0 .5 .5 .5\nv 0 1 0\nvt 0 0\nf -3/1 -2/1 \\\n-1/1\nv 1 1 0\nl 1 2\nf 2 -1 3 #\n",
    "plane.obj": "v 0 0\rv 1 0\rv 0 1\rv 1 1\rf 1 2 3\rf 2 4 3\r",
    "glued.off": f"OFF4 2 0\n{VERTICES}3 0 1 2 255 0 0\n3 1 3 2",
    "colours.off": "# by hand\nCOFF\n4 2 5\n" + VERTICES.replace("\n", " 1 1 1 1\n") + "3 0 1 2\n3 1 3 2\n",
    "flowing.off": f"OFF\n4 2 0\n{VERTICES}3\n0 1 2 3 1\n3 2\n",
    "solids.STL": f"SOLID vertex\n{FACET}ENDSOLID\nSOLID\n{FACET}ENDSOLID".format(
        *np.array(VERTICES.splitlines())[HALVES].ravel()
    ),
    "tags.msh": MSH + "3\n1 15 0 7\n5 2 0 90 7 8\n2 2 4 0 1 1 2 7 1 8\n$EndElements\n",
    "strip.vtk": GRID + "CELLS 3 12\n2 0 1\n4 0 1 2 2\n3 1 3 2\nCELL_TYPES 3\n3 6 5\nCELL_DATA 3\nFIELD odd\n",
}


def read(folder, name, content, **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_mesh(folder / name, **options)


def assert_is_cube(mesh):
    require_oriented(mesh)
    assert (len(mesh.triangles), len(np.unique(mesh.triangles))) == (12, 8)
    assert np.linalg.det(mesh.vertices[mesh.triangles] - 0.3).sum() / 6 == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "count"),
    [("one-normal.obj", 2), ("face-texture.ply", 1), ("negative-indices.obj", 1), ("partly-grouped.msh", 2)],
)
def test_data_beside_the_surface_do_no_harm(name, count):
    mesh = read_mesh(SAMPLES / name)
    np.testing.assert_array_equal(mesh.vertices, SQUARE[: count + 2])
    np.testing.assert_array_equal(mesh.triangles, HALVES[:count])


@pytest.mark.parametrize("name", SQUARES)
def test_every_spelling_of_a_square_keeps_its_numbering(tmp_path, name):
    mesh = read(tmp_path, name, SQUARES[name])
    np.testing.assert_array_equal(mesh.vertices, SQUARE)
    np.testing.assert_array_equal(mesh.triangles, HALVES)


@pytest.mark.parametrize("name", CUBES)
def test_a_cube_is_whole_or_refused_wherever_its_file_is_cut(tmp_path, name):
    content = (SAMPLES / name).read_bytes()
    assert_is_cube(read_mesh(SAMPLES / name, split_quads=True))
    for length in range(len(content), 0, -23):
        try:
            mesh = read(tmp_path, name, content[:length], split_quads=True)
        except InputError:
            continue
        assert_is_cube(mesh)


def test_curved_triangles_and_quadrilaterals_keep_their_corners():
    with pytest.warns(UserWarning, match="9 curved elements"):
        assert_is_cube(read_mesh(SAMPLES / "curved-41.msh", split_quads=True))


def test_faces_between_partitions_are_not_taken_for_surface():
    with pytest.raises(InputError, match="partitioned"):
        read_mesh(SAMPLES / "partitioned-41.msh")


def test_the_maps_lead_back_to_the_file(tmp_path):
    pieces = PIECE.format("0 0 0 1 0 0 0 1 0") + PIECE.format("1 0 0 1 1 0 0 1 0")
    mesh = read(tmp_path, "a.vtp", f"<VTKFile><PolyData>{pieces}</PolyData></VTKFile>", orient=True)
    np.testing.assert_array_equal(mesh.vertex_map, [0, 1, 2, 1, 4, 2])
    np.testing.assert_array_equal(mesh.triangles, [[0, 1, 2], [1, 4, 2]])
    twice = MSH + "3\n1 2 1 1 90 7 8\n2 2 1 2 90 7 8\n3 2 1 1 7 1 8\n$EndElements\n"
    np.testing.assert_array_equal(read(tmp_path, "a.msh", twice).face_map, [0, 2])
    pixel = read(tmp_path, "a.vtk", GRID + "CELLS 1 5\n4 0 1 2 3\nCELL_TYPES 1\n8\n", split_quads=True)
    np.testing.assert_array_equal(pixel.triangles, [[0, 1, 3], [0, 3, 2]])
    np.testing.assert_array_equal(pixel.face_map, [0, 0])


@pytest.mark.parametrize("suffix", [".stl", ".ply", ".obj", ".off", ".vtk", ".vtu", ".msh"])
def test_the_numbering_is_that_of_meshio_and_so_of_bempp(tmp_path, suffix):
    path, ball = tmp_path / f"a{suffix}", sphere(2)
    triangles = np.random.default_rng(0).permutation(ball.triangles).astype(np.int32)
    meshio.write_points_cells(path, ball.vertices, [("triangle", triangles)], file_format={".msh": "gmsh"}.get(suffix))
    mesh = read_mesh(path)
    with np.errstate(over="ignore"):
        theirs = meshio.read(path)
    np.testing.assert_array_equal(mesh.vertices, theirs.points)
    np.testing.assert_array_equal(mesh.triangles, theirs.cells_dict["triangle"])
    np.testing.assert_array_equal(mesh.vertex_map, range(len(ball.vertices)))


@pytest.mark.parametrize(("order", "name"), [("<", "little"), (">", "big")])
def test_binary_ply_with_lists_of_different_lengths(tmp_path, order, name):
    header = (
        f"ply\nformat binary_{name}_endian 1.0\nelement vertex 5\nproperty uchar red\nproperty double x\n"
        "property float32 y\nproperty short z\nelement face 2\nproperty list uchar float texcoord\n"
        "property list int uint16 vertex_index\nproperty char flag\nelement edge 1\nproperty int a\nend_header\n"
    )
    points = [*SQUARE, [2, 0, 0]]
    body = b"".join(struct.pack(order + "Bdfh", 10, *point) for point in points)
    body += struct.pack(order + "Bi4Hb B2fi3Hb i", 0, 4, 0, 1, 3, 2, 1, 2, 0.5, 0.5, 3, 1, 4, 3, 1, 7)
    mesh = read(tmp_path, "a.ply", header.replace("\n", "\r\n").encode() + body, split_quads=True)
    np.testing.assert_array_equal(mesh.vertices, points)
    np.testing.assert_array_equal(mesh.triangles, [[0, 1, 3], [0, 3, 2], [1, 4, 3]])
    for length in range(len(body)):
        with pytest.raises(InputError, match="cut short"):
            read(tmp_path, "a.ply", header.encode() + body[:length], split_quads=True)


@pytest.mark.parametrize(("name", "options"), [("a.obj", {}), ("a.off", {}), ("a.ply", {"binary": False})])
def test_half_a_last_number_is_told_from_a_missing_line_end(tmp_path, name, options):
    ball = sphere(2)
    meshio.write_points_cells(tmp_path / name, ball.vertices, [("triangle", ball.triangles.astype("i4"))], **options)
    text = (tmp_path / name).read_text().rstrip()
    np.testing.assert_array_equal(read(tmp_path, name, text).triangles, ball.triangles)
    with pytest.raises(InputError, match="within its last number"):
        read(tmp_path, name, text[:-1])


def test_an_open_obj_file_with_an_unfinished_line_is_doubted(tmp_path):
    with pytest.warns(UserWarning, match="may be cut short"):
        read(tmp_path, "a.obj", SQUARES["plane.obj"].rstrip())


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.obj", "# Faces: 3\n" + SQUARES["plane.obj"], "cut short"),
        ("a.obj", SQUARES["plane.obj"] + "surf 0 1 0 1 1 2 3 4\n", "free-form"),
        ("a.obj", SQUARES["plane.obj"].replace("f 1", "f 0"), "outside 0 to 3"),
        ("a.vtk", (SAMPLES / "cube-42.vtk").read_text().rstrip()[:-1], "within its last number"),
        ("a.obj", "v 0,5 0 0\n", "found '0,5'"),
        ("a.off", SQUARES["glued.off"].replace("4 2", "4 1"), "declares 1 faces and holds 2"),
        ("a.off", SQUARES["glued.off"].replace("3 0 1", "3 0.5 1"), "whole number"),
        ("a.msh", SQUARES["tags.msh"].replace("0 90 7", "0 91 7"), "node 91"),
        ("a.msh", SQUARES["tags.msh"].replace("1 15 0", "1 999 0"), "unknown type 999"),
        ("a.vtk", SQUARES["strip.vtk"].replace("3 6", "3 99"), "unknown type 99"),
        ("a.stl", b"solid".ljust(80) + struct.pack("<I", 1) + bytes(100), "declares 1 facets and holds 2"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, name, content)


def test_the_example_of_the_manual(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "meshes.md").read_text()
    (tmp_path / "hull.msh").write_bytes((SAMPLES / "cube-groups-22-binary.msh").read_bytes())
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert_is_cube(names["mesh"])


PART = "*Node\n** four\n1,0,0\n2,1,0,0\n3,0,1.D0,\n4,1,1,0\n*element,\n type=m3d3\n1,1,2,3\n** lid\n2,2,4,\n3\n"
GRIDS = "".join(f"GRID,{k + 1},,{x}.,{y}.\n" for k, (x, y, _) in enumerate(SQUARE))
BULK = GRIDS + "CTRIA3,1,1,1,2,3,0.,0.\nctria3  2       1       2       4       3       30.  $ lid, top\n{}ENDDATA\n"


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.inp", f"*Part, name=A\n{PART}*Element, type=MASS\n9,1\n*End Part\n*Node Output\nU\n", None),
        ("a.inp", PART + PART, "two nodes with the tag 1"),
        ("a.inp", "*System\n0, 0, 5\n" + PART, "SYSTEM"),
        ("a.inp", PART + "*ELGEN\n1, 2\n", "ELGEN"),
        ("a.inp", PART + "*ELEMENT, TYPE=U1\n3, 1, 2, 4\n", "type U1"),
        ("a.bdf", BULK.format("GRID    5       0       1.      1.      1.\n"), None),
        ("a.bdf", BULK.format("GRID    5       2       1.      1.      1.\n"), "coordinate system"),
        ("a.bdf", BULK.format("GRDSET,,2\n"), "coordinate system"),
        ("a.bdf", BULK.format("INCLUDE 'a.bdf'\n"), "circle"),
        ("a.bdf", BULK[:-12], "cut short"),
        ("a.off", f"OFF 4 2 0\n{VERTICES}4 0 1 3 2\n4 2 3 1 0\n", "repeat an earlier one.*number 1"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    if cause:
        with pytest.raises(InputError, match=cause):
            read_mesh(tmp_path / name, split_quads=True)
    else:
        mesh = read_mesh(tmp_path / name)
        assert mesh.vertices[:4].tolist() == SQUARE and mesh.triangles.tolist() == HALVES


def test_nastran_with_includes_and_large_fields(tmp_path):
    large = f"GRID*   {9:<32}{'2.5-1':>16}{'-2.5D+1':>16}*A\n*A      {'.5E1':>16}\n"
    (tmp_path / "Nodes.dat").write_text(f"{GRIDS}{large}CTRIA3* {3:<16}{1:<16}{1:<16}{2:<16}\n*       9\n")
    (tmp_path / "a.bdf").write_text(BULK.format("include 'Nodes.dat'\nINCLUDE 'steel.dat'\n").removeprefix(GRIDS))
    with pytest.warns(UserWarning, match="'steel.dat' is left out"):
        mesh = read_mesh(tmp_path / "a.bdf")
    assert mesh.vertices.tolist() == [*SQUARE, [0.25, -25, 5]] and mesh.triangles.tolist() == [*HALVES, [0, 1, 4]]


def test_an_abaqus_assembly(tmp_path):
    (tmp_path / "Part.inp").write_text(PART)
    lines = ["*Part, name=A", "*Include, input=Part.inp", "*End Part", "*Part, name=unused", PART, "*End Part"]
    for placement in ("", "0, 0, 5\n0, 0, 5, 1, 0, 5, 90"):
        lines += ["*Instance, name=B, part=a", placement, "*End Instance"]
    (tmp_path / "a.inp").write_text("\n".join([*lines, "*Node", "1, 7, 8, 9"]))
    mesh = read_mesh(tmp_path / "a.inp")
    assert np.allclose(mesh.vertices, [*SQUARE, *([x, 0, 5 + y] for x, y, _ in SQUARE), [7, 8, 9]])
    assert mesh.triangles.tolist() == [*HALVES, *np.add(HALVES, 4).tolist()]
