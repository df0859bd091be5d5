"""`fit_tensor` on the ranks of an MPI job."""

import numpy as np
import pytest

import pqraaa
from pqraaa.multivariate import fit_tensor

pytestmark = pytest.mark.mpi

GRIDS = [np.linspace(-1, 1, 41), np.linspace(0, 1, 23), np.linspace(0, 1, 29)]


@pytest.fixture
def comm():
    from mpi4py import MPI

    return MPI.COMM_WORLD


def function(x, y, z):
    return np.exp(x * y) / (3 + x + z)


@pytest.mark.parametrize("method", ["unfoldings", "fibres"])
def test_ranks_share_the_sampling_and_get_one_result(comm, method, tmp_path):
    counts = []

    def counted(*points):
        counts.append(np.broadcast(*points).size)
        return function(*points)

    r = fit_tensor(GRIDS, counted, rtol=1e-8, method=method, comm=comm)
    exact = function(*np.ix_(*GRIDS))
    assert np.abs(r.on_grid(GRIDS) - exact).max() <= 1e-8 * exact.max()
    assert r.report.samples_evaluated == comm.allreduce(sum(counts)) >= sum(counts) * comm.size / 2
    path = comm.bcast(tmp_path / "r.h5")
    r.save(path)
    np.testing.assert_array_equal(pqraaa.load(path).weights, r.weights)


def test_more_ranks_than_boxes(comm):
    r = fit_tensor([[0.0, 1.0], [2.0]], [[1.0], [3.0]], comm=comm)
    assert r(0.5, 2.0) == pytest.approx(2.0)


def test_a_bad_value_that_one_rank_meets(comm):
    values = function(*np.ix_(*GRIDS))
    values[37, 11, 5] = np.nan
    with pytest.raises(pqraaa.InputError, match=r"\[37, 11, 5\]"):
        fit_tensor(GRIDS, values, rtol=1e-4, comm=comm)
    r = fit_tensor(GRIDS, values, rtol=1e-4, nan_policy="omit", comm=comm)
    assert [len(grid) for grid in r.grids] == [40, 23, 29]


@pytest.mark.mpi(min_size=2)
def test_ranks_that_disagree(comm):
    with pytest.raises(pqraaa.InputError, match="grids must be the same on every rank"):
        fit_tensor([grid + comm.rank for grid in GRIDS], function, comm=comm)
