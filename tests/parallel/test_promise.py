"""The tolerance holds on any number of ranks, checked against the whole of F."""

import warnings

import families
import numpy as np
import pytest
from families import Table, Z, scaled_error
from numpy.testing import assert_array_equal

import pqraaa

pytestmark = pytest.mark.mpi


def uneven_slab(n, comm):
    """Slabs that grow with the rank, with rank 1 empty when there are more than two."""
    shares = np.array([0 if rank == 1 and comm.size > 2 else rank + 1 for rank in range(comm.size)])
    ends = np.concatenate([[0], n * np.cumsum(shares) // shares.sum()])
    return range(ends[comm.rank], ends[comm.rank + 1])


def check(r, values, rtol, comm, scale="column", z=Z):
    """Every rank takes part in every collective call before any of them asserts."""
    size = np.abs(values).max(axis=0) if scale == "column" else np.full(values.shape[1], np.abs(values).max())
    mine = (np.abs(r(z) - values[:, r.columns]) / size[r.columns]).max(initial=0.0)
    errors, points, weights, columns = zip(*comm.allgather((mine, r.support_points, r.weights, r.columns)), strict=True)
    assert r.report.converged
    assert max(errors) <= r.report.error <= rtol
    assert [column for part in columns for column in part] == list(range(values.shape[1]))
    assert all(
        np.array_equal(p, points[0]) and np.array_equal(w, weights[0]) for p, w in zip(points, weights, strict=True)
    )


@pytest.mark.parametrize("family", [families.waves, families.moving_poles, families.decades, families.outlier])
@pytest.mark.parametrize(("rtol", "scale"), [(1e-5, "column"), (1e-11, "column"), (1e-8, "global")])
def test_uneven_and_empty_slabs(comm, family, rtol, scale):
    values = family(700)
    slab = uneven_slab(700, comm)
    r = pqraaa.fit(Z, values[:, slab], rtol=rtol, scale=scale, comm=comm)
    check(r, values, rtol, comm, scale)
    assert r.columns == slab
    assert r.n_terms <= pqraaa.fit(Z, values, rtol=rtol, scale=scale).n_terms + 2


@pytest.mark.parametrize("family", [families.moving_poles, families.outlier])
@pytest.mark.parametrize("sampling", ["full", "skeleton"])
def test_a_source_is_shared_out(comm, family, sampling):
    source, calls = Table(Z, family(3001)), []
    r = pqraaa.fit_source(Z, source, rtol=1e-8, sampling=sampling, comm=comm, progress=lambda *at: calls.append(at))
    asked = comm.allreduce(int(source.asked.sum()))
    check(r, source.values, 1e-8, comm)
    assert set(np.flatnonzero(source.asked.any(axis=0))) == set(r.columns)
    assert r.report.samples_evaluated == asked
    assert calls == sorted(calls)
    assert calls[-1] == (3001, 3001)


@pytest.mark.parametrize("sampling", ["full", "skeleton"])
def test_more_ranks_than_columns(comm, sampling):
    values = families.moving_poles(1)
    check(pqraaa.fit_source(Z, Table(Z, values), sampling=sampling, comm=comm), values, 1e-10, comm)


def test_one_narrow_resonance_last_among_a_million_smooth_columns(comm):
    z, n = np.linspace(0, 1, 30), 1_000_000

    class Source:
        n_columns = n

        def sample(self, z, columns):
            values = 1 + np.outer(z, columns / n)
            values[:, columns == n - 1] += 1e-9 / ((z[:, None] - 0.52) ** 2 + 1e-4)
            return values

    r = pqraaa.fit_source(z, Source(), rtol=1e-8, comm=comm)
    errors = comm.allgather(scaled_error(r, z, Source().sample(z, np.array(r.columns))))
    assert max(errors) <= r.report.error <= 1e-8


def test_ranks_with_real_and_complex_columns_and_a_bad_point_on_one(comm):
    values = families.waves(40)
    slab = uneven_slab(40, comm)
    values[:, : uneven_slab(40, comm).start if comm.rank == comm.size - 1 else 40].imag = 0
    local = values[:, slab].copy() if comm.rank == comm.size - 1 else values[:, slab].real.copy()
    if comm.rank == 0:
        local[7, 0] = np.nan
    r = pqraaa.fit(Z, local, nan_policy="omit", comm=comm)
    assert_array_equal(r.report.omitted_points, Z[7:8])
    assert scaled_error(r, np.delete(Z, 7), np.delete(local, 7, axis=0)) <= r.report.error <= 1e-10


def test_a_late_bad_point_in_a_source_is_omitted_everywhere(comm):
    values = families.waves(900)
    values[5, 850] = np.inf
    r = pqraaa.fit_source(Z, Table(Z, values), nan_policy="omit", comm=comm)
    check(r, np.delete(values, 5, axis=0), 1e-10, comm, z=np.delete(Z, 5))


def test_a_fit_that_does_not_converge_says_so_on_every_rank(comm):
    values = families.outlier(50)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        r = pqraaa.fit(Z, values[:, uneven_slab(50, comm)], max_terms=4, comm=comm)
    errors = comm.allgather(scaled_error(r, Z, values[:, r.columns]))
    assert [warning.category for warning in caught] == [pqraaa.ConvergenceWarning]
    assert (r.report.converged, r.report.stop_reason) == (False, "max_terms")
    assert max(errors) <= r.report.error <= 1.3 * max(errors)


def test_columns_are_shared_by_cost(comm):
    source = Table(Z, families.waves(2000))
    cost = np.where(np.arange(2000) < 200, 50.0, 1.0)
    source.cost = lambda columns: cost[columns]
    r = pqraaa.fit_source(Z, source, comm=comm)
    assert cost[r.columns].sum() == pytest.approx(cost.sum() / comm.size, abs=60)


def test_the_saved_file_holds_all_columns_in_order(comm, tmp_path, monkeypatch):
    monkeypatch.setattr("pqraaa.storage.container._MESSAGE_BYTES", 160)  # many messages, with a ragged last one
    path = comm.bcast(tmp_path / "joint.h5")
    values = families.waves(93).reshape(len(Z), 31, 3)
    pqraaa.fit(Z, values[:, uneven_slab(31, comm)], comm=comm).save(path)
    loaded = pqraaa.load(path)
    assert loaded.shape == (31, 3)
    assert loaded.report.n_ranks == comm.size
    families.assert_promise(loaded, Z, values, 1e-10)
