"""Models of seeded systems, against their true poles and clean responses."""

import numpy as np
import pytest
from noisy_systems import noise, rms, system
from scipy.optimize import least_squares

import pqraaa
from pqraaa.models import fit_model

S = 1j * np.linspace(0, 11, 200)


def distance(found, true):
    return np.abs(found[:, None] / true - 1).min(axis=0).max()


@pytest.mark.parametrize(
    ("order", "shape", "level", "relative"),
    [(7, (), 3e-2, False), (12, (), 1e-6, True), (10, (2, 2), 3e-2, True), (15, (8, 8), 1e-3, False)],
)
def test_the_order_comes_from_the_noise(order, shape, level, relative):
    rng = np.random.default_rng(order)
    clean = system(rng, order, shape)[0](S)
    data = clean + level * noise(rng, clean.shape) * (np.abs(clean) if relative else rms(clean))
    m = fit_model(S, data)
    assert abs(m.order - order) <= 2
    assert rms(m(S) - clean) < 0.6 * rms(data - clean)
    assert (m.poles.real < 0).all() and np.array_equal(m(-S), m(S).conj())
    assert np.allclose([m.rms, m.max_error], [rms(m(S) - data), np.abs(m(S) - data).max()], rtol=1e-6, atol=0)
    assert np.allclose(np.tensordot(1 / (1 + 2j - m.poles), m.residues, 1) + m.constant, m(1 + 2j))


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_clean_data_over_many_decades_in_any_order_and_unit(unit):
    rng = np.random.default_rng(0)
    f, poles = system(rng, 12, (3,), decades=9)
    s = rng.permutation(1j * np.geomspace(1e-9, 20, 300))
    m = fit_model(unit * s, f(s) / unit)
    assert m.order == 12 and distance(m.poles, unit * poles) < 1e-8


def test_the_poles_are_those_of_the_weighted_least_squares():
    rng = np.random.default_rng(1)
    f, poles = system(rng, 2, (2,))
    data, weights = f(S) + 0.02 * noise(rng, (200, 2)), rng.uniform(0.2, 3, (200, 2))

    def errors(x):
        pole, residues = x[0] + 1j * x[1], x[2:4] + 1j * x[4:6]
        values = residues / (S[:, None] - pole) + residues.conj() / (S[:, None] - pole.conj()) + x[6:]
        return (weights * (values - data)).view(float).ravel()

    best = least_squares(errors, [poles[0].real, poles[0].imag, *np.full(6, 0.1)])
    m = fit_model(S, data, order=2, weights=weights)
    assert np.sum(np.abs(weights * (m(S) - data)) ** 2) == pytest.approx(2 * best.cost, rel=1e-4)


@pytest.mark.parametrize("options", [{}, {"order": 8, "weights": "column"}, {"order": 8, "weights": "relative"}])
def test_a_tiny_column_keeps_its_poles(options):
    rng = np.random.default_rng(2)
    clean = np.column_stack([system(rng, 4)[0](S), 1e-9 * system(rng, 4)[0](S), 0 * S])
    m = fit_model(S, clean * (1 + 1e-3 * noise(rng, clean.shape)), **options)
    assert (np.abs(m(S) - clean).max(axis=0) <= 2e-3 * np.abs(clean).max(axis=0)).all()


def test_relative_weights_on_more_columns_than_find_the_poles():
    f, poles = system(np.random.default_rng(3), 4, (50,))
    assert distance(fit_model(S[::4], f(S[::4]), order=4, weights="relative").poles, poles) < 1e-8


@pytest.mark.parametrize("options", [{}, {"order": 2, "weights": "relative"}])
def test_an_impedance_with_a_pole_at_zero_that_grows_like_s(options):
    s = 2j * np.pi * np.geomspace(1e-2, 1e9, 200)
    clean = 0.1 + 1e-8 * s + 1e6 / s + 50 / (1 + 1e-4 * s)
    m = fit_model(s, clean * (1 + 1e-3 * noise(np.random.default_rng(4), s.shape)), **options)
    assert m.order == 2 and m.stable and m.proportional == pytest.approx(1e-8, rel=1e-3)
    assert np.abs(m(s) / clean - 1).max() < 1e-3


def test_a_low_order_gets_no_term_in_s_for_a_missing_pole():
    assert not fit_model(S, 1 / (S**2 + S + 9) + 30 / (S + 25), order=2).proportional.any()


def test_a_delay_is_not_taken_for_noise():
    clean = np.exp(-6 * S) / (S + 3)
    m = fit_model(S, clean + 1e-3 * noise(np.random.default_rng(5), S.shape))
    assert rms(m(S) - clean) < 1e-3


def test_spare_poles_make_no_spike_between_the_samples():
    rng = np.random.default_rng(6)
    f, fine = system(rng, 4)[0], 1j * np.linspace(0, 11, 20_000)
    m = fit_model(S, f(S) + 1e-2 * noise(rng, S.shape), order=20)
    assert m.order == 20 and np.abs(m(fine) - f(fine)).max() < 0.1


def test_exact_at_dc():
    rng = np.random.default_rng(7)
    clean = system(rng, 5, (2,))[0](S)
    data = clean + 1e-2 * noise(rng, clean.shape)
    assert np.allclose(fit_model(S, data, order=5, dc=True)(0), data[0].real, rtol=0, atol=1e-12)
    data[0] += 0.5j
    with pytest.warns(pqraaa.FitWarning, match=r"imaginary part of 0\.[45]"):
        assert rms(fit_model(S, data, dc=True)(S) - clean) < 1e-2
    m = fit_model(S[5:], data[5:], dc=clean[0])
    assert np.allclose(m(0), clean[0], rtol=0, atol=1e-12) and rms(m(S) - clean) < 5e-3


def test_a_tolerance_takes_no_more_poles_than_it_needs():
    s = 1j * np.geomspace(1e-2, 1e2, 150)
    values = np.column_stack([s**-0.5, 1e-6 * np.log(1 + s)])
    loose, tight = (fit_model(s, values, rtol=rtol) for rtol in (1e-3, 1e-6))
    for m, rtol in ((loose, 1e-3), (tight, 1e-6)):
        assert (np.abs(m(s) - values) <= rtol * np.abs(values).max(axis=0)).all()
    assert loose.order < 0.7 * tight.order
    with pytest.warns(pqraaa.ConvergenceWarning, match="raise the order"):
        assert not fit_model(s, values, order=8, rtol=1e-9, weights="column", growth=0).converged


def test_a_sweep_in_the_physicists_convention():
    f, poles = system(np.random.default_rng(8), 8, (3,))
    r = pqraaa.sweep(lambda omega: f(np.array([-1j * omega]))[0], 0.1, 11, rtol=1e-8)
    m = fit_model(r, point_factor=-1j)
    assert m.order == 8 and distance(m.poles, poles) < 1e-6 and np.allclose(m(S), f(S), atol=1e-6)


def test_points_that_are_left_out_or_few():
    values, weights = 1 / (S**2 + 0.4 * S + 4), np.ones(200)
    spoilt = values.copy()
    spoilt[[3, 50]], weights[50] = (np.nan, 1e3), 0
    assert np.allclose(fit_model(S, spoilt, weights=weights, nan_policy="omit")(S), values)
    assert np.allclose(fit_model(S[10::70], values[10::70])(S), values)
    assert not fit_model(S, 0 * values)(S).any()


@pytest.mark.parametrize(
    ("values", "message", "remedy"),
    [
        (1 / (S + 0.2 - 3j) + 1 / (S + 0.2 + 3j) + 1 / (S - 1), "may not be causal", {"stable": False}),
        (1 / (-S + 0.2 - 3j) + 1 / (-S + 0.2 + 3j) + 1 / (1 - S), r"exp\(-i omega t\)", {"point_factor": -1}),
    ],
)
def test_it_says_what_stability_costs(values, message, remedy):
    with pytest.warns(pqraaa.FitWarning, match=message):
        assert fit_model(S, values, order=3).stable
    assert fit_model(S, values, order=3, **remedy).rms < 1e-10


def test_a_missing_phase_is_named_but_a_constant_or_undamped_response_needs_none():
    values = np.column_stack([1 / (S**2 + S + 9), 0 * S, 2 + 0 * S, np.abs(1 / (S + 1))])[::4]
    with pytest.warns(pqraaa.FitWarning, match="column 3 .* has no phase"):
        fit_model(S[::4], values, order=4)
    for good in (values[:, :3], (1 / (S[::4] ** 2 + 9)).real):
        assert fit_model(S[::4], good).rms < 1e-9


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_values_whose_squares_are_out_of_range(scale):
    rng = np.random.default_rng(10)
    data = system(rng, 4, (2,))[0](S) * (1 + 1e-2 * noise(rng, (200, 2)))
    m, plain = fit_model(S, scale * data), fit_model(S, data)
    assert np.allclose(m(S) / scale, plain(S), atol=1e-3) and m.rms / scale == pytest.approx(plain.rms, rel=1e-2)


def test_baseband_data_is_not_real():
    s = 1j * np.linspace(-10, 10, 101)
    values = 1 / (s + 0.4 - 3j) + 2j / (s + 0.3 + 5j)
    with pytest.warns(pqraaa.FitWarning, match="real=False"):
        fit_model(s, values, order=4)
    assert distance(fit_model(s, values, real=False).poles, np.array([-0.4 + 3j, -0.3 - 5j])) < 1e-9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"s": S.imag}, "these points are real"),
        ({"values": None}, "values must be given"),
        ({"values": S[1:]}, "one row for each point"),
        ({"values": np.full(200, np.inf)}, "must be finite"),
        ({"order": 200}, "order must be at most 199"),
        ({"order": 2.5}, "order must be an integer"),
        ({"weights": -np.ones(200)}, "at least 0"),
        ({"weights": np.ones(7)}, "weights must have shape"),
        ({"weights": np.zeros(200)}, "at least two different points"),
        ({"s": S + 1j, "dc": True}, "no sample at s = 0"),
        ({"dc": 1j}, "dc must be real"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(pqraaa.InputError, match=message):
        fit_model(**{"s": S, "values": 1 / (S + 1), **arguments})


def test_fit_points_here_for_noise_on_the_imaginary_axis_only():
    data = 1 / (S + 1) + 1e-3 * noise(np.random.default_rng(9), S.shape)
    for z, expected in ((S, True), (S.imag, False)):
        with pytest.warns(pqraaa.FitWarning) as caught:
            pqraaa.fit(z, data)
        assert any("fit_model" in str(warning.message) for warning in caught) == expected
