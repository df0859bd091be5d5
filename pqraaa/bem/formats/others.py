"""All other formats, through meshio: Medit, XDMF and more."""

import io
import re
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from pqraaa.bem.polygons import Polygons, in_space, warn_of_curved
from pqraaa.errors import InputError

# What meshio prints when it goes on without part of the surface. VTK's types 2, 4 and 11 are not surfaces.
_LOST = re.compile(r"not closed by|cannot handle \(type (?!(2|4|11)\))")
_SKIPPED = re.compile(r"skipping|ignoring|unknown", re.IGNORECASE)


def read_other(path: Path, content: bytes) -> Polygons:
    """Read the file at `path`, whose bytes after decoding are `content`."""
    _check_ending(path.suffix.lower(), content)
    mesh = _read_quietly(path, content)
    faces, n_curved = [np.empty((0, 3), int)], 0
    for block in mesh.cells:
        if block.dim == 2 and len(block.data):
            cells, kind = np.asarray(block.data), block.type.lower()
            size = 3 if "triangle" in kind else 4 if "quad" in kind else cells.shape[1]
            n_curved += len(cells) * (cells.shape[1] > size)
            faces.append(cells[:, :size].astype(int))
    warn_of_curved(n_curved)
    sizes = np.concatenate([np.full(*cells.shape) for cells in faces])
    return Polygons(in_space(np.asarray(mesh.points)), sizes, np.concatenate(faces, axis=None))


def _read_quietly(path: Path, content: bytes) -> Any:
    """Call meshio, which reports some faults by printing them and ending the program."""
    import meshio

    printed = io.StringIO()
    try:
        with (
            _tidied(path, content) as readable,
            _stopping_at_the_end(),
            redirect_stdout(printed),
            redirect_stderr(printed),
            warnings.catch_warnings(action="ignore"),
        ):
            mesh = meshio.read(readable)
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
        warnings.warn(f"meshio left something out ({remarks})", stacklevel=1)
    return mesh


def _check_ending(suffix: str, content: bytes) -> None:
    """Refuse a file cut short in a format where meshio would take half a number for a vertex, or never return."""
    if suffix in (".avs", ".vol", ".dat", ".tec", ".wkt") and (content := content.rstrip(b" \t\0")):
        whole = content.count(b"(") == content.count(b")") if suffix == ".wkt" else content[-1:] in b"\r\n"
        if not whole:
            raise InputError("its last line is unfinished, so it seems to be cut short")


@contextmanager
def _tidied(path: Path, content: bytes) -> Iterator[Path]:
    """Yield the file, or a copy of the decoded content."""
    if content == path.read_bytes():
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, path.name)
        copy.write_bytes(content)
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
