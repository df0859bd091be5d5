"""Who writes which part of a result, and what a fault on one rank leaves behind."""

import errno
import fcntl
import os
import resource
import shutil
from contextlib import contextmanager

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pqraaa.core.strips import Strips
from pqraaa.parallel import shared_file
from pqraaa.parallel.team import Team
from pqraaa.storage.container import Contents, write_result

pytestmark = pytest.mark.mpi

WHOLE = np.arange(3 * 5000).reshape(3, 5000) * (1 + 2j) + 1


@pytest.fixture
def path(comm, tmp_path):
    """A name that MPI libraries stumble over."""
    folder = comm.bcast(tmp_path) / os.fsdecode(b"nfs:Gr\xf6\xdfe") / ("long" * 60)
    folder.mkdir(parents=True, exist_ok=True)
    return folder / "a.h5"


@pytest.fixture
def sent(monkeypatch):
    """The ranks whose parts have gone through rank 0."""
    found, funnel = [], Team.funnel
    monkeypatch.setattr(Team, "funnel", lambda *arguments: (found.extend(arguments[-1]), funnel(*arguments)))
    return found


def write(path, comm, read=None):
    """Uneven parts in two strips each; the second of three ranks or more has none."""
    ends = (5000 * (np.arange(comm.size + 1) / comm.size) ** 2).astype(int)
    if comm.size > 2:
        ends[2] = ends[1]
    mine = WHOLE[:, ends[comm.rank] : ends[comm.rank + 1]]
    edges = [0, mine.shape[1] // 3, mine.shape[1]]
    strips = Strips((3,), edges, mine.dtype, read or (lambda i: mine[:, edges[i] : edges[i + 1]]))
    write_result(path, Contents("test", {}, {"strips": strips, "array": mine[0].real}, {}, {}), Team(comm))


def check(path, comm):
    if comm.rank == 0:
        with h5py.File(path) as file:
            assert_array_equal(file["strips"], WHOLE)
            assert_array_equal(file["array"], WHOLE[0].real)
            assert file.id.get_filesize() == path.stat().st_size
        assert list(path.parent.iterdir()) == [path]


def failing(number):
    def fail(*arguments):
        raise OSError(number, os.strerror(number))

    return fail


@contextmanager
def largest_file(n_bytes):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes or before[0], before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_ranks_that_share_the_folder_write_their_own_parts(comm, path, sent):
    write(path, comm)
    check(path, comm)
    assert sent == ([0] if comm.size == 1 else [])


@pytest.mark.parametrize("fault", ["another folder", "a copy of the file", "no locks", "a write cut short"])
def test_a_rank_that_cannot_sends_its_part_to_rank_0(comm, path, tmp_path, sent, monkeypatch, fault):
    last, try_writing = comm.rank == comm.size - 1 > 0, shared_file._try_writing

    def write_to_a_copy(name, *arguments, **keywords):
        try_writing(tmp_path / shutil.copy(name, tmp_path), *arguments, **keywords)

    if last and fault == "another folder":
        path = tmp_path / "absent" / path.name
    if last and fault == "a copy of the file":
        monkeypatch.setattr(shared_file, "_try_writing", write_to_a_copy)
    if last and fault == "no locks":
        monkeypatch.setattr(fcntl, "lockf", failing(errno.ENOLCK))
    with largest_file(200_000 if last and fault == "a write cut short" else None):
        write(path, comm)
    check(path, comm)
    assert sent == [comm.size - 1]


@pytest.mark.parametrize("fault", [errno.ENOSPC, errno.EIO])
def test_a_full_disk_or_an_unreadable_part_leaves_the_earlier_file(comm, path, monkeypatch, fault):
    if comm.rank == 0:
        path.write_text("earlier")
    if fault == errno.ENOSPC:
        monkeypatch.setattr(fcntl, "lockf", failing(fault))
        monkeypatch.setattr(shared_file, "write_at", failing(fault))
    with pytest.raises(OSError, match="cannot write") as raised:
        write(path, comm, failing(fault) if fault == errno.EIO and comm.rank == comm.size - 1 else None)
    assert raised.value.errno == fault
    if comm.rank == 0:
        assert [entry.read_text() for entry in path.parent.iterdir()] == ["earlier"]
