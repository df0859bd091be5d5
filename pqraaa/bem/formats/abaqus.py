"""Abaqus input, flat or as an assembly. Vertices are numbered in the order of the file, instance after instance."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from pqraaa.bem.formats.decks import CURE, with_includes
from pqraaa.bem.formats.scanning import numbers, places_of, whole
from pqraaa.bem.polygons import Polygons, warn_of_curved
from pqraaa.core.types import Array
from pqraaa.errors import InputError

_INCLUDE = re.compile(rb'(?im)^\*INCLUDE *, *INPUT *= *"?([^"\r\n,]*?)"? *(?:,.*)?\r?$')
# Shells, membranes, rigid, interface and plane elements. The digit counts the nodes.
_SURFACE = re.compile(r"(?:S|DS|STRI|(?:M|SFM|R|F|ASI|ACIN)3D|(?:AC|DC)2D|CPS|CPEG?|CAX)([34689])(?:[A-Z].*|5)?")
_NO_SURFACE = re.compile(
    r"(?:C|AC|DC|DCC|COH|CIN|T|RB|CONN)3D.*|(?:T|R|RB|F|ASI|CONN)2D.*|(?:SC|B|PIPE|ELBOW|FRAME|[SMRF]AX)\d.*"
    r"|MASS|ROTARYI|HEATCAP|(?:SPRING|DASHPOT|GAP|JOINT|DCOUP).*"
)
_GENERATING = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")


@dataclass
class _Part:
    """Rows of a tag and three coordinates, and for each block of elements the tags of their corners."""

    nodes: list[Array] = field(default_factory=list)
    faces: list[Array] = field(default_factory=list)
    placement: list[Array] = field(default_factory=list)


def read_abaqus(content: bytes, folder: Path) -> Polygons:
    """Read the surface elements of every instance; of every part, if there is no assembly."""
    parts: dict[str, _Part] = {}
    instances: list[_Part] = []
    current = outside = _Part()
    n_curved = 0
    for keyword, options, lines in _blocks(with_includes(content, folder, _INCLUDE)):
        if keyword in _GENERATING or (keyword == "SYSTEM" and lines):
            raise InputError(f"it has *{keyword}, {CURE}")
        if keyword in ("NODE", "ELEMENT") and ("INPUT" in options or options.get("SYSTEM", "R") != "R"):
            raise InputError(f"it has *{keyword} with INPUT or SYSTEM, {CURE}")
        if keyword == "PART":
            current = parts[options["NAME"]] = _Part()
        elif keyword == "INSTANCE":
            part = parts[options["PART"]]
            instances.append(current := replace(part, nodes=[*part.nodes], faces=[*part.faces], placement=_rows(lines)))
        elif keyword in ("ENDPART", "ENDINSTANCE"):
            current = outside
        elif keyword == "NODE":
            current.nodes += [np.append(row, [0, 0, 0])[:4] for row in _rows(lines)]
        elif keyword == "ELEMENT" and (count := _n_nodes(options["TYPE"])):
            values = numbers(b" ".join(lines).replace(b",", b" "), int)
            if len(values) % (1 + count):
                raise InputError(f"an element of type {options['TYPE']} does not have {count} nodes")
            current.faces.append(values.reshape(-1, 1 + count)[:, 1 : 4 if count in (3, 6) else 5])
            n_curved += len(current.faces[-1]) * (count > 4)
    warn_of_curved(n_curved)
    return _joined([*(instances or parts.values()), outside])


def _blocks(content: bytes) -> Iterator[tuple[str, dict[str, str], list[bytes]]]:
    """Yield each keyword, its options and its lines of data. Neither case nor blanks count in the first two."""
    text = re.sub(rb"(?m)^[ \t]*\*\*.*\n?|\r", b"", content).upper()
    for block in re.split(rb"(?m)^[ \t]*\*", text)[1:]:
        head, *lines = re.sub(rb"\A((?:.*, *\n(?= *[A-Z]))+)", lambda m: m[1].replace(b"\n", b""), block).split(b"\n")
        keyword, *options = "".join(head.decode(errors="replace").split()).split(",")
        yield keyword, dict(option.partition("=")[::2] for option in options), list(filter(bytes.strip, lines))


def _rows(lines: list[bytes]) -> list[Array]:
    return [np.array([float(cell.strip().replace(b"D", b"E") or 0) for cell in line.split(b",")]) for line in lines]


def _n_nodes(element_type: str) -> int:
    """Return 0 for a point, a line or a volume."""
    if not (match := _SURFACE.fullmatch(element_type)) and not _NO_SURFACE.fullmatch(element_type):
        raise InputError(f"it has elements of the type {element_type}, {CURE}")
    return int(match[1]) if match else 0


def _joined(parts: list[_Part]) -> Polygons:
    points, sizes, corners = [np.empty((0, 3))], [np.empty(0, int)], [np.empty(0, int)]
    for part in parts:
        nodes = np.reshape(part.nodes, (-1, 4))
        tags = np.concatenate([np.empty(0, int), *part.faces], axis=None)
        corners.append(places_of(whole(nodes[:, 0]), tags) + sum(map(len, points)))
        sizes += [np.full(*faces.shape) for faces in part.faces]
        points.append(_placed(nodes[:, 1:], part.placement))
    return Polygons(np.concatenate(points), np.concatenate(sizes), np.concatenate(corners))


def _placed(points: Array, placement: list[Array]) -> Array:
    """An instance is moved by its first line, and then turned about the axis through two points, in degrees."""
    from scipy.spatial.transform import Rotation

    for line in placement[:1]:
        points = points + np.append(line, [0, 0])[:3]
    for line in placement[1:]:
        start, axis = line[:3], line[3:6] - line[:3]
        points = Rotation.from_rotvec(np.radians(line[6]) * axis / np.linalg.norm(axis)).apply(points - start) + start
    return points
