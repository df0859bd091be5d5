"""Abaqus and Nastran input, as far as meshio needs help: it passes over what moves nodes or adds elements."""

import os
import re
import warnings
from pathlib import Path

from pqraaa.errors import InputError

_CURE = "which is not read; export the surface in another format, such as STL or Gmsh's"
_ABAQUS = {
    rb"^\*NODE *(?:,.*)?$(?s:.*)^\*NODE *(?:,|$)": "more than one *NODE block, as of several parts",
    rb"^\*INSTANCE\b(?s:.*)^\*INSTANCE\b": "more than one *INSTANCE",
    rb"^\*SYSTEM\b.*\n *[-+.\d]|^\*NODE *,.*SYSTEM *= *[CS]": "nodes in a coordinate SYSTEM of their own",
    rb"^\*(?:NGEN|NFILL|NCOPY|NMAP|ELGEN|ELCOPY)\b": "a generating keyword such as *NGEN, *NCOPY or *ELGEN",
    rb"^\*(?:NODE|ELEMENT) *,.*INPUT *=": "nodes or elements in an INPUT file",
}
_NASTRAN = {
    rb"^ *INCLUDE\b": "an INCLUDE without quotes, or a circle of them",
    rb"^C(?:TRIA|QUAD)\w*\*": "elements in large fields",
    # The third field, between commas, of 8 characters, or of 16.
    rb"^(?:GRID|GRDSET)\*? *,[^,\n]*, *0*[1-9]|^(?:GRID {4}|GRDSET  )[^,\n]{8}[ 0]{0,7}[1-9]"
    rb"|^GRID\* {3}[^,\n]{16}[ 0]{0,15}[1-9]": "a GRID in a coordinate system (CP) of its own",
}
_CORNERS = {b"CTRIA[3R]": 3, b"CQUAD[4R]": 4}
_INCLUDE, _DEEPEST = re.compile(rb"(?im)^ *INCLUDE\s*['\"]([^'\"]*)['\"].*"), 10


def readable_deck(path: Path, content: bytes) -> bytes:
    """Return what to give meshio in place of a file's content, or refuse it."""
    if (suffix := path.suffix.lower()) == ".inp":
        _refuse(_ABAQUS, text := re.sub(rb"(?m)^\*\*.*\n|\r", b"", content).upper())
        if re.search(rb"(?m)^\*INSTANCE\b.*\n[-+.\d, E]*[1-9]", text):
            warnings.warn("its *INSTANCE is moved or turned, but is read in the part's own coordinates", stacklevel=1)
    elif suffix in (".bdf", ".fem", ".nas"):
        bulk = _with_includes(path, re.split(rb"(?i)BEGIN BULK", content, maxsplit=1)[-1]).upper().expandtabs()
        _refuse(_NASTRAN, bulk)
        for card, count in _CORNERS.items():  # an angle and an offset may follow the corners
            bulk = re.sub(rb"(?m)^(%s *(?:,[^,\r\n]*){%d}),.*" % (card, 2 + count), rb"\1", bulk)
            bulk = re.sub(rb"(?m)^(%s  [^,\r\n]{%d})[^,\n]*$" % (card, 8 * (2 + count)), rb"\1", bulk)
        return b"BEGIN BULK\n" + bulk
    return content


def _with_includes(path: Path, bulk: bytes) -> bytes:
    def included(match: re.Match[bytes]) -> bytes:
        name = os.fsdecode(re.sub(rb"\s*\n\s*", b"", match[1]))
        try:
            return (path.parent / name).read_bytes()
        except OSError as error:
            warnings.warn(f"its INCLUDE {name!r} is left out, with any elements in it ({error.strerror})", stacklevel=1)
            return b""

    for _ in range(_DEEPEST):
        bulk = _INCLUDE.sub(included, bulk)
    return bulk


def _refuse(faults: dict[bytes, str], text: bytes) -> None:
    for pattern, what in faults.items():
        if re.search(pattern, text, re.MULTILINE):
            raise InputError(f"it has {what}, {_CURE}")
