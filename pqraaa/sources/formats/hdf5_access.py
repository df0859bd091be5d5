"""Opening an HDF5 file to read, without locks and beside the user's own handles."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from pqraaa.errors import InputError


def open_hdf5(path: Path, **options: Any) -> h5py.File:
    """Locks fail on NFS and Lustre, so there is none, unless this process has the file open with one already."""
    ways: list[bool | str | None] = [False, None, "best-effort", True]
    while True:
        try:
            return h5py.File(path, "r", locking=ways.pop(0), **options)
        except OSError as error:
            if "unable to lock" in str(error) and (demand := os.environ.get("HDF5_USE_FILE_LOCKING")):
                raise InputError(
                    f"{path} cannot be locked, as HDF5_USE_FILE_LOCKING={demand} demands; unset that variable ({error})"
                ) from None
            if "flag values don't match" not in str(error) or not ways:
                raise


class Revisited:
    """A file that is open only while it is read, since HDF5 would refuse the user's own open with other locks."""

    def __init__(self, path: Path, **options: Any) -> None:
        self._path, self._options = path.absolute(), options
        self._stamp = _stamp(path)

    @contextmanager
    def open(self) -> Iterator[h5py.File]:
        with open_hdf5(self._path, **self._options) as file:
            stamp = _stamp(self._path)
            if file.mode != "r":  # the user is writing to it in this process, so its size and date say nothing
                self._stamp = self._stamp[:1]
            if stamp[: len(self._stamp)] != self._stamp:
                raise InputError(f"{self._path} has changed since it was opened; start again once it is complete")
            yield file


def _stamp(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns
