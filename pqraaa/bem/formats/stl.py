"""STL, text and binary. Vertices are numbered as they first appear, as by meshio and so by bempp-cl."""

import re

import numpy as np

from pqraaa.bem.formats.scanning import CUT_SHORT, Rows, first_equal_row, plain_lines
from pqraaa.bem.polygons import Polygons
from pqraaa.core.types import Array
from pqraaa.errors import InputError

_HEADER = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])


def read_stl(content: bytes) -> Polygons:
    """Read the facets of all solids. The order of the corners gives the normal; the stored one is often zero."""
    # Binary files may start with "solid" too, but their count has a zero byte, short of 16 million triangles.
    count = int.from_bytes(content[_HEADER - 4 : _HEADER], "little")
    binary = b"\0" in content[:_HEADER] or len(content) == _HEADER + count * _FACET.itemsize
    places = _binary_corners(content, count) if binary else _text_corners(content)
    first = first_equal_row(places)
    new = first == np.arange(len(places))
    return Polygons(places[new], np.full(len(places) // 3, 3), (np.cumsum(new) - 1)[first])


def _binary_corners(content: bytes, count: int) -> Array:
    held = (len(content) - _HEADER) // _FACET.itemsize
    if held != count:
        raise InputError(CUT_SHORT if held < count else f"it declares {count:,} facets and holds {held:,}")
    return np.frombuffer(content, _FACET, count, _HEADER)["corners"].reshape(-1, 3)


def _text_corners(content: bytes) -> Array:
    text = plain_lines(content).lower().rstrip()
    if not re.match(rb"\s*end ?solid", text[text.rfind(b"\n") + 1 :]):
        raise InputError("it does not end with 'endsolid', so it is cut short or is not an STL file")
    corners = Rows.of(b"\n".join(re.findall(rb"\n[ \t]*vertex(.*)", text)))
    facets = len(re.findall(rb"\n[ \t]*facet", text))
    if len(corners) != 3 * facets:
        raise InputError(f"it has {len(corners):,} vertices for {facets:,} facets, not three for each")
    return corners.first(3, "vertex")
