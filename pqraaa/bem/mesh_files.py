"""Reading a surface mesh from a file."""

import codecs
import lzma
import os
import warnings
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from pqraaa.bem.formats.abaqus import read_abaqus
from pqraaa.bem.formats.gmsh import read_gmsh
from pqraaa.bem.formats.nastran import read_nastran
from pqraaa.bem.formats.others import read_other
from pqraaa.bem.formats.ply import read_ply
from pqraaa.bem.formats.stl import read_stl
from pqraaa.bem.formats.text import read_obj, read_off
from pqraaa.bem.formats.vtk import read_vtk
from pqraaa.bem.formats.vtk_xml import read_vtk_xml
from pqraaa.bem.mesh import Mesh, store
from pqraaa.bem.polygons import Polygons, triangulate
from pqraaa.errors import InputError

_MARKS = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
# A reader that returns None leaves the file to meshio.
_READERS: dict[str, Callable[[bytes], Polygons | None]] = {
    ".msh": read_gmsh,
    ".obj": read_obj,
    ".off": read_off,
    ".ply": read_ply,
    ".stl": read_stl,
    ".vtk": read_vtk,
    ".vtp": read_vtk_xml,
    ".vtu": read_vtk_xml,
}
# These may include other files.
_DECKS = {".inp": read_abaqus, ".bdf": read_nastran, ".fem": read_nastran, ".nas": read_nastran}


def read_mesh(
    path: str | os.PathLike[str], *, split_quads: bool = False, orient: bool | Literal["keep"] = False
) -> Mesh:
    """Read the surface in a Gmsh, STL, OBJ, PLY, OFF, VTK, Abaqus or Nastran file, or in any other that meshio knows.

    Vertices and faces keep the order of the file, and unused vertices stay. Points, lines and volume cells are
    ignored. Curved (higher-order) elements are replaced by the flat ones through their corners, with a warning.
    An element that Gmsh repeats for each of its physical groups is taken once. A plane mesh gets z = 0.

    Parameters
    ----------
    split_quads
        Cut quadrilaterals and polygons into triangles; `face_map` tells where each came from. Otherwise they
        are refused, since cutting renumbers the surface. A quadrilateral is cut along the diagonal that gives
        the better triangles, and along that from its first corner if both are as good.
    orient
        True mends the normals, by `Mesh.oriented`. "keep" says that they are meant as they are, even if inward.

    Raises
    ------
    InputError
        With the file's name and the cause, if it cannot be read or `Mesh` refuses what it holds.
    """
    if orient not in (False, True, "keep"):
        raise InputError(f'orient: expected true, false or "keep", got {orient!r}')
    name = f"mesh file {path}"
    try:
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as remarks:
            polygons = _read_polygons(Path(path))
        triangles, face_map = triangulate(polygons, split_quads)
        if len(triangles) > len(polygons.sizes):
            name += ", after splitting"
        mesh = Mesh(polygons.points, triangles, keep_normals=orient == "keep")
        store(mesh, face_map=face_map)
        if orient and not mesh.keep_normals:
            mesh = mesh.oriented()
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    for remark in remarks:
        warnings.warn(f"mesh file {path}: {remark.message}", remark.category, stacklevel=2)
    return mesh


def _read_polygons(path: Path) -> Polygons:
    content, reader = _content(path), _READERS.get(path.suffix.lower())
    if deck := _DECKS.get(path.suffix.lower()):
        reader = partial(deck, folder=path.parent)
    try:
        with np.errstate(all="ignore"):  # what overflows is refused later, by number
            polygons = reader(content) if reader else None
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"it is damaged, or is not a {path.suffix} file ({type(error).__name__}: {error})") from None
    polygons = polygons or read_other(path, content)
    if len(polygons.sizes) == 0:
        raise InputError("it has no triangles or other faces, at most points, lines and volumes; export the surface")
    return polygons


def _content(path: Path) -> bytes:
    """Return the bytes of the file; a text loses its byte-order mark, and gets line feeds if it has none."""
    if not path.is_file():
        raise InputError("it is a folder" if path.is_dir() else "no such file")
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror})") from None
    if encoding := next((name for mark, name in _MARKS.items() if content.startswith(mark)), None):
        content = content.decode(encoding, errors="replace").encode()
    if not content or content.isspace():
        raise InputError("it is empty")
    if b"\n" not in content and b"\0" not in content:
        content = content.replace(b"\r", b"\n")
    return content
