"""Wavefront OBJ and Geomview OFF: a vertex or a face on each line."""

import re
import warnings

import numpy as np

from pqraaa.bem.formats.scanning import CUT_SHORT, Rows, counted_lists, plain_lines, runs, whole
from pqraaa.bem.polygons import Polygons, following, in_space
from pqraaa.errors import InputError


def read_obj(content: bytes) -> Polygons:
    """Read the `v` and `f` lines. Normals and texture coordinates have their own numbers, and split no vertex."""
    text = b"\n" + re.sub(rb"\\[ \t]*\n", b" ", plain_lines(content))
    if re.search(rb"\n[ \t]*surf\s", text):
        raise InputError("it has free-form surfaces; export it as a polygon mesh")
    vertex_lines, face_lines = (re.findall(rb"\n[ \t]*%s(?!\S)(.*)" % key, text) for key in (b"v", b"f"))
    vertices = Rows.of(b"\n".join(vertex_lines))
    faces = Rows.of(re.sub(rb"/\S*", b"", b"\n".join(face_lines)), int)
    if (len(vertices), len(faces)) != (len(vertex_lines), len(face_lines)):
        raise InputError("it has a 'v' or an 'f' without numbers, so it seems to be cut short")
    corners = faces.values - 1
    if (relative := faces.values < 0).any():
        is_vertex = np.array(re.findall(rb"\n[ \t]*([vf])\s", text.replace(b"\n", b" \n"))) == b"v"
        so_far = np.repeat(np.cumsum(is_vertex)[~is_vertex], faces.sizes)
        corners[relative] = (so_far + faces.values)[relative]
    points = in_space(vertices.first(2 if (vertices.sizes == 2).all() else 3, "vertex"))
    polygons = Polygons(points, faces.sizes, corners)
    _check_obj_is_whole(content, polygons)
    return polygons


def _check_obj_is_whole(content: bytes, polygons: Polygons) -> None:
    """Use what signs there are: the format has neither a count nor an end mark."""
    declared = re.search(rb"# Faces: (\d+)", content[:2000])  # as MeshLab writes it
    if declared and int(declared[1]) > len(polygons.sizes):
        raise InputError(f"{CUT_SHORT} (if not, delete the comment {declared[0].decode()!r})")
    if re.fullmatch(rb"\s*[vf][^#]*", content[max(content.rfind(b"\n"), content.rfind(b"\r")) + 1 :]):
        check_last_corner(content, polygons, first_index=1)
        tails, heads = polygons.corners, following(polygons)
        edges = np.minimum(tails, heads) * len(polygons.points) + np.maximum(tails, heads)
        if (np.unique(edges, return_counts=True)[1] == 1).any():
            warnings.warn("its last line is unfinished and its surface is open: it may be cut short", stacklevel=1)


def read_off(content: bytes) -> Polygons:
    """Read OFF and its kinds with colours, normals or texture coordinates, which follow on the same line."""
    text = plain_lines(content)
    header = re.match(rb"\s*(?:(?:ST)?C?N?OFF|(?=\d))(?!\s*BINARY)", text, re.IGNORECASE)
    if not header:
        raise InputError("it does not start as a three-dimensional OFF text file does")
    rows = Rows.of(text[header.end() :])
    if len(rows) == 0 or rows.sizes[0] < 2:
        raise InputError(CUT_SHORT)
    n_vertices, n_faces = whole(rows.values[:2])
    vertices, faces = rows[1 : 1 + n_vertices], rows[1 + n_vertices :]
    if len(faces) >= n_faces and (faces.values[faces.starts] < faces.sizes)[:n_faces].all():
        if (faces.sizes[n_faces:] > 3).any():  # edges may follow
            raise InputError(f"it declares {n_faces:,} faces and holds {len(faces):,}")
        sizes = whole(rows.values[faces.starts[:n_faces]])
        corners = whole(rows.values[runs(faces.starts[:n_faces] + 1, sizes)])
        polygons = Polygons(vertices.first(3, "vertex"), sizes, corners)
    else:
        # Without colours, lines may break anywhere.
        points, lists = np.split(rows.values[3:], [3 * n_vertices])
        sizes, corners = counted_lists(whole(lists), n_faces)
        polygons = Polygons(points.reshape(-1, 3), sizes, corners)
    check_last_corner(content, polygons)
    return polygons


def check_last_corner(content: bytes, polygons: Polygons, first_index: int = 0) -> None:
    """Refuse a text that stops in the number of its last corner, if more digits would fit better."""
    if len(polygons.sizes) < 2 or polygons.sizes.min() < 3:
        return
    corners, size = polygons.corners, polygons.sizes[-1]
    digits = str(corners[-1] + first_index)
    if content[-40:].rsplit(maxsplit=1)[-1] != digits.encode() or content[-1:].isspace():
        return
    tails, heads = corners[:-size], following(polygons)[:-size]
    # A vertex fits by each edge that it shares with other faces, and a little by being in no face so far.
    fit = np.where(np.isin(np.arange(len(polygons.points)), corners), 0, 0.5)
    for end in (corners[-2], corners[-size]):
        fit[np.union1d(heads[tails == end], tails[heads == end])] += 1
    better = np.setdiff1d(np.flatnonzero(fit > fit[corners[-1]]), corners[-size:])
    if any(str(vertex + first_index).startswith(digits) for vertex in better):
        raise InputError("it seems to be cut short within its last number (if not, end its last line)")
