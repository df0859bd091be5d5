"""Gmsh's formats 2 and 4, text and binary. Vertices are numbered in the order of the file, not by their tags."""

import re
from dataclasses import dataclass

import numpy as np

from pqraaa.bem.formats.scanning import CUT_SHORT, Cursor, Rows, first_equal_row, places_of, runs, whole
from pqraaa.bem.polygons import Polygons, warn_of_curved
from pqraaa.core.types import Array
from pqraaa.errors import InputError

# Element type: number of nodes. The corners come first.
# fmt: off
_TRIANGLES = {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21, 42: 28, 43: 36, 44: 45, 45: 55, 46: 66}
_QUADS = {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20, 47: 49, 48: 64, 49: 81, 50: 100, 51: 121}
_POINTS_AND_LINES = {15: 1, 1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11}
_VOLUMES = {
    4: 4, 5: 8, 6: 6, 7: 5, 11: 10, 12: 27, 13: 18, 14: 14, 17: 20, 18: 15, 19: 13, 29: 20, 30: 35, 31: 56, 32: 22,
    33: 28, 71: 84, 72: 120, 73: 165, 74: 220, 75: 286, 90: 40, 91: 75, 92: 64, 93: 125, 94: 216, 95: 343, 96: 512,
    97: 729, 98: 1000, 99: 32, 106: 126, 107: 196, 108: 288, 109: 405, 110: 550, 118: 30, 119: 55, 137: 16,
}
# fmt: on
_NODES = _TRIANGLES | _QUADS | _POINTS_AND_LINES | _VOLUMES


@dataclass(frozen=True)
class _Elements:
    """For each element, its type, its physical group or 0, and where its node tags start in `values`."""

    types: Array
    groups: Array
    starts: Array
    values: Array


def read_gmsh(content: bytes) -> Polygons | None:
    """Read the triangles and quadrilaterals; return None for another version, or another program's .msh file."""
    header = re.search(rb"\$MeshFormat\s+([24](?:\.\d)?)\s+([01])\s+([48])\s*?\n(.{4})", content, re.DOTALL)
    if not header or header.group(1, 2) == (b"4.0", b"1"):
        return None
    binary = header[2] == b"1"
    if binary and header[4] != b"\1\0\0\0":
        raise InputError("it is not little-endian; save it as text")
    nodes, elements = (Cursor(_section(content, name), binary) for name in ("(?:Parametric)?Nodes", "Elements"))
    if header[1].startswith(b"4"):
        size_t = f"<i{header[3].decode()}"
        # Gmsh calls 4.0 "4", and others so call 4.1, whose sections start with four numbers, not two.
        old = not binary and re.match(rb"\s*\d+ +\d+ *\r?\n", nodes.content)
        tags, points = _nodes_40(nodes) if old else _nodes_41(nodes, size_t)
        found = _elements_4(elements, elements.take(2 if old else 4, size_t)[0], size_t)
    else:
        if b"$ParametricNodes" in content and binary:
            raise InputError("it has parametric nodes; save it without them, as text, or in format 4.1")
        tags, points = _nodes_2(nodes)
        found = _binary_elements_2(elements) if binary else _text_elements_2(elements)
    if b"$PartitionedEntities" in content and np.isin(found.types, list(_VOLUMES)).any():
        raise InputError("it is a partitioned volume mesh, with faces between the parts; save it unpartitioned")
    return _surface(tags, points, found)


def _section(content: bytes, name: str) -> bytes:
    starts = list(re.finditer(rb"\$(%s)[ \t\r]*\n" % name.encode(), content))
    if len(starts) > 1:
        raise InputError(f"it has {len(starts)} sections ${starts[0][1].decode()}; save it as one mesh")
    end = content.find(b"$End" + starts[0][1], starts[0].end()) if starts else -1
    if end < 0:
        raise InputError("it lacks the nodes, the elements or their end, so it seems to be cut short")
    return content[starts[0].end() : end]


def _n_nodes(element_type: int) -> int:
    if element_type not in _NODES:
        raise InputError(f"it has elements of the unknown type {element_type}; save it with first-order elements")
    return _NODES[element_type]


def _counted(section: Cursor) -> tuple[int, bytes]:
    """Return the count on the first line of a section of format 2, and the rest."""
    count, _, rest = section.content.lstrip().partition(b"\n")
    return int(count), rest


def _lines_2(section: Cursor, kind: type[int] | type[float], what: str) -> Rows:
    count, text = _counted(section)
    rows = Rows.of(text, kind)
    if len(rows) != count:
        raise InputError(f"it declares {count:,} {what} and holds {len(rows):,}")
    return rows


def _nodes_2(section: Cursor) -> tuple[Array, Array]:
    if not section.binary:
        table = _lines_2(section, float, "nodes").first(4, "node")
        return whole(table[:, 0]), table[:, 1:]
    count, data = _counted(section)
    table = np.frombuffer(data, [("tag", "<i4"), ("point", "<f8", 3)], count)
    return table["tag"], table["point"]


def _text_elements_2(section: Cursor) -> _Elements:
    rows = _lines_2(section, int, "elements")
    _, types, n_tags, group = rows.first(4, "element").T
    for element_type in np.unique(types):
        if len(bad := np.flatnonzero((types == element_type) & (rows.sizes != 3 + n_tags + _n_nodes(element_type)))):
            raise InputError(f"element {rows.values[rows.starts[bad[0]]]} has the wrong number of nodes for its type")
    return _Elements(types, group * (n_tags > 0), rows.starts + 3 + n_tags, rows.values)


def _binary_elements_2(section: Cursor) -> _Elements:
    left, data = _counted(section)
    values = np.frombuffer(data, "<i4", len(data) // 4)
    # Gmsh gives each element a block of its own, so this loop must be cheap.
    blocks, place, words = [], 0, values.data
    while left > 0:
        element_type, count, n_tags = words[place : place + 3]
        length = 1 + n_tags + _n_nodes(element_type)
        blocks += [element_type, count, n_tags, length, place + 3]
        place, left = place + 3 + count * length, left - count
        if count < 0 or n_tags < 0 or place > len(words):
            raise InputError(CUT_SHORT)
    table = np.array(blocks, int).reshape(-1, 5)
    types, _, tag_counts, lengths, firsts = np.repeat(table, table[:, 1], axis=0).T
    starts = firsts + lengths * runs(np.zeros(len(table), int), table[:, 1]) + 1
    return _Elements(types, values[starts] * (tag_counts > 0), starts + tag_counts, values)


def _nodes_40(section: Cursor) -> tuple[Array, Array]:
    tables = [np.empty((0, 4))]
    for _ in range(section.take(2, int)[0]):
        _, dimension, parametric, count = section.take(4, int)
        width = 4 + dimension * parametric
        tables.append(section.take(count * width, float).reshape(count, width)[:, :4])
    table = np.concatenate(tables)
    return whole(table[:, 0]), table[:, 1:]


def _nodes_41(section: Cursor, size_t: str) -> tuple[Array, Array]:
    tags, points = [np.empty(0, int)], [np.empty((0, 3))]
    for _ in range(section.take(4, size_t)[0]):
        dimension, _, parametric = section.take(3, "<i4")
        count, width = section.take(1, size_t)[0], 3 + dimension * parametric
        tags.append(section.take(count, size_t))
        points.append(section.take(count * width, "<f8").reshape(count, width)[:, :3])
    return np.concatenate(tags), np.concatenate(points)


def _elements_4(section: Cursor, n_blocks: int, size_t: str) -> _Elements:
    types, counts, values = [], [], [np.empty(0, int)]
    for _ in range(n_blocks):
        types.append(section.take(3, "<i4")[2])
        counts.append(section.take(1, size_t)[0])
        values.append(section.take(counts[-1] * (1 + _n_nodes(types[-1])), size_t))
    if section.content[section.place :].strip():
        raise InputError("it holds more elements than it declares")
    lengths = np.repeat([1 + _NODES[element_type] for element_type in types], counts).astype(int)
    starts = np.cumsum(lengths) - lengths + 1
    return _Elements(np.repeat(types, counts), np.zeros_like(starts), starts, np.concatenate(values))


def _surface(tags: Array, points: Array, elements: _Elements) -> Polygons:
    on_surface = np.isin(elements.types, list(_TRIANGLES | _QUADS))
    types, groups, starts = elements.types[on_surface], elements.groups[on_surface], elements.starts[on_surface]
    sizes = np.where(np.isin(types, list(_QUADS)), 4, 3)
    warn_of_curved(np.count_nonzero(types > 3))
    faces = np.arange(len(sizes))
    if len(np.unique(groups)) > 1:
        # Format 2 repeats an element for each physical group that it is in.
        nodes = elements.values[starts[:, None] + np.minimum(np.arange(4), sizes[:, None] - 1)]
        nodes[sizes == 3, 3] = -1
        first = first_equal_row(np.sort(nodes, axis=1))
        faces = faces[(first == faces) | (groups[first] == groups)]
    return Polygons(points, sizes[faces], places_of(tags, elements.values[runs(starts[faces], sizes[faces])]), faces)
