"""Several solves at once, and solvers that are MPI programs."""

import tempfile

import numpy as np
import pytest
import sweep_problems
from scipy import sparse

import pqraaa

pytestmark = pytest.mark.mpi


@pytest.fixture
def folder(comm):
    with tempfile.TemporaryDirectory() as mine:
        yield comm.bcast(mine)
        comm.Barrier()


def assert_right(r, z, values, rtol):
    mine = values[:, r.columns.start : r.columns.stop]
    assert r.report.converged
    assert (np.abs(r(z).reshape(mine.shape) - mine) <= rtol * np.abs(mine).max(axis=0)).all()


def matrix(z):
    rows = np.arange(5)[:, None]
    return (np.exp(1j * z * rows / 3) - 1) / (z - 2 - 0.1j) * (rows >= np.arange(3))


@pytest.mark.parametrize("seed", [0, 3, 6, 11])
def test_rounds(comm, seed):
    problem, calls = sweep_problems.seeded(seed), []
    r = pqraaa.sweep(
        lambda z: calls.append(z) or problem.solve(z), problem.start, problem.stop, spacing=problem.spacing, comm=comm
    )
    assert_right(r, *problem.dense, 1e-6)
    assert comm.allreduce(len(calls)) == r.report.n_solves and len(calls) <= r.report.n_solves / comm.size + 2
    assert comm.allreduce(len(r.columns)) == problem.dense[1].shape[1]


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_groups_return_their_rows_and_the_store_serves_any_ranks(comm, folder, form):
    def solve(z, group=None):
        if group is None:
            return form(matrix(z))
        assert group.allreduce(z) == pytest.approx(group.size * z)
        ends = [0, *range(group.size - 1), 5] if group.size < 6 else [0] * group.size + [5]
        return form(matrix(z)[ends[group.rank] : ends[group.rank + 1]])

    size = 2 if comm.size == 4 else comm.size
    first = pqraaa.sweep(solve, 0, 4, rtol=1e-4, comm=comm, ranks_per_solve=size, store=folder)
    second = pqraaa.sweep(solve, 0, 4, rtol=1e-8, comm=comm, store=folder)
    assert set(first.sample_points) <= set(second.sample_points)
    for r, rtol in ((first, 1e-4), (second, 1e-8)):
        r.save(f"{folder}/r.h5")
        whole = pqraaa.load(f"{folder}/r.h5")
        assert np.abs(whole.matrix(1.234).toarray() - matrix(1.234)).max() <= 20 * rtol
        comm.Barrier()


@pytest.mark.parametrize("in_groups", [False, True])
def test_a_failure_on_one_rank_is_raised_on_all_and_the_others_solves_are_kept(comm, folder, in_groups):
    done = []

    def solve(z, *group):
        if comm.rank == comm.size - 1 and len(done) >= 2:
            raise OSError("no licence")
        done.append(z)
        return matrix(z)[: 5 * (not group or comm.rank == 0)]

    with pytest.raises(pqraaa.SolveError, match="no licence"):
        pqraaa.sweep(solve, 0, 4, comm=comm, store=folder, ranks_per_solve=comm.size if in_groups else 1)
    r = pqraaa.sweep(matrix, 0, 4, comm=comm, store=folder)
    assert set(done[:2] if in_groups else done) <= set(r.sample_points)


def test_given_samples_and_arguments_that_differ(comm):
    z, given = np.linspace(0, 4, 200), np.linspace(0, 4, 9)
    r = pqraaa.sweep(matrix, 0, 4, comm=comm, samples=(given, [matrix(point) for point in given]))
    assert set(given) <= set(r.sample_points)
    assert_right(r, z, np.array([matrix(point).ravel() for point in z]), 1e-6)
    if comm.size > 1:
        with pytest.raises(ValueError, match="same on every rank"):
            pqraaa.sweep(matrix, 0, 4 + comm.rank, comm=comm)
