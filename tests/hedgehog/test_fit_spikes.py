"""`fit_spikes` on fields that are known in the gap."""

import warnings

import numpy as np
import pytest

import pqraaa
from pqraaa import ConvergenceWarning, InputError
from pqraaa.hedgehog import fit_spikes

T = np.append(0, np.linspace(0.1, 0.2, 60))
FINE = np.union1d(np.linspace(0, 0.2, 401), np.geomspace(1e-9, 0.01, 50))


def dipole(t, n_spikes=40, wavenumber=0.0, seed=0):
    """The field (len(t), n_spikes, 3) of a source inside the unit sphere, along its normals."""
    normals = np.random.default_rng(seed).normal(size=(n_spikes, 3))
    r = np.multiply.outer(1 + t, normals / np.linalg.norm(normals, axis=1, keepdims=True)) - [0.2, -0.1, 0.3]
    distance = np.linalg.norm(r, axis=-1, keepdims=True)
    return r / distance**3 * (np.exp(1j * wavenumber * distance) if wavenumber else 1)


def error(near, true):
    return np.abs(near(FINE) - true).max() / np.abs(true).max()


def denominator_keeps_its_sign(near):
    """Independently of the pole finder: the weights' polynomial has no sign change on [0, beta]."""
    offsets = FINE[:, None] - near.support_points
    terms = [weight * np.delete(offsets, v, axis=1).prod(axis=1) for v, weight in enumerate(near.weights)]
    return abs(np.sign(np.sum(terms, axis=0)).sum()) == len(FINE)


@pytest.mark.parametrize("wavenumber", [0.0, 10.0])
def test_the_gap_is_filled(wavenumber):
    values = dipole(T, wavenumber=wavenumber)
    near = fit_spikes(T, values)
    assert error(near, dipole(FINE, wavenumber=wavenumber)) <= min(1e-8, near.error)
    assert near.error < 1e-6
    assert near(0.05).dtype == values.dtype
    assert 0 in near.support_points
    np.testing.assert_array_equal(near(0), values[0])


def test_a_rational_field_is_recovered_with_its_pole():
    near = fit_spikes(T, 1 / (T + 0.003))
    np.testing.assert_allclose(near.poles(), [-0.003], rtol=1e-9)
    assert near(0.001) == pytest.approx(250, rel=1e-10)


def test_each_target_may_have_its_own_spike():
    near, rng = fit_spikes(T, dipole(T)), np.random.default_rng(1)
    t, spikes = rng.uniform(0, 0.2, (5, 7)), rng.integers(40, size=7)
    np.testing.assert_allclose(near(t, spikes), dipole(t)[:, np.arange(7), spikes], rtol=0, atol=1e-8)
    assert near(0.01, 3).shape == (3,)
    assert near([], []).shape == (0, 3)


@pytest.mark.parametrize(("unit", "size"), [(1e-9, 1e200), (1e6, 1e-200)])
def test_units_and_order_do_not_matter(unit, size):
    order = np.random.default_rng(2).permutation(len(T))
    near = fit_spikes(unit * T[order], size * dipole(T)[order])
    np.testing.assert_allclose(near(unit * FINE) / size, dipole(FINE), rtol=0, atol=1e-8)


def test_a_small_component_counts_under_a_column_scale():
    def field(t):
        return np.stack([np.exp(t), 1e-14 * np.sqrt(t + 0.2), 0 * t], axis=-1)

    np.testing.assert_allclose(fit_spikes(T, field(T), scale="column")(FINE), field(FINE), rtol=1e-7)


@pytest.mark.parametrize("constant", [0, 3])
def test_a_constant_is_exact(constant):
    near = fit_spikes([0, 1, 2], np.full((3, 2), constant))
    np.testing.assert_allclose(near([0.3, 1.7]), constant, rtol=1e-15)


def test_eight_samples_a_spike_are_enough():
    t = np.append(0, np.linspace(0.1, 0.2, 8))
    assert error(fit_spikes(t, dipole(t)), dipole(FINE)) < 1e-7


def test_inexact_surface_values_leave_no_pole_in_the_gap():
    plain_fits_with_a_pole = 0
    for seed in range(12):
        values = dipole(T, 4, seed=seed)
        values[0] += 1e-5 * np.random.default_rng(seed).uniform(-1, 1, values[0].shape)
        plain = pqraaa.fit(T, values, rtol=1e-12, scale="global", support=[0])
        plain_fits_with_a_pole += not denominator_keeps_its_sign(plain)
        near = fit_spikes(T, values)
        assert denominator_keeps_its_sign(near)
        assert error(near, dipole(FINE, 4, seed=seed)) < 2e-5
        np.testing.assert_array_equal(near(0), values[0])
    assert plain_fits_with_a_pole


@pytest.mark.parametrize("seed", range(25))
def test_there_is_never_a_pole_and_the_estimate_is_not_low(seed):
    rng = np.random.default_rng(seed)
    t = np.append(0, np.linspace(0.1, 0.2, rng.choice([5, 12, 50])))
    depth, offset = 10 ** rng.uniform(-2, 0) * rng.uniform(1, 3, 10), rng.uniform(0, 0.3, 10)
    values, true = (np.log(np.hypot(x[:, None] + depth, offset)) for x in (t, FINE))
    values += rng.choice([0, 1e-10, 1e-6]) * rng.normal(size=values.shape)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        near = fit_spikes(t, values)
    assert denominator_keeps_its_sign(near)
    assert error(near, true) <= near.error
    assert len(caught) == (near.error > 1e-4)


@pytest.mark.parametrize("pole", [0.002, 0.05, 0.1504])
def test_a_field_that_is_singular_on_the_spikes_is_reported(pole):
    with pytest.warns(ConvergenceWarning, match=f"pole at distance {pole}"):
        near = fit_spikes(T, np.stack([1 / (T - pole), np.exp(T)], axis=1))
    assert denominator_keeps_its_sign(near)


def test_a_forgotten_jump_is_reported_with_its_place():
    values = dipole(T)
    values[0, 17, 2] += 0.5
    with pytest.warns(ConvergenceWarning, match=r"worst in values\[:, 17, 2\].*jump"):
        near = fit_spikes(T, values)
    assert near.mismatch[17, 2] == pytest.approx(0.5, rel=1e-5)


def test_a_faulty_outer_sample_is_reported():
    values = dipole(T)
    values[31, 5, 1] += 0.1
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        near = fit_spikes(T, values)
    assert denominator_keeps_its_sign(near)
    assert [warning.category for warning in caught] == [ConvergenceWarning]


@pytest.mark.parametrize(
    ("distances", "values", "options", "message"),
    [
        (T[1:], T[1:], {}, "surface point 0 once, got it 0 times"),
        ([0, 0, 1, 2], [1, 1, 2, 3], {}, "got it 2 times"),
        (-T, T, {}, "must not be negative"),
        (1j * T, T, {}, "distances must be real"),
        ([0, 1], [1, 2], {}, "at least two different points"),
        (T, np.ones((4, len(T))), {}, r"values must have shape \(61, n_spikes"),
        (T, np.where(T > 0, T, np.nan), {}, r"values\[0\] = nan, at distance 0"),
        (T, T, {"rtol": 2}, "rtol must be"),
        (T, T, {"gap_rtol": 0}, "gap_rtol must be"),
        (T, T, {"scale": "spike"}, "scale must be"),
        (T, T, {"max_terms": 1}, "max_terms must be"),
    ],
)
def test_bad_samples_are_named(distances, values, options, message):
    with pytest.raises(InputError, match=message):
        fit_spikes(distances, values, **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-0.01,), "from 0 to 0.2"),
        ((0.3,), "from 0 to 0.2"),
        ((np.nan,), "got nan"),
        ((0.1, 40), "below 40"),
        ((0.1, 1.5), "integer indices"),
        (([0.1, 0.1], [1, 2, 3]), "must broadcast"),
    ],
)
def test_bad_targets_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        fit_spikes(T, dipole(T))(*arguments)
