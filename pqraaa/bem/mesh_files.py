"""Reading triangle meshes through meshio."""

import io
import os
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from pqraaa.bem.mesh import Mesh
from pqraaa.core.types import Array
from pqraaa.errors import InputError


def read_mesh(path: str | os.PathLike[str]) -> Mesh:
    """Read the triangles of a mesh file, in the file's order, in any format that meshio knows.

    Points, lines and volume cells are ignored. Curved (higher-order) triangles are replaced by the flat ones
    through their corners, with a warning. Quadrilaterals and polygons are refused: leaving them out would
    drop part of the surface, and cutting them would renumber it. A plane mesh gets z = 0.

    Raises
    ------
    InputError
        With the file's name and the cause, if it cannot be read or `Mesh` refuses what it holds.
    """
    path = Path(path)
    try:
        content = _read_quietly(path)
        triangles = _triangles(content.cells, path)
        points = np.asarray(content.points)
        if points.ndim == 2 and points.shape[1] == 2:
            points = np.pad(points, ((0, 0), (0, 1)))
        return Mesh(points, triangles)
    except InputError as error:
        raise InputError(f"mesh file {path}: {error}") from None


def _read_quietly(path: Path) -> Any:
    """Call meshio, which reports some faults by printing them and ending the program."""
    if not path.is_file():
        raise InputError("it is a folder" if path.is_dir() else "no such file")
    import meshio

    printed = io.StringIO()
    try:
        with redirect_stdout(printed), redirect_stderr(printed), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return meshio.read(path)
    except (Exception, SystemExit) as error:
        cause = printed.getvalue() if isinstance(error, SystemExit) else f"{type(error).__name__}: {error}"
        raise InputError(f"meshio cannot read it ({' '.join(cause.split())})") from None


def _triangles(blocks: list[Any], path: Path) -> Array:
    found = []
    for block in blocks:
        if block.dim != 2 or len(block.data) == 0:
            continue
        cells = np.asarray(block.data)
        if cells.shape[1] != 3 and "triangle" not in block.type.lower():
            raise InputError(
                f"part of the surface is not triangles ({len(cells):,} cells of type {block.type}); "
                "export it with triangles only"
            )
        if cells.shape[1] > 3:
            warnings.warn(
                f"mesh file {path}: {block.type} cells are taken as flat triangles through their corners",
                stacklevel=3,
            )
        found.append(cells[:, :3])
    if not found:
        kinds = ", ".join(sorted({block.type for block in blocks if len(block.data)})) or "none"
        raise InputError(f"it has no triangles (cell types: {kinds}); export the surface mesh")
    return np.concatenate(found)
