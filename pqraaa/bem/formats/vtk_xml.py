"""VTK's XML files of polygonal data (.vtp) and unstructured grids (.vtu), in any number of pieces."""

import base64
import lzma
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from pqraaa.bem.formats.scanning import CUT_SHORT, numbers, whole
from pqraaa.bem.formats.vtk import POLYGON, STRIP, surface
from pqraaa.bem.polygons import Polygons, in_space
from pqraaa.core.types import Array
from pqraaa.errors import InputError

_DECOMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    "vtkZLibDataCompressor": zlib.decompress,
    "vtkLZMADataCompressor": lzma.decompress,
}


def read_vtk_xml(content: bytes) -> Polygons:
    """Read points and cells. The points of each piece follow those of the one before."""
    file = _File.of(content)
    points, none = [np.empty((0, 3))], np.empty(0, int)
    types, sizes, nodes = [none], [none], [none]
    for piece in file.root.iter("Piece"):
        for name, cell_type in (("Polys", POLYGON), ("Strips", STRIP), ("Cells", None)):
            if count := int(piece.get(f"NumberOf{name}", 0)):
                path = f"{name}/DataArray[@Name='%s']"
                ends = whole(file.array(piece, path % "offsets", count))
                sizes.append(np.diff(ends, prepend=0))
                nodes.append(whole(file.array(piece, path % "connectivity", ends[-1])) + sum(map(len, points)))
                types.append(np.full(count, cell_type) if cell_type else file.array(piece, path % "types", count))
        if count := int(piece.get("NumberOfPoints", 0)):
            width = 3 if piece.find("Points/DataArray[@NumberOfComponents='2']") is None else 2
            points.append(in_space(file.array(piece, "Points/DataArray", width * count).reshape(-1, width)))
    return surface(np.concatenate(points), np.concatenate(types), np.concatenate(sizes), np.concatenate(nodes))


@dataclass(frozen=True)
class _File:
    """The XML tree, and apart from it the appended data, which are no XML if they are `raw`."""

    root: Element
    appended: bytes
    raw: bool

    @classmethod
    def of(cls, content: bytes) -> "_File":
        appended = b""
        if start := re.search(rb"<AppendedData([^>]*)>\s*_", content):
            end = content.rfind(b"</AppendedData>")
            if end < 0:
                raise InputError(CUT_SHORT)
            content, appended = content[: start.end()] + content[end:], content[start.end() : end]
        try:
            root = fromstring(re.sub(rb"\A\s*<\?xml.*?\?>", b"", content).decode(errors="replace"))
        except ParseError as error:
            raise InputError(f"it is cut short, or is not XML ({error})") from None
        return cls(root, appended, start is not None and b"raw" in start[1])

    def array(self, piece: Element, path: str, count: int) -> Array:
        """Return the array at `path`, which must have `count` numbers."""
        element = piece.find(path)
        if element is None:
            raise InputError(f"it lacks {path}")
        dtype, text = (
            self._dtype(element.attrib["type"]),
            "".join([element.text or "", *(e.tail or "" for e in element)]),
        )
        match element.get("format", "ascii"):
            case "ascii":
                values = numbers(text.encode()).astype(dtype) if dtype.kind == "f" else numbers(text.encode(), int)
            case "binary":
                values = np.frombuffer(self._unpacked("".join(text.split()).encode(), raw=False), dtype)
            case _:
                values = np.frombuffer(self._unpacked(self.appended[int(element.attrib["offset"]) :], self.raw), dtype)
        if len(values) != count:
            raise InputError(f"it declares {count:,} numbers for {path} and holds {len(values):,}")
        return values

    def _dtype(self, name: str) -> np.dtype:
        return np.dtype(name.lower()).newbyteorder(">" if self.root.get("byte_order") == "BigEndian" else "<")

    def _unpacked(self, data: bytes, raw: bool) -> bytes:
        """Return the bytes of the array that `data` starts with, after a header of their lengths."""
        word = self._dtype(self.root.get("header_type", "UInt32"))
        first = int(np.frombuffer(_leading(data, word.itemsize, raw), word)[0])
        compressor = self.root.get("compressor")
        if not compressor:
            return _leading(data, word.itemsize + first, raw)[word.itemsize :]
        if compressor not in _DECOMPRESSORS:
            raise InputError(f"it is compressed by {compressor}; save it with zlib or without compression")
        start = (3 + first) * word.itemsize
        bounds = start + np.cumsum([0, *np.frombuffer(_leading(data, start, raw), word)[3:].tolist()])
        data = _leading(data, bounds[-1], raw)
        return b"".join(_DECOMPRESSORS[compressor](data[a:b]) for a, b in pairwise(bounds))


def _leading(data: bytes, length: int, raw: bool) -> bytes:
    """Return the first bytes of data that are raw or base64, where header and body may be encoded apart."""
    if not raw:
        data = b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", data[: 4 * (length // 3 + 2)])))
    if len(data) < length:
        raise InputError(CUT_SHORT)
    return data[:length]
