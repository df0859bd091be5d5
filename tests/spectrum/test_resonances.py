"""Resonances of responses whose poles are known in closed form, and of those that have none."""

import pickle
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
import sweep_problems
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

import pqraaa
from pqraaa.labels import Labels
from pqraaa.models import fit_model
from pqraaa.spectrum.resonance import resonances

X = np.linspace(1, 10, 400)
POLES = np.array([2 - 0.01j, 4.5 - 0.2j, 7 - 0.03j, 8.8 - 0.002j])
RESIDUES = np.random.default_rng(0).standard_normal((4, 6)) * POLES.imag[:, None]
LENGTHS = np.linspace(0.3, 1, 6)


def modes(x, poles=POLES, residues=RESIDUES):
    return 1 / (np.asarray(x)[..., None] - poles) @ residues


def noise(shape, size):
    return size * np.random.default_rng(1).standard_normal((*shape, 2)) @ np.array([1, 1j])


def found(z, values, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pqraaa.FitWarning)
        return resonances(pqraaa.fit(z, values, **options))


def assert_poles(table, expected, most_error):
    assert len(table) == len(expected)
    assert (abs(table.poles - expected) <= table.errors).all()
    assert table.errors.max() < most_error


def test_the_room_shows_the_modes_of_its_finite_elements():
    import skfem
    from scipy.sparse.linalg import eigsh
    from skfem.models.poisson import laplace, mass

    mesh = skfem.MeshTri.init_tensor(np.linspace(0, 1.3, 43), np.linspace(0, 0.9, 30))
    basis = skfem.Basis(mesh, skfem.ElementTriP2())
    squares, vectors = eigsh(laplace.assemble(basis), 28, mass.assemble(basis), sigma=-1)
    loss = 0.02
    room = sweep_problems.room(loss)
    table = resonances(pqraaa.sweep(room.solve, room.start, room.stop, rtol=1e-8))
    assert_allclose(table.poles, np.sqrt(squares[1:] / (1 + 1j * loss)), rtol=1e-8)
    assert_allclose(table.quality, 0.5 / np.tan(np.arctan(loss) / 2), rtol=1e-4)
    assert_allclose(table.shapes, (vectors[:, 1:] / vectors[table.columns, np.arange(1, 28)]).T, atol=1e-4)


@pytest.mark.parametrize("factor", [1, 1j, -1j, 1e-100, 1e100j])
@pytest.mark.parametrize("mirror", [np.asarray, np.conj])
def test_either_axis_and_either_time_convention(factor, mirror):
    values = mirror(modes(X) + np.exp(2j * X[:, None] * LENGTHS)).reshape(-1, 2, 3)
    table = found(factor * X, values, rtol=1e-10)
    assert_poles(table, factor * mirror(POLES), 1e-5 * abs(factor))
    assert_allclose(table.frequencies, abs(factor) * POLES.real, rtol=1e-7)
    assert_allclose(table.quality, POLES.real / (-2 * POLES.imag), rtol=1e-5)
    residues = table.amplitudes[:, None, None] * table.shapes
    assert_allclose(residues / factor, mirror(RESIDUES).reshape(4, 2, 3), atol=1e-6)
    assert np.array_equal(table.columns, abs(RESIDUES).argmax(axis=1))


def test_damping_is_measured_from_the_axis_and_not_from_a_line_beside_it():
    table = found(1j * (X + 0.3j), modes(X + 0.3j), rtol=1e-11)
    assert_allclose(table.quality, POLES.real / (-2 * POLES.imag), rtol=1e-6)


WITHOUT_POLES = {
    "delay": lambda x: np.exp(9j * x * LENGTHS),
    "short delay": lambda x: np.exp(0.3j * x * LENGTHS),
    "echo": lambda x: 1 + 0.01 * np.exp(4j * x * LENGTHS),
    "bump": lambda x: np.exp(-((x - 5) ** 2) * LENGTHS),
    "cylindrical wave": lambda x: special.hankel1(0, 3 * x * LENGTHS),
    "cutoff": lambda x: np.exp(1j * np.sqrt(x**2 - 4.321**2 + 0j) * LENGTHS),
    "lossy cutoff": lambda x: np.exp(1j * np.sqrt(x**2 - (4.321 - 0.05j) ** 2) * LENGTHS),
    "kink": lambda x: abs(x - 6.1) + LENGTHS,
    "line": lambda x: x * LENGTHS,
    "zero": lambda x: 0 * x * LENGTHS,
}


@pytest.mark.parametrize("name", WITHOUT_POLES)
def test_a_background_has_no_resonance_and_hides_none(name):
    background = WITHOUT_POLES[name](X[:, None])
    for rtol, columns in ((1e-3, 6), (1e-6, 1), (1e-10, 6)):
        table = found(X, background[:, :columns], rtol=rtol)
        assert (len(table), table.shapes.shape) == (0, (0, columns))
    assert_poles(found(X, background + modes(X), rtol=1e-10), POLES, 1e-3)


@pytest.mark.parametrize(
    ("poles", "strengths"),
    [
        pytest.param([2.345, 5.678, 5.9], [1, 1, 1], id="undamped"),
        pytest.param([3 - 2j, 6 - 3j, 8 - 1j], [1, 1, 1], id="heavily damped"),
        pytest.param([3 - 0.1j, 3.002 - 0.1j, 7 - 0.1j], [1, 1, 1], id="close"),
        pytest.param([3 - 0.1j, 5 - 0.1j, 7 - 0.1j], [1, 1e-6, 1], id="weak"),
    ],
)
@pytest.mark.parametrize("columns", [1, 6])
def test_awkward_modes(poles, strengths, columns):
    residues = RESIDUES[:3, :columns] * np.array(strengths)[:, None]
    assert_poles(found(X, modes(X, np.array(poles), residues), rtol=1e-12), poles, 1e-4)


@pytest.mark.parametrize("order", [2, 3])
def test_a_multiple_pole_is_one_resonance_with_the_shape_of_its_peak(order):
    table = found(X, RESIDUES[0] / (X[:, None] - POLES[1]) ** order, rtol=1e-10)
    assert_poles(table, POLES[1:2], 1e-3)
    assert_allclose(table.shapes[0], RESIDUES[0] / RESIDUES[0, table.columns[0]], atol=1e-5)


@given(st.integers(0, 10**6), st.sampled_from([1, 3, 30]), st.integers(1, 8))
def test_random_modes_on_a_delay_lie_within_their_errors(seed, columns, count):
    rng = np.random.default_rng(seed)
    poles = (
        1.5 + np.sort(rng.permutation(8)[:count]) + rng.uniform(0, 0.8, count) - 1j * 10 ** rng.uniform(-3, -1, count)
    )
    residues = poles.imag[:, None] * np.exp(2j * np.pi * rng.random((count, columns)))
    values = modes(X, poles, residues) + np.exp(1j * X[:, None] * rng.uniform(0, 3, columns))
    assert_poles(found(X, values, rtol=1e-9), poles, 1e-4)


def test_two_modes_under_one_peak_are_told_apart_by_their_shapes():
    poles = np.array([5 - 0.1j, 5.003 - 0.1j])
    table = found(X, modes(X, poles, 0.1 * np.eye(2)) + noise((400, 2), 1e-7), rtol=1e-6)
    assert_poles(table, poles, 1e-3)
    assert_allclose(table.shapes, np.eye(2), atol=1e-2)


def test_real_values_have_each_resonance_once():
    assert_poles(found(X, modes(X).imag, rtol=1e-11), POLES, 1e-5)


def test_six_decades_with_a_branch_point_and_a_decay():
    s, poles = 1j * np.geomspace(1e-3, 1e3, 600), np.array([0.01, 3, 400]) * (1j - 0.02)
    values = modes(s, poles, poles.real) + 1 / (1 + np.sqrt(s))
    assert_poles(found(s, values, rtol=1e-9), poles, 1e-3)
    for band in (np.append(0, s), np.append(-s, s)):
        assert not len(found(band, 1 / (band + 0.5), rtol=1e-9))


def test_poles_beyond_the_band_and_in_its_gaps_are_not_listed():
    x = X[(X > 2.5) & (abs(X - 7) > 0.8)]
    table = found(x, modes(x), rtol=1e-11)
    assert_poles(table, POLES[[1, 3]], 1e-6)
    assert not len(table.others)


@pytest.mark.parametrize("options", [{}, {"scale": "global"}, {"rtol": 0, "atol": 2e-3}])
def test_noise_makes_no_resonance(options):
    assert_poles(found(X, modes(X) + noise((400, 6), 1e-4), max_terms=40, **options), POLES, 0.01)


def test_a_fit_that_leaves_poles_in_doubt_says_so():
    with pytest.warns(pqraaa.ConvergenceWarning):
        r = pqraaa.fit(X, WITHOUT_POLES["delay"](X[:, None]), max_terms=12)
    with pytest.warns(pqraaa.FitWarning, match="did not converge.*left out"):
        assert not len(resonances(r))


def test_a_model_of_noisy_data_with_more_poles_than_it_needs(tmp_path):
    s, poles = 1j * X, 1j * POLES[:3].conj()
    values = modes(s, poles, RESIDUES[:3]) + modes(s, poles.conj(), RESIDUES[:3]) + noise((400, 6), 1e-3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pqraaa.FitWarning)
        model = fit_model(s, values, order=14)
    model.save(tmp_path / "model.h5")
    for table in map(resonances, (model, tmp_path / "model.h5")):
        assert_poles(table, poles, 0.01)
        assert_allclose(table.amplitudes[:, None] * table.shapes, RESIDUES[:3], atol=2e-3)


def test_a_mode_of_one_column_in_a_file_that_is_read_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr("pqraaa.stored_fit._PIECE_ENTRIES", 5000)
    monkeypatch.setattr("pqraaa.spectrum.resonance_response.PIECE_ENTRIES", 5000)
    n = 3000

    def sample(s, columns):
        f = s[:, None] / (2j * np.pi)
        return np.exp(2j * f * columns / n) + 1e-3 * (columns == 2345) / (f - POLES[1])

    source = SimpleNamespace(n_columns=n, sample=sample, labels=Labels(point_unit="Hz", point_factor=2j * np.pi))
    pqraaa.fit_source(2j * np.pi * X[::4], source, rtol=1e-10).save(tmp_path / "r.h5")
    table = pickle.loads(pickle.dumps(resonances(tmp_path / "r.h5")))
    assert (table.unit, table.columns.tolist()) == ("Hz", [2345])
    assert_allclose(table.frequencies, [4.5], rtol=1e-6)
    assert_allclose(table.shapes[0], np.arange(n) == 2345, atol=1e-4)


@pytest.mark.parametrize("z", [np.exp(1j * X), (1 + 1j) * X])
def test_points_off_the_axes_are_refused(z):
    with pytest.raises(pqraaa.InputError, match="real or the imaginary axis"):
        resonances(pqraaa.fit(z, 1 / (z - 20)))


@pytest.mark.mpi
def test_ranks_agree_on_modes_that_only_one_of_them_holds(comm):
    edges = np.minimum(np.arange(comm.size + 1) ** 2, 4)  # uneven, and empty from the third on
    edges[-1] = 4
    mine = slice(*edges[comm.rank : comm.rank + 2])
    table = resonances(pqraaa.fit(X, modes(X, POLES, np.eye(4))[:, mine], rtol=1e-10, comm=comm))
    assert_poles(table, POLES, 1e-6)
    assert table.columns.tolist() == [0, 1, 2, 3]
    assert_allclose(table.shapes, np.eye(4)[:, mine], atol=1e-7)
