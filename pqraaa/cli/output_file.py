"""Checking -o before the work starts."""

from collections.abc import Collection
from pathlib import Path

from pqraaa.errors import InputError
from pqraaa.storage.atomic import check_writable


def check_output(path: Path, suffixes: Collection[str], overwrite: bool, *inputs: Path) -> None:
    """Refuse a name with another ending, a file that the command reads, and one that it could not write."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"-o: expected a name that ends in {', '.join(suffixes)}, got {path}")
    check_writable(path, True, "-o")
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise InputError(f"-o: {path} is an input of this command")
    check_writable(path, overwrite, "-o")
