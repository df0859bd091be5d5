"""The HDF5 container that every kind of result is stored in: one writer, and one way to open it."""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pqraaa._version import __version__
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.parallel.team import Team
from pqraaa.sources.formats.hdf5_access import open_hdf5
from pqraaa.storage.atomic import check_writable, replacing
from pqraaa.storage.self_contained import require_self_contained

FORMAT = "pqraaa"
FORMAT_VERSION = 1

_MESSAGE_BYTES = 1 << 24  # far below the 2 GiB at which counts overflow, and all that rank 0 must buffer


@dataclass(frozen=True)
class Contents:
    """What goes into a file.

    Attributes
    ----------
    kind : tells `load` how to read the rest
    shared : datasets that are the same on every rank, by path
    split : datasets whose last axis is shared out over the ranks in order; each rank gives its part
    report : numbers and texts become attributes of /report, arrays its datasets, and mappings subgroups
    attributes : further attributes of the root
    config : the job's resolved TOML
    """

    kind: str
    shared: Mapping[str, Array]
    split: Mapping[str, Array]
    report: Mapping[str, Any]
    attributes: Mapping[str, Any]
    config: str = ""


def write_result(path: Path, contents: Contents, team: Team | None = None, overwrite: bool = True) -> None:
    """Write the file on rank 0, to which the others stream their parts. Collective.

    HDF5 only lays the file out. The large datasets are contiguous, and are filled by plain writes at their
    offsets: that needs no parallel HDF5 and no file locks, and a full disk is an ordinary error.
    """
    team = team or Team()
    widths = team.gather_all({name: part.shape[-1] for name, part in contents.split.items()})
    with ExitStack() as stack:
        sink = None
        with team.together():
            if team.rank == 0:
                check_writable(path, overwrite=True)
                sink = _Sink(stack.enter_context(replacing(path, overwrite)), contents, widths, team.size)
                stack.callback(sink.close)
        failure = _stream(contents.split, widths, team, sink)
        with team.together():
            if failure:
                raise OSError(failure.errno, f"cannot write {path}: {failure.strerror}")
            stack.close()


@contextmanager
def open_result(path: Path) -> Iterator[h5py.File]:
    """Open a result file to read. Whatever is wrong with it, also in the block, becomes an `InputError`."""
    if not path.is_file():
        raise InputError(f"{path}: {'is a folder, not a file' if path.is_dir() else 'no such file'}")
    try:
        if not h5py.is_hdf5(path):
            cause = "is not an HDF5 file" if path.stat().st_size else "is empty"
            raise InputError(f"{path} {cause}; expected a pqraaa result")
        with open_hdf5(path) as file:  # needs no lock, since a result never changes under its name
            if str(file.attrs.get("format")) != FORMAT:
                raise InputError(f'{path} is not a pqraaa result: its attribute format is not "{FORMAT}"')
            if not 1 <= file.attrs["format_version"] <= FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {file.attrs['format_version']}, but pqraaa {__version__} reads "
                    f"up to version {FORMAT_VERSION}; upgrade pqraaa"
                )
            require_self_contained(file)
            yield file
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is damaged or unreadable: {error}") from None


def read_group(group: h5py.Group) -> dict[str, Any]:
    """Return a group as `Contents.report` had it."""
    found = {name: value.item() if isinstance(value, np.generic) else value for name, value in group.attrs.items()}
    for name, member in group.items():
        found[name] = read_group(member) if isinstance(member, h5py.Group) else member[()]
    return found


def _write_group(group: h5py.Group, entries: Mapping[str, Any]) -> None:
    for name, value in entries.items():
        if isinstance(value, Mapping):
            _write_group(group.create_group(name), value)
        elif isinstance(value, np.ndarray):
            group[name] = value
        else:
            group.attrs[name] = _storable(value) if isinstance(value, str) else value


def _storable(text: str) -> str | bytes:
    """A path that is not UTF-8 is stored as its own bytes, which h5py reads back as the same text."""
    try:
        text.encode()
    except UnicodeEncodeError:
        return text.encode(errors="surrogateescape")
    return str(text)


class _Sparse(io.RawIOBase):
    """A file in memory that keeps only what is written to it, so that HDF5 never meets a failing disk."""

    def __init__(self) -> None:
        self.writes: list[tuple[int, bytes]] = []
        self.size = self._at = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self.size)[whence]
        return self._at

    def write(self, data: Any) -> int:
        self.writes.append((self._at, bytes(data)))
        self._at += len(self.writes[-1][1])
        self.size = max(self.size, self._at)
        return len(self.writes[-1][1])

    def truncate(self, size: int | None = None) -> int:
        self.size = self._at if size is None else size
        return self.size

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        view[:] = bytes(len(view))
        for offset, data in self.writes:
            low, high = max(offset, self._at), min(offset + len(data), self._at + len(view))
            if low < high:
                view[low - self._at : high - self._at] = data[low - offset : high - offset]
        self._at += len(view)
        return len(view)


class _Sink:
    """The file being written: laid out on creation, and then filled part by part."""

    def __init__(self, path: Path, contents: Contents, widths: list[dict[str, int]], n_ranks: int) -> None:
        image = _Sparse()
        self._offsets = {}
        with h5py.File(image, "w") as file:
            header = {"format": FORMAT, "format_version": FORMAT_VERSION, "kind": contents.kind}
            file.attrs.update({**header, "config": _storable(contents.config), **contents.attributes})
            _write_group(file, contents.shared)
            versions = {"pqraaa": __version__} | {name: version(name) for name in ("numpy", "scipy", "h5py")}
            _write_group(file.create_group("report"), {"n_ranks": n_ranks, **contents.report, "versions": versions})
            for name, part in contents.split.items():
                plan = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
                plan.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
                shape = (*part.shape[:-1], sum(width[name] for width in widths))
                dataset = file.create_dataset(name, shape, part.dtype, dcpl=plan, fill_time="never")
                self._offsets[name] = dataset.id.get_offset()
        self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self._image = image

    def begin(self) -> None:
        for offset, data in self._image.writes:
            self._write(offset, memoryview(data))
        os.ftruncate(self._descriptor, self._image.size)

    def put(self, name: str, position: int, part: Array) -> None:
        self._write(self._offsets[name] + position * part.itemsize, part.view(np.uint8).data)

    def close(self) -> None:
        os.close(self._descriptor)

    def _write(self, offset: int, data: memoryview) -> None:
        while len(data):
            written = os.pwrite(self._descriptor, data, offset)
            offset, data = offset + written, data[written:]


def _stream(split: Mapping[str, Array], widths: list[dict[str, int]], team: Team, sink: _Sink | None) -> OSError | None:
    """Bring every part to the sink. After a failed write the rest is still received, so that no sender hangs."""
    failure = None
    if sink:
        try:
            sink.begin()
        except OSError as error:
            failure = error
    for name, part in split.items():
        lines = part.reshape(int(np.prod(part.shape[:-1])), part.shape[-1])
        starts = np.cumsum([0, *(width[name] for width in widths)]).tolist()
        step = _MESSAGE_BYTES // part.itemsize
        buffer = np.empty(min(step, starts[-1]), part.dtype)
        for rank in range(team.size) if sink else [team.rank]:
            for line, first in ((i, j) for i in range(len(lines)) for j in range(0, widths[rank][name], step)):
                if rank == team.rank:
                    piece = np.ascontiguousarray(lines[line, first : first + step])
                else:
                    piece = buffer[: min(step, widths[rank][name] - first)]
                    team.receive(piece, rank)
                if not sink:
                    team.send(piece, 0)
                elif not failure:
                    try:
                        sink.put(name, line * starts[-1] + starts[rank] + first, piece)
                    except OSError as error:
                        failure = error
    return failure
