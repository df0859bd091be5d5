"""Stanford PLY, text and binary of either byte order, with any further elements and properties."""

import re
from dataclasses import dataclass, field

import numpy as np

from pqraaa.bem.formats.scanning import CUT_SHORT, numbers, runs, whole
from pqraaa.bem.formats.text import check_last_corner
from pqraaa.bem.polygons import Polygons, in_space
from pqraaa.core.types import Array
from pqraaa.errors import InputError

_ALIASES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4"}
_BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}


@dataclass(frozen=True)
class _Property:
    name: str
    dtype: np.dtype
    size_dtype: np.dtype | None  # of a list


@dataclass(frozen=True)
class _Element:
    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)


class _Body:
    """What follows the header, as a row of units: the bytes of a binary file, or the numbers of a text."""

    def __init__(self, content: bytes, binary: bool) -> None:
        self.binary = binary
        self.units = np.frombuffer(content, np.uint8) if binary else numbers(content)
        self._views: dict[np.dtype, Array] = {}

    def width(self, dtype: np.dtype) -> int:
        return dtype.itemsize if self.binary else 1

    def view(self, dtype: np.dtype) -> Array:
        """Return for every unit the number that would start there."""
        if self.binary and dtype not in self._views:
            length = max(len(self.units) - dtype.itemsize + 1, 0)
            self._views[dtype] = np.ndarray(length, dtype, self.units, strides=1)
        return self._views.get(dtype, self.units)


def read_ply(content: bytes) -> Polygons:
    """Read x, y and z of the element "vertex", and the list of corners of the element "face"."""
    binary, elements, start = _header(content)
    body, place = _Body(content[start:], binary), 0
    points, sizes, corners = np.empty((0, 3)), np.empty(0, int), np.empty(0, int)
    for element in elements:
        rows, place = _row_starts(body, element, place)
        if element.name == "vertex":
            axes = "xyz" if any(prop.name == "z" for prop in element.properties) else "xy"
            points = np.stack([_values(body, element, rows, axis)[1] for axis in axes], axis=1)
        elif element.name == "face" and element.count:
            sizes, corners = _values(body, element, rows, "vertex_indices", "vertex_index")
        elif element.name == "tristrips" and element.count:
            raise InputError("it has triangle strips; export it with faces")
    polygons = Polygons(in_space(points), sizes, whole(corners))
    if len(body.units) - place > (2 if binary else 0):  # some programs end binary data with a line break
        raise InputError("it holds more than its header declares")
    if not binary:
        check_last_corner(content, polygons)
    return polygons


def _header(content: bytes) -> tuple[bool, list[_Element], int]:
    """Return whether the body is binary, its elements, and where it starts."""
    start = re.match(rb"\s*ply[ \t]*(\r\n|\n|\r)", content, re.IGNORECASE)
    end = start and re.search(rb"[\r\n]\s*end_header[ \t]*(\r?\n|\r)", content)
    if not end:
        raise InputError("it has no header from 'ply' to 'end_header'")
    order = "="
    elements: list[_Element] = []
    for line in content[: end.start()].decode("latin-1").lower().splitlines():
        match line.split():
            case ["format", name, *_]:
                order = _BYTE_ORDERS[name]
            case ["element", name, count]:
                elements.append(_Element(name, int(count)))
            case ["property", "list", size_type, value_type, name]:
                elements[-1].properties.append(_Property(name, _dtype(value_type, order), _dtype(size_type, order)))
            case ["property", value_type, name, *_]:
                elements[-1].properties.append(_Property(name, _dtype(value_type, order), None))
    return order != "=", elements, end.end()


def _dtype(name: str, order: str) -> np.dtype:
    return np.dtype(order + np.dtype(_ALIASES.get(name, name)).str[1:])


def _row_starts(body: _Body, element: _Element, place: int) -> tuple[Array, int]:
    """Return where each row of an element starts, and where the element ends."""
    if element.count == 0 or not element.properties:
        return np.empty(0, int), place
    if not 0 < element.count <= len(body.units) - place:
        raise InputError(CUT_SHORT)
    try:
        # Mostly all rows are as long as the first. Where they are not, only a walk finds them.
        length = _skip(body, element.properties, place) - place
        bounds = place + length * np.arange(element.count + 1)
        if not _rows_fit(body, element, bounds):
            for row in range(element.count):
                bounds[row + 1] = place = _skip(body, element.properties, place)
    except IndexError:
        raise InputError(CUT_SHORT) from None
    if bounds[-1] > len(body.units):
        raise InputError(CUT_SHORT)
    return bounds[:-1], int(bounds[-1])


def _rows_fit(body: _Body, element: _Element, bounds: Array) -> bool:
    """Return whether every list has the size that it has in the first row, if the rows start at `bounds`."""
    if bounds[-1] > len(body.units):
        return False
    for number, prop in enumerate(element.properties):
        if prop.size_dtype:
            offset = _skip(body, element.properties[:number], int(bounds[0])) - bounds[0]
            sizes = body.view(prop.size_dtype)[bounds[:-1] + offset]
            if (sizes != sizes[0]).any():
                return False
    return True


def _skip(body: _Body, properties: list[_Property], place: int) -> int:
    for prop in properties:
        size = 1
        if prop.size_dtype:
            size = int(body.view(prop.size_dtype)[place])
            place += body.width(prop.size_dtype)
        place += size * body.width(prop.dtype)
    return place


def _values(body: _Body, element: _Element, places: Array, *names: str) -> tuple[Array, Array]:
    """Return how many numbers a property has in each of the rows at `places`, and all those numbers."""
    for prop in element.properties:
        sizes = np.ones(len(places), int)
        if prop.size_dtype:
            sizes = whole(body.view(prop.size_dtype)[places])
            places = places + body.width(prop.size_dtype)
        if prop.name in names:
            values = body.view(prop.dtype)[runs(places, sizes, body.width(prop.dtype))]
            return sizes, values.astype(prop.dtype) if prop.dtype.kind == "f" else values
        places = places + sizes * body.width(prop.dtype)
    raise InputError(f"its element {element.name!r} has no property {names[0]!r}")
