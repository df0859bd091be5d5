"""What goes wrong on one rank is raised on all, and leaves the communicator usable."""

import time

import families
import numpy as np
import pytest
from families import Table, Z

import pqraaa

pytestmark = pytest.mark.mpi


def is_last(comm):
    return comm.rank == comm.size - 1


def test_bad_input_on_one_rank(comm):
    values = families.waves(3)
    with pytest.raises(ValueError, match=r"values must have shape \(200, ...\)"):
        pqraaa.fit(Z, values[1:] if is_last(comm) else values, comm=comm)
    values[4, 2] = np.nan if is_last(comm) else 1.0
    with pytest.raises(ValueError, match=rf"z\[4\] = .* column {3 * comm.size - 1};"):
        pqraaa.fit(Z, values, comm=comm)


@pytest.mark.mpi(min_size=2)
def test_arguments_that_differ_between_ranks(comm):
    values = families.waves(3)
    with pytest.raises(ValueError, match="z must be the same on every rank"):
        pqraaa.fit(Z + is_last(comm), values, comm=comm)
    with pytest.raises(ValueError, match="options must be the same on every rank"):
        pqraaa.fit(Z, values, rtol=1e-6 if is_last(comm) else 1e-8, comm=comm)
    with pytest.raises(ValueError, match="needs all columns in one process"):
        pqraaa.fit(Z, values, method="sv-aaa", comm=comm)


def test_an_exception_in_one_ranks_source_interrupts_the_others(comm):
    class Local(Exception):
        """Cannot be pickled."""

    class Source(Table):
        block_columns = 1

        def sample(self, z, columns):
            if is_last(comm):
                raise Local("the solver diverged")
            time.sleep(0.01)
            return super().sample(z, columns)

    source = Source(Z, families.waves(3000 * comm.size))
    with pytest.raises(Exception, match="the solver diverged"):
        pqraaa.fit_source(Z, source, comm=comm)
    assert comm.allreduce(1) == comm.size
    assert source.asked.any(axis=0).sum() < 3000


def test_a_file_that_cannot_be_written(comm, tmp_path):
    r = pqraaa.fit(Z, families.waves(3), comm=comm)
    with pytest.raises(ValueError, match="does not exist"):
        r.save(comm.bcast(tmp_path) / "missing" / "a.h5")


def test_the_callers_own_messages_are_left_alone(comm):
    request = comm.isend("mine", dest=(comm.rank - 1) % comm.size)
    pqraaa.fit(Z, families.waves(3), comm=comm)
    assert comm.recv(source=(comm.rank + 1) % comm.size) == "mine"
    request.wait()
