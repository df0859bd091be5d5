"""Arrays that go to a scratch file when memory runs short."""

import errno
import os
import tempfile
import weakref
from collections.abc import Callable
from io import FileIO
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pqraaa.core.types import Array
from pqraaa.parallel.shared_file import write_at


class _Spilled(NamedTuple):
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype
    fortran: bool  # BLAS may round differently in the other order


class ScratchShelf:
    """A list of arrays, of which those that are appended while `has_room()` says no are kept in `folder`.

    The file has no name, so its space is free again as soon as the shelf or the process is gone, by whatever end.
    It is read and not mapped, since mapped pages count as the process's memory.
    """

    def __init__(self, folder: Path, has_room: Callable[[], bool]) -> None:
        self._folder, self._has_room = folder, has_room
        self._entries: list[Array | _Spilled] = []
        self._file: FileIO | None = None

    def append(self, array: Array) -> None:
        try:
            self._entries.append(array if not array.size or self._has_room() else self._spill(array))
        except OSError as error:
            message = f"cannot write a scratch file in {self._folder} (see limits.scratch): {error.strerror}"
            raise OSError(error.errno, message) from None

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, place: int) -> Array:
        entry = self._entries[place]
        if not isinstance(entry, _Spilled):
            return entry
        assert self._file is not None
        flat = np.empty(entry.shape, entry.dtype).ravel()
        rest = flat.view(np.uint8).data
        self._file.seek(entry.offset)
        while len(rest):
            if not (count := self._file.readinto(rest)):
                raise OSError(errno.EIO, f"a scratch file in {self._folder} has lost its end")
            rest = rest[count:]
        return flat.reshape(entry.shape, order="F" if entry.fortran else "C")

    def _spill(self, array: Array) -> _Spilled:
        if self._file is None:
            self._file = tempfile.TemporaryFile(prefix="pqraaa-", dir=self._folder, buffering=0)  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        offset = self._file.seek(0, os.SEEK_END)
        write_at(self._file.fileno(), offset, array.ravel("A").view(np.uint8).data)
        return _Spilled(offset, array.shape, array.dtype, np.isfortran(array))
