"""Nastran bulk data, in small, large and free fields. Vertices are numbered in the order of the file."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pqraaa.bem.formats.decks import CURE, with_includes
from pqraaa.bem.formats.scanning import places_of
from pqraaa.bem.polygons import Polygons, warn_of_curved
from pqraaa.errors import InputError

_INCLUDE = re.compile(rb"(?im)^ *INCLUDE\s*(?:['\"]([^'\"]*)['\"]|(\S+)).*")
# The fields with an element's corners.
_CORNERS = dict.fromkeys(["CTRIA3", "CTRIAR", "CTRIA6", "CTRAX6"], slice(2, 5)) | {"CTRIAX6": slice(2, 8, 2)}
_CORNERS |= dict.fromkeys(["CQUAD4", "CQUADR", "CSHEAR", "CQUAD8", "CQUAD9", "CQUAD"], slice(2, 6))
_CURVED = ("CTRIA6", "CTRAX6", "CTRIAX6", "CQUAD8", "CQUAD9", "CQUAD")


def read_nastran(content: bytes, folder: Path) -> Polygons:
    """Read the GRID cards and the shell elements."""
    bulk = with_includes(re.split(rb"(?im)^ *BEGIN +BULK.*", content, maxsplit=1)[-1], folder, _INCLUDE)
    tags, points, faces, systems, default, n_curved = [], [], [], set(), "", 0
    for name, fields in _cards(bulk.decode("latin-1").upper()):
        if name == "GRID":
            tags.append(int(fields[0]))
            systems.add(fields[1])
            points.append([_real(text) for text in fields[2:5]])
        elif name == "GRDSET":
            default = fields[1]
        elif name in _CORNERS:
            faces.append([int(text) for text in fields[_CORNERS[name]]])
            n_curved += name in _CURVED
        elif name.startswith(("=", "BEGIN")) and not name.startswith("BEGIN BU"):
            raise InputError(f"it has {'replicated cards' if name[0] == '=' else 'superelements or modules'}, {CURE}")
    if any(int(system or default or 0) for system in systems):
        raise InputError(f"it has a GRID in a coordinate system (CP) of its own, {CURE}")
    warn_of_curved(n_curved)
    corners = places_of(np.array(tags, int), np.array([tag for face in faces for tag in face], int))
    return Polygons(np.reshape(points, (-1, 3)), np.array(list(map(len, faces)), int), corners)


def _cards(text: str) -> Iterator[tuple[str, list[str]]]:
    """Yield each card's name, and the fields of all its lines: eight or more."""
    name, fields = "", list[str]()
    for whole_line in text.split("\n"):
        if not (line := whole_line.partition("$")[0].rstrip().expandtabs()):
            continue
        is_free = "," in line
        first = (line.partition(",")[0] if is_free else line[:8]).strip()
        count = 4 if "*" in first else 8
        if first and first[0] not in "+*":
            yield name, fields + [""] * 8
            if first.startswith("ENDDATA"):
                return
            name, fields = first.rstrip("* "), []
        cells = line.split(",")[1:] if is_free else [line[k : k + 64 // count] for k in range(8, 72, 64 // count)]
        fields += [cell.strip() for cell in (cells + [""] * count)[:count]]
    raise InputError("it has no ENDDATA, so it seems to be cut short")


def _real(text: str) -> float:
    """A blank is 0, and the letter of an exponent may be D, or be left out."""
    return float(re.sub(r"(?<=[\d.])D?(?=[-+])|D", "E", text.replace(" ", "")) or 0)
