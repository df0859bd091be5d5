"""Files that appear under their name only once they are complete."""

import errno
import glob
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pqraaa.errors import InputError


def check_writable(path: Path, overwrite: bool, name: str = "path") -> None:
    """Raise now if `path` could not be written later. `name` is what the user calls it."""
    try:
        if path.is_dir():
            raise InputError(f"{name}: {path} is a folder; name a file")
        if path.exists() and not overwrite:
            raise InputError(f"{name}: {path} exists; use --force (overwrite=True in Python) to replace it")
        if path.exists() and not path.is_file():
            raise InputError(f"{name}: {path} is not a regular file")
        if not path.parent.is_dir():
            raise InputError(f"{name}: the folder {path.parent} does not exist")
        probe = _partial_name(path.resolve())
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"{name}: cannot write {path}: {error.strerror}") from None


@contextmanager
def replacing(path: Path, overwrite: bool = True) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and move that file into place if the block succeeds.

    The name is unique, so jobs aimed at one path do not mix their bytes. Without `overwrite`, the one that
    comes second keeps its complete file under another name.
    """
    path = path.resolve()
    partial = _partial_name(path)
    try:
        yield partial
        _sync(partial)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise
    if overwrite:
        partial.replace(path)
    else:
        _move_unless_taken(partial, path)
    with suppress(OSError):  # not every file system can sync a folder
        _sync(path.parent)


def remove_leftovers(path: Path, before: float) -> None:
    """Delete the temporary files of writers of `path` that were killed: those untouched since the time `before`."""
    path = path.resolve()
    for partial in path.parent.glob(f"{glob.escape(path.name[:200])}.{'[0-9a-f]' * 8}.partial"):
        with suppress(OSError):
            if partial.stat().st_mtime < before:
                partial.unlink()


def _move_unless_taken(partial: Path, path: Path) -> None:
    try:
        os.link(partial, path)  # fails if the name is taken, which a rename would not
    except OSError as error:
        if path.exists() and path.samefile(partial):  # NFS has lost the reply, and repeated the request
            partial.unlink()
        elif error.errno == errno.EEXIST or path.exists():
            kept = partial.replace(partial.with_suffix(path.suffix))
            raise OSError(f"{path} appeared during the work and was left alone; this result is in {kept}") from None
        else:
            partial.replace(path)  # a file system without hard links
    else:
        partial.unlink()


def _partial_name(path: Path) -> Path:
    return path.with_name(f"{path.name[:200]}.{secrets.token_hex(4)}.partial")


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
