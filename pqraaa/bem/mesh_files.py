"""Reading triangle meshes through meshio."""

import codecs
import io
import os
import re
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, Literal

import numpy as np

from pqraaa.bem.mesh import Mesh, store
from pqraaa.bem.polygons import Polygons, triangulate
from pqraaa.core.types import Array
from pqraaa.errors import InputError

_MARKS = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
# What meshio prints when it goes on without part of the surface. VTK's types 2, 4 and 11 are not surfaces.
_LOST = re.compile(r"not closed by|cannot handle \(type (?!(2|4|11)\))")
_SKIPPED = re.compile(r"skipping|ignoring|unknown", re.IGNORECASE)


def read_mesh(
    path: str | os.PathLike[str], *, split_quads: bool = False, orient: bool | Literal["keep"] = False
) -> Mesh:
    """Read the triangles of a mesh file, in the file's order, in any format that meshio knows.

    Points, lines and volume cells are ignored. Curved (higher-order) triangles are replaced by the flat ones
    through their corners, with a warning. A plane mesh gets z = 0.

    Parameters
    ----------
    split_quads
        Cut quadrilaterals and polygons into triangles; `face_map` tells where each came from. Otherwise they
        are refused, since cutting renumbers the surface.
    orient
        True mends the normals, by `Mesh.oriented`. "keep" says that they are meant as they are, even if inward.

    Raises
    ------
    InputError
        With the file's name and the cause, if it cannot be read or `Mesh` refuses what it holds.
    """
    if orient not in (False, True, "keep"):
        raise InputError(f'orient: expected true, false or "keep", got {orient!r}')
    path = Path(path)
    try:
        content = _read_quietly(path)
        sizes, corners = _faces(content.cells, path)
        if path.suffix.lower() == ".ply":
            _check_face_count(path, content.cells)
        points = np.asarray(content.points)
        if path.suffix.lower() == ".obj":
            points = points[..., :3]  # a colour or a weight may follow
        if points.ndim == 2 and points.shape[1] == 2:
            points = np.pad(points, ((0, 0), (0, 1)))
        triangles, face_map = triangulate(Polygons(points, sizes, corners), split_quads)
        mesh = Mesh(points, triangles, keep_normals=orient == "keep")
        store(mesh, face_map=face_map)
        return mesh.oriented() if orient and not mesh.keep_normals else mesh
    except InputError as error:
        raise InputError(f"mesh file {path}: {error}") from None


def _read_quietly(path: Path) -> Any:
    """Call meshio, which reports some faults by printing them and ending the program."""
    if not path.is_file():
        raise InputError("it is a folder" if path.is_dir() else "no such file")
    _check_ending(path)
    import meshio

    printed = io.StringIO()
    try:
        with (
            _tidied(path) as readable,
            _stopping_at_the_end(),
            redirect_stdout(printed),
            redirect_stderr(printed),
            warnings.catch_warnings(action="ignore"),
        ):
            content = meshio.read(readable)
    except InputError:
        raise
    except SystemExit:
        cause = printed.getvalue().split("Error:")[0].strip() or f"it is not a valid {path.suffix} file"
        raise InputError(f"meshio cannot read it ({' '.join(cause.split())})") from None
    except Exception as error:
        raise InputError(f"meshio cannot read it ({type(error).__name__}: {error})") from None
    remarks = " ".join(printed.getvalue().split())
    if _LOST.search(remarks):
        raise InputError(f"meshio reads only part of it ({remarks})")
    if _SKIPPED.search(remarks):
        warnings.warn(f"mesh file {path}: meshio left something out ({remarks})", stacklevel=3)
    return content


def _check_ending(path: Path) -> None:
    """Refuse a file cut short in a format where meshio would take half a number for a vertex, or never return."""
    suffix = path.suffix.lower()
    if suffix in (".avs", ".vol", ".dat", ".tec", ".wkt") and (content := path.read_bytes().rstrip(b" \t\0")):
        whole = content.count(b"(") == content.count(b")") if suffix == ".wkt" else content[-1:] in b"\r\n"
        if not whole:
            raise InputError("its last line is unfinished, so it seems to be cut short")


@contextmanager
def _tidied(path: Path) -> Iterator[Path]:
    """Yield the file, or a copy without the byte-order mark, blank lines and spacing that meshio trips on."""
    with path.open("rb") as file:
        head = file.read(512)
    if not head.strip():
        raise InputError("it is empty")
    suffix = path.suffix.lower()
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    # The triangle count of a binary STL file has a zero byte, short of 16 million triangles.
    free_form = suffix in (".stl", ".obj", ".off") and (encoding is not None or b"\0" not in head)
    if not (encoding or free_form):
        yield path
        return
    text = path.read_text(encoding or "utf-8", errors="replace")
    if free_form:
        lines = [" ".join(words) for line in text.split("\n") if (words := line.partition("#")[0].split())]
        text = "\n".join(lines) + "\n"
        if suffix == ".stl":
            if not lines[-1].lower().startswith("endsolid"):
                raise InputError("it does not end with 'endsolid', so it is cut short or is not an STL file")
            text = text.lower()
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, path.name)
        copy.write_bytes(text.encode())
        yield copy


class _FiniteFile(io.FileIO):
    """A file that raises once it is read at its end again and again."""

    _reads_at_end = 0

    def readinto(self, buffer: Any) -> int | None:
        count = super().readinto(buffer)
        self._reads_at_end = 0 if count else self._reads_at_end + 1
        if self._reads_at_end > 1000:
            raise InputError("it ends too early, or is not in the format that its name says")
        return count


def _open_finite(name: Any, mode: str = "r", **options: Any) -> Any:
    file = io.BufferedReader(_FiniteFile(name))
    return file if "b" in mode else io.TextIOWrapper(file, encoding="utf-8", errors="replace")


@contextmanager
def _stopping_at_the_end() -> Iterator[None]:
    """Give meshio's modules an `open` of our own: several readers wait for ever at the end of a short file."""
    modules = [vars(module) for name, module in list(sys.modules.items()) if name.startswith("meshio.")]
    modules = [names for names in modules if "open" not in names]
    for names in modules:
        names["open"] = _open_finite
    try:
        yield
    finally:
        for names in modules:
            del names["open"]


def _check_face_count(path: Path, blocks: list[Any]) -> None:
    """Compare with the header of a PLY file: meshio reads a binary one that is cut short without a word."""
    with path.open("rb") as file:
        declared = re.search(rb"^element face (\d+)", file.read(2**16), re.MULTILINE)
    found = sum(len(block.data) for block in blocks)
    if declared and found < int(declared[1]):
        raise InputError(f"it declares {int(declared[1]):,} faces and holds {found:,}")


def _faces(blocks: list[Any], path: Path) -> tuple[Array, Array]:
    found = []
    for block in blocks:
        if block.dim != 2 or len(block.data) == 0:
            continue
        cells = np.asarray(block.data)
        size = 3 if "triangle" in block.type.lower() else 4 if "quad" in block.type.lower() else cells.shape[1]
        if cells.shape[1] > size:
            warnings.warn(f"mesh file {path}: {block.type} cells are taken as flat through their corners", stacklevel=3)
        found.append(cells[:, :size])
    if not found:
        kinds = ", ".join(sorted({block.type for block in blocks if len(block.data)})) or "none"
        raise InputError(f"it has no triangles (cell types: {kinds}); export the surface mesh")
    return np.concatenate([np.full(*cells.shape) for cells in found]), np.concatenate(found, axis=None)
