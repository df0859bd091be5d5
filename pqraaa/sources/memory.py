"""Refuse at once what cannot fit in memory."""

import os
from contextlib import suppress
from pathlib import Path

from pqraaa.errors import InputError


def require_memory(n_bytes: float, what: str) -> None:
    """Raise `InputError` if `what` needs more bytes than this machine or container has."""
    limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(OSError, ValueError):
        limit = min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    if n_bytes > limit:
        raise InputError(f"{what} needs {n_bytes / 2**30:,.1f} GiB of memory; there are {limit / 2**30:,.1f}")
