"""A file in memory, for HDF5 to lay a result out in."""

import io
import os
from pathlib import Path
from typing import Any

from pqraaa.parallel.shared_file import write_at


class Image(io.RawIOBase):
    """Keeps only what is written to it, so that HDF5 never meets a failing disk."""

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

    def save(self, path: Path) -> None:
        """Make a new file of the same size, with holes where nothing was written."""
        with path.open("xb", buffering=0) as file:
            for offset, data in self.writes:
                write_at(file.fileno(), offset, memoryview(data))
            file.truncate(self.size)
