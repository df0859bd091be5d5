"""Refuse at once what cannot fit in memory."""

import os
from contextlib import suppress
from pathlib import Path

from pqraaa.errors import InputError


def machine_memory() -> int:
    """Return the bytes of memory that this machine or container has."""
    limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return limit


def require_memory(n_bytes: float, what: str) -> None:
    """Raise `InputError` if `what` needs more bytes than there are."""
    if n_bytes > (limit := machine_memory()):
        raise InputError(f"{what} needs {n_bytes / 2**30:,.1f} GiB of memory; there are {limit / 2**30:,.1f}")
