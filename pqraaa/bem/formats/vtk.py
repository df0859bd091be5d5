"""VTK's cells, and its legacy format for polygonal data and unstructured grids: text and binary, up to 5.1."""

import re

import numpy as np

from pqraaa.bem.formats.scanning import CUT_SHORT, Cursor, counted_lists, runs
from pqraaa.bem.formats.text import check_last_corner
from pqraaa.bem.polygons import Polygons, warn_of_curved
from pqraaa.core.types import Array
from pqraaa.errors import InputError

STRIP, POLYGON, _PIXEL = 6, 7, 8
_FLAT = [5, STRIP, POLYGON, _PIXEL, 9]
_CURVED_TRIANGLES, _CURVED_QUADS, _CURVED_POLYGON = [22, 34, 69, 76], [23, 28, 30, 70, 77], 36
_NO_SURFACES = [*range(5), *range(10, 17), 21, *range(24, 28), 29, 31, 32, 33, 35, 37, 41, 42, 68, *range(71, 76)]
_NO_SURFACES += range(78, 82)
_ALIASES = {"float": "f4", "int": "i4", "unsigned_int": "u4", "long": "i8", "unsigned_long": "u8", "idtype": "i4"}
_SECTION = rb"(?<=\s)(POINTS|POLYGONS|TRIANGLE_STRIPS|CELLS|CELL_TYPES|POINT_DATA|CELL_DATA)[ \t]+(\d+)[ \t]*(\w*)"


def surface(points: Array, types: Array, sizes: Array, nodes: Array) -> Polygons:
    """Return the cells that are surfaces, from the type and size of every cell and the nodes of all."""
    if len(types) != len(sizes) or sizes.sum() != len(nodes) or (sizes < 0).any():
        raise InputError("the types, sizes and nodes of its cells do not match; it may be cut short")
    kept = ~np.isin(types, _NO_SURFACES)
    types, starts, sizes = types[kept], (np.cumsum(sizes) - sizes)[kept], sizes[kept]
    curved = [np.isin(types, _CURVED_TRIANGLES), np.isin(types, _CURVED_QUADS), types == _CURVED_POLYGON]
    if len(unknown := types[~np.isin(types, _FLAT) & ~np.any(curved, axis=0)]):
        raise InputError(f"it has cells of the unknown type {unknown[0]}")
    n_corners = np.minimum(sizes, np.select(curved, [3, 4, sizes // 2], sizes))
    warn_of_curved(np.count_nonzero(n_corners < sizes))

    # A strip is a triangle from each node on, and every other one runs backwards.
    pieces = np.where(types == STRIP, np.maximum(sizes - 2, 0), 1)
    faces, step = np.repeat(np.arange(len(types)), pieces), runs(np.zeros_like(pieces), pieces)
    in_strip = types[faces] == STRIP
    sizes = np.where(in_strip, 3, n_corners[faces])
    corners, firsts = nodes[runs(starts[faces] + step, sizes)], np.cumsum(sizes) - sizes
    swapped = np.append(firsts[step % 2 == 1], firsts[types[faces] == _PIXEL] + 2)
    corners[swapped], corners[swapped + 1] = corners[swapped + 1], corners[swapped]
    # Strips turn by repeating a node.
    a, b, c = corners[firsts[in_strip] + np.arange(3)[:, None]]
    real = ~in_strip
    real[in_strip] = (a != b) & (b != c) & (c != a)
    return Polygons(points, sizes[real], corners[np.repeat(real, sizes)], faces[real])


def read_vtk(content: bytes) -> Polygons | None:
    """Read a legacy file as far as its point and cell data; return None for other kinds of data set."""
    header = re.search(rb"\n\s*(ASCII|BINARY)\s+DATASET\s+(POLYDATA|UNSTRUCTURED_GRID)", content[:2000], re.IGNORECASE)
    if not header:
        return None
    cursor = Cursor(content, header[1].upper() == b"BINARY")
    cursor.place = header.end()
    points, none = np.empty((0, 3)), np.empty(0, int)
    types, sizes, nodes = [none], [none], [none]
    while (section := cursor.find(_SECTION)) and not section[1].upper().endswith(b"_DATA"):
        name, count = section[1].upper(), int(section[2])
        if name == b"POINTS":
            points = cursor.take(3 * count, _dtype(section[3])).reshape(-1, 3)
        elif name == b"CELL_TYPES":
            types.append(cursor.take(count, ">i4"))
        else:
            new_sizes, new_nodes = _cells(cursor, count, int(section[3] or -1))
            sizes.append(new_sizes)
            nodes.append(new_nodes)
            if name != b"CELLS":
                types.append(np.full(len(new_sizes), POLYGON if name == b"POLYGONS" else STRIP))
    if not section and re.match(rb"\s*[-+\d]", content[cursor.place : cursor.place + 100]):
        raise InputError("it holds more than it declares")
    polygons = surface(points, np.concatenate(types), np.concatenate(sizes), np.concatenate(nodes))
    if not cursor.binary and header[2].upper() == b"POLYDATA":
        check_last_corner(content, polygons)
    return polygons


def _dtype(name: bytes) -> np.dtype:
    plain = name.decode().lower().removeprefix("vtk").removeprefix("type")
    return np.dtype(_ALIASES.get(plain, plain)).newbyteorder(">")


def _cells(cursor: Cursor, count: int, length: int) -> tuple[Array, Array]:
    """Return the size of each cell, and the nodes of all."""
    if cursor.content[cursor.place : cursor.place + 100].lstrip().upper().startswith(b"OFFSETS"):
        return np.diff(_named_array(cursor, b"OFFSETS", count)), _named_array(cursor, b"CONNECTIVITY", length)
    return counted_lists(cursor.take(length, ">i4"), count)


def _named_array(cursor: Cursor, name: bytes, count: int) -> Array:
    line = cursor.find(name + rb"[ \t]+(\w+)")
    if not line:
        raise InputError(CUT_SHORT)
    return cursor.take(count, _dtype(line[1]))
