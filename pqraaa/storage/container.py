"""The HDF5 container that every kind of result is stored in: one writer, and one way to open it."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from pqraaa._version import __version__
from pqraaa.core.strips import Strips
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.parallel.shared_file import Extent, fill
from pqraaa.parallel.team import Team
from pqraaa.sources.formats.hdf5_access import open_hdf5
from pqraaa.storage.atomic import check_writable, replacing
from pqraaa.storage.image import Image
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
    split: Mapping[str, Array | Strips]
    report: Mapping[str, Any]
    attributes: Mapping[str, Any]
    config: str = ""


def write_result(path: Path, contents: Contents, team: Team | None = None, overwrite: bool = True) -> None:
    """Write one file from the parts of all ranks. Collective.

    HDF5 only lays the file out, on rank 0. The large datasets are contiguous, and are filled by writes at their
    offsets: that needs no parallel HDF5, and a full disk is an ordinary error.
    """
    team = team or Team()
    gathered = team.gather_all({name: part.shape[-1] for name, part in contents.split.items()})
    widths = {name: [of_rank[name] for of_rank in gathered] for name in contents.split}

    def begin() -> tuple[str, dict[str, int]]:
        check_writable(path, overwrite=True)
        partial = stack.enter_context(replacing(path, overwrite))
        image, offsets = _lay_out(contents, widths, team.size)
        image.save(partial)
        return partial.name, offsets

    def extents() -> Iterator[Extent]:
        for name, part in contents.split.items():
            yield from _extents(part, offsets[name], sum(widths[name][: team.rank]), sum(widths[name]))

    with ExitStack() as stack:
        try:
            partial_name, offsets = team.decide(begin)
            if contents.split:
                fill(path.resolve().with_name(partial_name), extents, team)
        except OSError as error:
            raise OSError(error.errno, f"cannot write {path}: {error.strerror}") from None
        team.decide(stack.close)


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


def _lay_out(contents: Contents, widths: Mapping[str, list[int]], n_ranks: int) -> tuple[Image, dict[str, int]]:
    """Return the file without the data of its split datasets, and the offsets at which those belong."""
    image, offsets = Image(), {}
    with h5py.File(image, "w") as file:
        header = {"format": FORMAT, "format_version": FORMAT_VERSION, "kind": contents.kind}
        file.attrs.update({**header, "config": _storable(contents.config), **contents.attributes})
        _write_group(file, contents.shared)
        versions = {"pqraaa": __version__} | {name: version(name) for name in ("numpy", "scipy", "h5py")}
        _write_group(file.create_group("report"), {"n_ranks": n_ranks, **contents.report, "versions": versions})
        for name, part in contents.split.items():
            plan = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            plan.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            shape = (*part.shape[:-1], sum(widths[name]))
            offsets[name] = file.create_dataset(name, shape, part.dtype, dcpl=plan, fill_time="never").id.get_offset()
    return image, offsets


def _extents(part: Array | Strips, offset: int, first: int, width: int) -> Iterator[Extent]:
    """Cut up a part that starts at column `first` of a dataset which is `width` wide and lies at `offset`."""
    itemsize = part.dtype.itemsize
    step = max(1, _MESSAGE_BYTES // itemsize)
    for strip in part.strips() if isinstance(part, Strips) else [part]:
        for number, line in enumerate(strip.reshape(math.prod(strip.shape[:-1]), strip.shape[-1])):
            for start in range(0, len(line), step):
                data = np.ascontiguousarray(line[start : start + step]).view(np.uint8)
                yield offset + (number * width + first + start) * itemsize, data
        first += strip.shape[-1]
