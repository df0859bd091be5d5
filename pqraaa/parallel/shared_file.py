"""Filling one file from all ranks: by MPI-IO from those that reach it, and through rank 0 from the others."""

import fcntl
import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from pqraaa.core.types import Array
from pqraaa.parallel.launch import joined_library
from pqraaa.parallel.team import Team

Extent = tuple[int, Array]
"""An offset in the file, and the bytes that belong there."""


def fill(path: Path, extents: Callable[[], Iterable[Extent]], team: Team) -> None:
    """Write every rank's extents into a file that rank 0 has made, at its full size. Collective.

    That a rank shares the file is not taken from its name. After its last extent, each rank writes a receipt of
    one byte beyond the end. Those whose receipts rank 0 does not find, for whatever reason, send it their extents.
    """
    size = team.decide(lambda: path.stat().st_size)
    left = [0]
    if team.size > 1:
        with team.together():
            _try_writing(path, extents(), receipt=size + team.rank)
        left = team.decide(lambda: _without_receipt(path, size, team.size))
    with ExitStack() as stack:
        with team.together():
            descriptor = -1 if team.rank else stack.enter_context(path.open("r+b", buffering=0)).fileno()
        team.funnel(extents(), lambda extent: write_at(descriptor, extent[0], extent[1].data), left)
        team.decide(stack.close)  # where NFS may report a full disk


def write_at(descriptor: int, offset: int, data: memoryview) -> None:
    while len(data):
        written = os.pwrite(descriptor, data, offset)
        offset, data = offset + written, data[written:]


def _try_writing(path: Path, extents: Iterable[Extent], receipt: int) -> None:
    """Each rank opens the file alone, so that no failure leaves another waiting."""
    mpi = joined_library()
    try:
        with path.open("r+b", buffering=0) as held:
            # On NFS, MPI-IO keeps neighbouring writes apart by locks, and aborts the job if there are none.
            fcntl.lockf(held, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, receipt)
            fcntl.lockf(held, fcntl.LOCK_UN, 1, receipt)
            # Not by its name: MPI libraries misread colons, overflow on long names, and leave lock files beside it.
            file = mpi.File.Open(mpi.COMM_SELF, f"/dev/fd/{held.fileno()}", mpi.MODE_WRONLY)
            try:
                status = mpi.Status()
                for offset, data in extents:
                    file.Write_at(offset, data, status)
                    if status.Get_count(mpi.BYTE) != len(data):  # which is all that Open MPI says of a full disk
                        return
                file.Sync()
                os.fsync(held.fileno())  # a late failure must show before the receipt, whatever MPI makes of it
                file.Write_at(receipt, np.ones(1, np.uint8))
            finally:
                file.Close()
    except (OSError, mpi.Exception):
        return


def _without_receipt(path: Path, size: int, n_ranks: int) -> list[int]:
    """Take the receipts off the file, and return the ranks that have left none."""
    with path.open("r+b") as file:
        file.seek(size)
        receipts = file.read().ljust(n_ranks, b"\0")
        file.truncate(size)
    return [rank for rank in range(n_ranks) if not receipts[rank]]
