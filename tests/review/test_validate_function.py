from pathlib import Path
from types import SimpleNamespace

import launching
import numpy as np
import pytest
from fitted import run_job
from numpy.testing import assert_allclose

import pqraaa

Z = np.linspace(0, 1, 60)


def waves(z, n=6):
    return 10.0 ** -np.arange(n) * np.exp(1j * np.outer(z, 1 + np.arange(n)))


def bumpy(z, n=6):
    """Equal to `waves` on Z; between those points, its last column is off by up to 1e-3 of its size."""
    values = waves(z, n)
    values[:, -1] += 1e-3 * 10.0 ** (1 - n) * np.sin(59 * np.pi * z) * np.exp(-100 * (z - 0.7) ** 2)
    return values


class Source:
    block_columns = 2

    def __init__(self, function=bumpy, n=6):
        self.function, self.n_columns = function, n

    def sample(self, z, columns):
        assert (np.diff(columns) > 0).all()
        return self.function(z, self.n_columns)[:, columns]


def assert_bump_is_found(found, n=6):
    assert not found.passed and not found
    assert (found.worst_column, found.worst_point) == (n - 1, pytest.approx(0.7, abs=0.01))
    assert_allclose(
        found.errors, abs(bumpy(found.points, n) - waves(found.points, n))[:, -1] * 10 ** (n - 1), atol=1e-5
    )
    assert_allclose(found.ratios, found.errors / 1e-6)


@pytest.fixture(scope="module")
def r():
    return pqraaa.fit(Z, waves(Z), rtol=1e-6)


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("source", [Source(), bumpy, (fine := np.linspace(0.001, 0.999, 200), bumpy(fine))])
def test_every_kind_of_result_and_source(r, tmp_path, stored, source):
    r.save(tmp_path / "r.h5")
    calls = []
    found = pqraaa.validate(str(tmp_path / "r.h5") if stored else r, source, progress=lambda *at: calls.append(at))
    assert_bump_is_found(found)
    assert (calls[-1], found.left_out) == ((6, 6), ())
    assert "FAILED" in repr(found) and "column 5" in repr(found)


@pytest.mark.parametrize("shape", [(), (1,), (2, 3), (1, 3, 2)])
def test_values_of_any_shape(shape):
    def function(z):
        return waves(z, int(np.prod(shape))).reshape(len(z), *shape)

    r = pqraaa.fit(Z, function(Z), rtol=1e-6)
    found = pqraaa.validate(r, function, points=25)
    assert found.passed and (~found.is_sample).sum() == 25
    assert found.error == pytest.approx((abs(function(found.points) - r(found.points)) / abs(function(Z[:1]))).max())


def test_chosen_points_may_lie_anywhere(r):
    found = pqraaa.validate(r, waves, points=[0.5j, 30, 30])
    assert found.points[~found.is_sample].tolist() == [0.5j, 30]
    assert (found.passed, found.worst_point) == (False, 30)


@pytest.mark.parametrize("columns", [range(3, 6), slice(1, 6, 2), [5, 0, 5, 2]])
def test_some_columns_against_all_or_just_those(r, tmp_path, columns):
    r.save(tmp_path / "r.h5")
    part = pqraaa.load(tmp_path / "r.h5", columns=columns)
    for source in (Source(), bumpy, lambda z: bumpy(z)[:, part.columns]):
        found = pqraaa.validate(part, source)
        assert_bump_is_found(found)
        assert found.left_out == ("3 column(s) that are not held",)


def test_the_fitted_samples_are_no_validation(r):
    with pytest.warns(pqraaa.FitWarning, match="nothing between"):
        assert "at the sample points only" in repr(pqraaa.validate(r, (Z, waves(Z))))


def test_values_that_are_not_finite(r):
    z = np.array([0.11, 0.21, 0.31])
    values = np.ma.masked_array(waves(z), z[:, None] * np.arange(6) == 0.42)
    with pytest.raises(ValueError, match=r"not finite at z = 0.21 in column 2.*omit"):
        pqraaa.validate(r, (z, values))
    found = pqraaa.validate(r, (z, values), nan_policy="omit")
    assert found.points.tolist() == [0.11, 0.31]
    assert "1 point(s) where the source is not finite" in repr(found)


def test_bad_input_is_refused(r, tmp_path):
    pqraaa.fit(Z, waves(Z), scale="global").save(tmp_path / "r.h5")
    matrix = pqraaa.fit(Z, waves(Z).reshape(-1, 2, 3))
    for arguments, options, message in [
        ((None, waves), {}, "result must be a fit"),
        ((r, "job.toml"), {}, "load_source"),
        ((r, waves(Z)), {}, r"pair \(z, values\)"),
        ((r, Source(n=5)), {}, "6 columns, but the source has 5"),
        ((r, lambda z: waves(z).T), {}, r"source\(z\) must have shape \(178, 6\)"),
        ((matrix, lambda z: waves(z).reshape(-1, 3, 2)), {}, r"must have shape \(178, 2, 3\)"),
        ((r, (Z, waves(Z))), {"points": 5}, "points must be None"),
        ((r, waves), {"points": 0.5}, "points: expected a number from 1"),
        ((r, waves), {"points": [np.nan]}, "points must be finite"),
        ((r, waves), {"nan_policy": "drop"}, "nan_policy must be"),
        ((pqraaa.load(tmp_path / "r.h5", columns=3), waves), {}, "global"),
        ((pqraaa.load(tmp_path / "r.h5", columns=[]), waves), {}, "no columns"),
    ]:
        with pytest.raises(pqraaa.InputError, match=message):
            pqraaa.validate(*arguments, **options)


def test_a_job_is_validated_as_by_the_command(cli):
    run_job(cli)
    found = pqraaa.validate("job.h5", pqraaa.load_source("job.toml"))
    assert found.passed and not Path("job.h5.validation.csv").exists()
    cli("validate", "job.h5")
    table = np.loadtxt("job.h5.validation.csv", delimiter=",")
    assert_allclose(table[:, :2].T, [found.points[~found.is_sample], found.errors[~found.is_sample]])
    with pytest.raises(pqraaa.InputError, match="not a function of one variable"):
        pqraaa.load_source(launching.ROOT / "configs" / "tensor.toml")


def test_nothing_heavy_is_imported():
    program = (
        "import sys, pqraaa; assert 'numpy' not in sys.modules; pqraaa.validate, pqraaa.plot, pqraaa.load_source; "
        "assert not {'matplotlib', 'mpi4py', 'numba'} & set(sys.modules)"
    )
    done = launching.python("-c", program)
    assert done.returncode == 0, done.stderr


@pytest.mark.mpi
@pytest.mark.parametrize("n", [2, 7])
def test_a_distributed_result(comm, n):
    mine = np.array_split(np.arange(n), comm.size)[comm.rank]
    r = pqraaa.fit(Z, waves(Z, n)[:, mine], rtol=1e-6, comm=comm)
    for source in (Source(n=n), lambda z: bumpy(z, n), lambda z: bumpy(z, n)[:, mine], (fine, bumpy(fine, n)[:, mine])):
        found = pqraaa.validate(r, source)
        assert_bump_is_found(found, n)
        assert not found.left_out
    r = pqraaa.fit_source(Z, Source(waves, n), rtol=1e-6, comm=comm)
    assert_bump_is_found(pqraaa.validate(r, Source(n=n), comm=comm), n)
    assert len(pqraaa.plot(r).axes) == (3 if len(r.columns) else 2)
    with pytest.raises(ZeroDivisionError):
        pqraaa.validate(r, lambda z: waves(z, n) * (1 / (comm.size - 1 - comm.rank)))


@pytest.mark.mpi
@pytest.mark.parametrize("n", [2, 7])
def test_the_ranks_share_out_a_whole_result(comm, tmp_path, n):
    path = comm.bcast(tmp_path / "r.h5")
    pqraaa.fit_source(Z, Source(waves, n), rtol=1e-6, comm=comm).save(path)
    for result in (path, pqraaa.load(path)):
        source, shares = Source(n=n), []
        source.expect = shares.append
        assert_bump_is_found(pqraaa.validate(result, source, comm=comm), n)
        assert comm.allreduce(list(*shares)) == list(range(n))


def test_a_pattern_that_differs_from_the_source_is_found():
    z, rows = np.linspace(0, 1, 30), np.arange(6)
    source = SimpleNamespace(n_columns=6, sample=lambda z, j: np.exp(np.outer(z, j)), pattern=(rows, rows, (6, 6)))
    r = pqraaa.fit_source(z, source, rtol=1e-6)
    assert pqraaa.validate(r, source, points=z[::3] + 0.01).passed
    r.pattern.row[4] = 0
    with pytest.raises(pqraaa.InputError, match=r"column 4 is entry \(0, 4\) of the result's matrix, but \(4, 4\)"):
        pqraaa.validate(r, source)
