import signal
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import pqraaa
from pqraaa.core.barycentric import evaluate

pytestmark = pytest.mark.filterwarnings("error::pqraaa.FitWarning")

X = np.linspace(-1, 1, 30)
A = 0.3137
NEAR = np.concatenate([-np.geomspace(1e-15, 0.01, 300), [0], np.geomspace(1e-15, 0.01, 300)])
DENSE = np.concatenate([np.linspace(-1, 1, 3001), A + NEAR])


class Source:
    """Smooth columns, with `feature` added to the one numbered `odd`, or to all."""

    def __init__(self, feature, n_columns=50, odd=None):
        self.feature, self.n_columns, self.odd, self.count = feature, n_columns, odd, 0

    def sample(self, z, columns):
        self.count += len(z) * len(columns)
        with np.errstate(all="ignore"):
            added = np.where((columns == self.odd) | (self.odd is None), self.feature(z)[:, None], 0)
        return 1 / (z[:, None] + 3 + columns / self.n_columns) + added


def kink(z):
    return np.abs(z - A)


def peak(z):
    return 1e-8 / ((z - A) ** 2 + 1e-8)


def assert_holds(r, source, dense, rtol, columns=None):
    columns = np.array(r.columns, int) if columns is None else np.array(columns)
    values = evaluate(dense, r.support_points, r.weights, r.support_values[:, columns - r.columns.start])
    assert r.report.converged
    assert r.report.rtol == rtol
    scale = np.abs(source.sample(r.sample_points, columns)).max(axis=0)
    assert (np.abs(values - source.sample(dense, columns)) <= rtol * scale).all()


@pytest.mark.parametrize(
    ("curve", "feature"),
    [
        (lambda t: t, kink),
        (lambda t: t + 1, np.sqrt),
        (lambda t: t, peak),
        (lambda t: t, lambda z: np.cos(60 * z)),
        (lambda t: 10 ** (3 * t), lambda z: np.abs(z - 10 ** (3 * A)) / (1 + z)),
        (lambda t: 1j * t, lambda z: 1e-4 / (z - 1j * A + 1e-4)),
        (lambda t: np.exp(1j * np.pi * t * 29 / 30), lambda z: np.abs(z - np.exp(1j * np.pi * A * 29 / 30))),
    ],
    ids=["kink", "root", "peak", "wave", "logarithmic", "imaginary", "circle"],
)
def test_the_tolerance_holds_between_the_samples(curve, feature):
    source = Source(feature)
    r = pqraaa.fit_source(curve(X), source, rtol=1e-6, refine=True)
    assert r.report.samples_evaluated == source.count
    assert np.array_equal(r.sample_points[: len(X)], curve(X))
    assert_holds(r, source, curve(np.concatenate([DENSE, -1 + np.abs(NEAR)])), 1e-6)


@pytest.mark.parametrize(("sampling", "feature"), [("full", kink), ("skeleton", peak)])
def test_one_odd_column_among_many_takes_few_passes(sampling, feature):
    source = Source(feature, 100_000, odd=54_321)
    r = pqraaa.fit_source(X, source, rtol=1e-5, refine=True, sampling=sampling)
    assert r.report.samples_evaluated == source.count <= 8 * len(r.sample_points) * source.n_columns
    assert_holds(r, source, DENSE, 1e-5, [0, 54_321, 99_999])


def test_a_faint_kink_is_followed_to_its_tip():
    z = np.linspace(-1, 1, 100)
    for tip in np.linspace(z[60], z[61], 11)[1:-1]:
        source = Source(lambda x, tip=tip: 3e-6 * np.sqrt(np.abs(x - tip)), 200, odd=123)
        assert_holds(pqraaa.fit_source(z, source, rtol=1e-6, refine=True), source, tip + NEAR, 1e-6)


def test_a_factored_source_is_never_sampled():
    class Factored(Source):
        def factors(self, z):
            return np.column_stack([np.exp(z), kink(z)])

        def coefficients(self, columns):
            return np.array([1 + columns, columns == 777])

        def sample(self, z, columns):
            return self.factors(z) @ self.coefficients(columns)

    source = Factored(None, 1000)
    r = pqraaa.fit_source(X, source, rtol=1e-8, refine=True)
    assert r.report.samples_evaluated == 0
    assert_holds(r, source, DENSE, 1e-8)


def test_a_global_scale_spares_small_noisy_columns():
    class Mixed(Source):
        def sample(self, z, columns):
            return np.where(columns == 777, kink(z)[:, None], 1e-12 * np.sin(1e12 * z)[:, None])

    r = pqraaa.fit_source(X, Mixed(None, 1000), rtol=1e-5, scale="global", max_terms=40, refine=True)
    assert np.abs(r(DENSE)[:, 777] - kink(DENSE)).max() <= 1e-5 * kink(-1)


def test_gaps_and_omitted_points_are_left_alone():
    z = np.concatenate([np.linspace(-1, -0.8, 21), np.linspace(0.2, 0.4, 21)])
    source = Source(lambda x: np.where((np.abs(x + 0.3) < 0.499) | (x == z[5]), np.nan, kink(x)), 500, odd=123)
    r = pqraaa.fit_source(z, source, rtol=1e-6, refine=True, nan_policy="omit")
    assert r.report.omitted_points.tolist() == [z[5]]
    assert_holds(r, source, DENSE[(np.abs(DENSE - 0.3) < 0.1) | (np.abs(DENSE + 0.85) < 0.05)], 1e-6)


def test_a_bad_value_between_the_samples_is_named_or_omitted():
    source = Source(lambda z: np.where(np.abs(z) < 0.03, np.nan, z), 500, odd=123)
    with pytest.raises(ValueError, match=r"column 123 is not at z = -?0\.0.*refine"):
        pqraaa.fit_source(X, source, refine=True)
    omitted = pqraaa.fit_source(X, source, refine=True, nan_policy="omit").report.omitted_points
    assert len(omitted)
    assert np.abs(omitted).max() < 0.03


@pytest.mark.parametrize(
    ("feature", "max_terms", "distance"),
    [
        (lambda z: np.sign(z - A), 30, 0.01),
        (lambda z: 1 / (z - A), 30, 1e-6),
        (lambda z: (1 + 2j * z) / (z - A) ** 2, 30, 1e-6),
        (kink, 12, 2),
        (lambda z: 1e-3 * np.sin(1e12 * z), 30, 2),
    ],
    ids=["jump", "pole", "double pole", "max_terms", "noise"],
)
def test_a_failure_names_the_place(feature, max_terms, distance, tmp_path):
    source = Source(feature, 500, odd=123)
    with pytest.warns(pqraaa.ConvergenceWarning, match="could not resolve column 123 near z = "):
        r = pqraaa.fit_source(X, source, rtol=1e-7, refine=True, max_terms=max_terms, nan_policy="omit")
    r.save(tmp_path / "r.h5")
    report = pqraaa.load(tmp_path / "r.h5").report
    assert not report.converged
    assert report.error > 1e-7
    assert abs(report.unresolved_points[0] - A) < distance
    assert np.abs(r.support_values).max() < 1e7


def test_the_warning_names_the_option_only_for_a_source():
    source = Source(lambda z: np.cos(60 * z), 1)
    with pytest.warns(pqraaa.CoarseGridWarning, match="refine=True"):
        pqraaa.fit_source(X, source)
    with pytest.warns(pqraaa.CoarseGridWarning, match="more finely, or"):
        pqraaa.fit(X, source.sample(X, np.arange(1)))


def test_bad_input(cli):
    with pytest.raises(ValueError, match="refine must be True or False"):
        pqraaa.fit_source(X, Source(kink), refine="no")
    with pytest.raises(ValueError, match="nowhere to test"):
        pqraaa.fit_source([0.5], Source(kink), refine=True)
    np.savez("data.npz", z=X, values=np.exp(X))
    Path("job.toml").write_text('[source]\nkind = "file"\npath = "data.npz"\n[fit]\nrefine = true\n')
    for flags in ([], ["--dry-run"]):
        done = cli("run", "job.toml", *flags)
        assert done.returncode
        assert "own points only" in done.stderr


@pytest.mark.mpi
@pytest.mark.parametrize(("n_columns", "sampling"), [(1, "full"), (2, "skeleton"), (1001, "full")])
def test_ranks_agree_and_sample_their_own_columns(comm, n_columns, sampling):
    class Uneven(Source):
        def cost(self, columns):
            return 1.0 + columns

        def expect(self, columns):
            self.mine = columns

        def sample(self, z, columns):
            assert all(column in self.mine for column in columns.tolist())
            return super().sample(z, columns)

    source = Uneven(kink, n_columns, odd=n_columns * 7 // 9)
    r = pqraaa.fit_source(X, source, rtol=1e-6, refine=True, sampling=sampling, comm=comm)
    assert r.report.samples_evaluated == comm.allreduce(source.count)
    assert len(set(comm.allgather((r.sample_points.tobytes(), r.weights.tobytes(), r.report.error)))) == 1
    assert_holds(r, source, DENSE, 1e-6)


MODEL = """
import os, signal
import numpy as np

class Model:
    n_columns, block_columns, calls = 600, 50, 0

    def sample(self, z, columns):
        self.calls += 1
        if self.calls == int(os.environ["STOP_AT"]):
            os.kill(os.getpid(), signal.SIGUSR1)
        with open("calls", "a") as log:
            print(len(z) * len(columns), file=log)
        return np.exp(np.outer(z, columns / 600)) + np.outer(np.abs(z - 0.3), columns == 123)
"""
CONFIG = """
source = {kind = "python", factory = "kinked.py:Model"}
grid = {start = -1, stop = 1, count = 30}
fit = {rtol = 1e-4, refine = true}
"""


@pytest.mark.parametrize("periodic", [False, True])
def test_a_stopped_job_resumes_in_any_phase(cli, monkeypatch, request, periodic):
    for number in (signal.SIGTERM, signal.SIGUSR1):
        request.addfinalizer(partial(signal.signal, number, signal.getsignal(number)))
    Path("kinked.py").write_text(MODEL)
    Path("job.toml").write_text(CONFIG + "checkpoint = {every = 600}" * periodic)

    def run(stop_at, *flags):
        monkeypatch.setenv("STOP_AT", str(stop_at))
        Path("calls").write_text("")
        return cli("run", "job.toml", *flags), np.array(Path("calls").read_text().split(), int)

    assert "refined to" in run(0, "--dry-run")[0].stdout
    whole = run(0)[1]
    for stop_at in np.linspace(1, len(whole) - 2, 5).astype(int):
        Path("job.h5").unlink()
        assert "--resume" in run(stop_at)[0].stderr
        done, rest = run(0, "--resume")
        assert done.returncode == 0, done.stderr
        assert not Path("job.h5.checkpoint").exists()
        exact = np.exp(DENSE * 123 / 600) + np.abs(DENSE - 0.3)
        assert np.abs(pqraaa.load("job.h5", columns=123)(DENSE)[:, 0] - exact).max() <= 1e-4 * exact.max()
    # The last stop came in the last test between the samples, and only that is repeated.
    assert rest.sum() < 2.7 * 600 * len(pqraaa.load("job.h5").sample_points) < whole.sum()
