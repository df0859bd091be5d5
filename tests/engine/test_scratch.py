"""A fit that keeps its columns in a scratch file: the same numbers, in memory that does not grow."""

import tracemalloc
import warnings
from functools import partial
from itertools import cycle

import families
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import pqraaa
from pqraaa.core.strips import Strips
from pqraaa.fitting import fitted_on_team
from pqraaa.options import FitOptions
from pqraaa.parallel.team import Team
from pqraaa.storage.checkpoint import Checkpoints
from pqraaa.storage.scratch import ScratchShelf

Z = np.linspace(0.5, 40.0, 60)


class Waves:
    """With a pattern, and a last column that the others do not foretell."""

    block_columns = 100

    def __init__(self, n_columns):
        self.n_columns = n_columns

    def pattern_of(self, columns):
        return np.arange(columns.start, columns.stop) // 7, np.arange(columns.start, columns.stop) % 7, (10**6, 7)

    def sample(self, z, columns):
        r = 0.005 + 0.095 * columns / self.n_columns
        return np.exp(1j * np.outer(z, r)) / r + (columns == self.n_columns - 1) / (z[:, None] - 20 - 2j)


class Factored(Waves):
    def factors(self, z):
        return 1 / (z[:, None] - np.linspace(5, 35, 6) - 3j)

    def coefficients(self, columns):
        return np.cos(np.outer(np.arange(6), columns))

    def sample(self, z, columns):
        return self.factors(z) @ self.coefficients(columns)


@pytest.fixture(autouse=True)
def short_pieces(monkeypatch):
    monkeypatch.setattr("pqraaa.core.piece.PIECE_COLUMNS", 300)
    monkeypatch.setattr("pqraaa.engine.pattern._STRIP_COLUMNS", 700)
    monkeypatch.setattr("pqraaa.engine.slab.SPANNING_ENTRIES", 2000)


def run(source, path, rooms, comm=None, journal=None, **options):
    """Fit as a job does, with room in memory for an array as `rooms` says in turn."""
    team, new_shelf = Team(comm), partial(ScratchShelf, path.parent, cycle(rooms).__next__)
    with fitted_on_team(Z, source, FitOptions(rtol=1e-8, **options), team, None, journal, new_shelf) as result:
        result._write(path, team, True)


def assert_same(one, other):
    for name in ("support_points", "weights", "support_values", "sample_points"):
        assert_array_equal(getattr(one, name), getattr(other, name), strict=True)
    assert (one.report.error, one.report.samples_evaluated) == (other.report.error, other.report.samples_evaluated)


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (Waves, {}),
        (Waves, {"sampling": "skeleton"}),
        (Waves, {"scale": "global", "nan_policy": "omit"}),
        (Waves, {"refine": True}),
        (Waves, {"max_terms": 4}),
        (Factored, {}),
        (Factored, {"refine": True}),
    ],
)
def test_the_result_is_that_of_a_fit_in_memory(tmp_path, source, options):
    source, path = source(2000), tmp_path / "a.h5"
    with warnings.catch_warnings(action="ignore", category=pqraaa.ConvergenceWarning):
        expected = pqraaa.fit_source(Z, source, rtol=1e-8, **options)
    for rooms in ([False], [True, False, False]):
        run(source, path, rooms, **options)
        assert_same(found := pqraaa.load(path), expected)
        assert_array_equal(found.pattern[:2], np.divmod(np.arange(2000), 7))
    values = source.sample(Z, np.arange(2000))
    assert families.scaled_error(found, Z, values, found.report.scale) <= found.report.error
    assert found.report.converged == ("max_terms" not in options)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.mpi
@pytest.mark.parametrize("source", [Waves(1500), Factored(1500), Waves(2)], ids=["sampled", "factored", "few"])
def test_on_ranks_of_which_some_have_room(comm, tmp_path, source):
    path = comm.bcast(tmp_path / "a.h5")
    run(source, path, [comm.rank % 2 == 1], comm)
    found, columns = pqraaa.load(path), np.arange(source.n_columns)
    families.assert_promise(found, Z, source.sample(Z, columns), 1e-8)
    assert_array_equal(found.pattern[:2], np.divmod(columns, 7))


@pytest.mark.parametrize("source", [Waves, Factored])
def test_memory_does_not_grow_with_the_columns_also_with_checkpoints(tmp_path, monkeypatch, source):
    monkeypatch.setattr("pqraaa.core.piece.PIECE_COLUMNS", 2000)
    monkeypatch.setattr("pqraaa.engine.sampler._HEAP_BYTES", 0)
    source = type("Wide", (source,), {"block_columns": 500})

    def peak(n_columns):
        tracemalloc.start()
        try:
            for resume in (False, True):
                journal = Checkpoints(tmp_path / str(n_columns), {}, 1e9, resume, pytest.fail)
                run(source(n_columns), tmp_path / "a.h5", [False], journal=journal)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(500)  # imports
    assert peak(50_000) - peak(10_000) < 16 * 40_000  # one number a column, where a fit in memory keeps 20


@given(st.lists(st.integers(0, 5), min_size=1, max_size=5), st.data())
def test_strips_index_as_an_array_does(widths, data):
    edges = np.cumsum([0, *widths]).tolist()
    whole = np.arange(2.0 * edges[-1]).reshape(2, -1)
    strips = Strips((2,), edges, whole.dtype, lambda i: whole[:, edges[i] : edges[i + 1]])
    part = slice(*data.draw(st.tuples(st.integers(0, 30), st.integers(0, 30))))
    index = np.flatnonzero(data.draw(st.lists(st.booleans(), min_size=edges[-1], max_size=edges[-1])))
    assert_array_equal(strips[:, part], whole[:, part], strict=True)
    assert_array_equal(strips[:, index], whole[:, index], strict=True)


def test_a_shelf_keeps_type_and_order(tmp_path):
    block = np.arange(12).reshape(3, 4) * (1 + 1j)
    arrays = [block, block.T, block[:, 1:3], block[:0], block.real.astype(np.int32)]
    shelf = ScratchShelf(tmp_path, lambda: False)
    for array in arrays:
        shelf.append(array)
    for place, array in reversed(list(enumerate(arrays))):
        assert_array_equal(shelf[place], array, strict=True)
        assert np.isfortran(shelf[place]) == np.isfortran(array)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("factored", [False, True])
def test_a_late_rise_of_the_rank_does_not_widen_the_earlier_columns(tmp_path, monkeypatch, factored):
    monkeypatch.setattr("pqraaa.core.piece.PIECE_ENTRIES", 300)
    monkeypatch.setattr("pqraaa.core.piece._FEWEST_COLUMNS", 10)
    source, sizes = (Factored if factored else Waves)(1000), []
    source.block_columns = 10
    if factored:
        source.factors = lambda z: np.cos(np.outer(z, np.arange(6)) / 8)
    else:
        source.sample = lambda z, j: np.where(j < 980, 1.0 + j, np.exp(1j * np.outer(z, j - 980) / 30))

    class Shelf(list):
        def append(self, array):
            sizes.append(array.size)
            super().append(array)

    with fitted_on_team(Z, source, FitOptions(rtol=1e-8), Team(), None, None, Shelf) as result:
        result.save(tmp_path / "r.h5")
    r, exact = pqraaa.load(tmp_path / "r.h5"), source.sample(Z, np.arange(1000))
    assert r.n_terms > 12
    assert (np.abs(r(Z) - exact).max(axis=0) <= 1e-8 * np.abs(exact).max(axis=0)).all()
    assert max(sizes) <= 700  # the pattern's strips
