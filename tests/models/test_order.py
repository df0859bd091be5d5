"""The choice of the order under noise that is uneven, correlated or repeated."""

import numpy as np
import pytest
from noisy_systems import noise, rms, system
from scipy import signal
from scipy.signal import lfilter

import pqraaa
from pqraaa.models import fit_model

S = 1j * np.linspace(1, 50, 300)


def doublets(rng):
    """The response of order 8 with two doublets, each hardly wider than its resonances."""
    upper = -rng.uniform(0.3, 0.5, 4) + 1j * np.array([15, 15.7, 38, 38.7])
    residues = 0.4 * np.exp(2j * np.pi * rng.random(4))
    return (residues / (S[:, None] - upper) + residues.conj() / (S[:, None] - upper.conj())).sum(axis=1)


@pytest.mark.parametrize("seed", range(4))
def test_noise_that_falls_along_the_band_hides_no_doublet(seed):
    clean = doublets(rng := np.random.default_rng(seed))
    error = noise(rng, S.shape) * np.geomspace(30, 1, len(S))
    error *= 0.03 * rms(clean) / rms(error)
    m = fit_model(S, clean + error)
    assert abs(m.order - 8) <= 2 and rms(m(S) - clean) < 0.5 * rms(error)


@pytest.mark.parametrize("seed", range(2))
def test_correlated_noise_is_learnt_and_brings_a_warning(seed):
    clean = doublets(rng := np.random.default_rng(seed))
    error = lfilter([1], [1, -0.7], noise(rng, S.shape))
    error *= 0.03 * rms(clean) / rms(error)
    with pytest.warns(pqraaa.FitWarning, match="is in doubt"):
        m = fit_model(S, clean + error)
    assert abs(m.order - 8) <= 2 and rms(m(S) - clean) < 0.7 * rms(error)


def test_copies_of_the_samples_are_no_smooth_error():
    rng = np.random.default_rng(0)
    data = system(rng, 6, (2,))[0](s := S / 4) + 1e-3 * noise(rng, (len(S), 2))
    m = fit_model(np.tile(s, 3), np.tile(data, (3, 1)))
    assert m.order == 6 and not m.doubts and np.allclose(m(s), fit_model(s, data)(s), atol=3e-4)


@pytest.mark.parametrize(("order", "decades"), [(3, 2), (6, 1), (6, 1.5), (8, 1)])
def test_a_steep_low_pass_with_noise_in_proportion(order, decades):
    s, rng = 1j * np.logspace(-2, decades, 201), np.random.default_rng(order)
    clean = signal.freqs_zpk(*signal.buttap(order), s.imag)[1]
    m = fit_model(s, clean * (1 + 0.01 * ([1, 1j] @ rng.standard_normal((2, len(s))))))
    assert order <= m.order <= order + 2
    assert np.abs(m(s) / clean - 1).max() < 0.2


def test_a_flank_with_few_samples_under_even_noise():
    omega = np.linspace(0.2, 10, 201)
    clean = signal.freqs_zpk(*signal.cheby1(8, 1, 1, "high", analog=True, output="zpk"), omega)[1]
    assert fit_model(1j * omega, clean + 1e-6 * noise(np.random.default_rng(0), omega.shape)).order == 8


def test_columns_in_different_units():
    omega = np.logspace(-1, 1, 300)
    designs = signal.ellip(5, 0.5, 60, 1, analog=True, output="zpk"), signal.cheby1(6, 1, 1, "high", True, "zpk")
    low, high = (signal.freqs_zpk(*design, omega)[1] for design in designs)
    clean, rng = np.column_stack([1e5 * low, 1e-4 * high, low * high]), np.random.default_rng(0)
    errors = np.hypot(0.01 * abs(clean), 1e-6 * abs(clean).max(axis=0)) * noise(rng, clean.shape)
    m = fit_model(1j * omega, clean + errors)
    assert 11 <= m.order <= 15
    assert (np.linalg.norm(m(1j * omega) - clean, axis=0) < np.linalg.norm(errors, axis=0)).all()


@pytest.mark.parametrize(("columns", "points"), [(36, 400), (100, 400), (256, 100)])
def test_many_ports_with_noise_in_proportion(columns, points):
    s, rng = 1j * np.linspace(1, 50, points), np.random.default_rng(columns)
    upper = np.array([8, 17, 29, 41]) * (1j - rng.uniform(0.003, 0.02, 4))
    residues = -upper.real[:, None] * noise(rng, (4, columns))
    clean = 1 / (s[:, None] - upper) @ residues + 1 / (s[:, None] - upper.conj()) @ residues.conj()
    errors = 0.02 * abs(clean) * noise(rng, clean.shape)
    m = fit_model(s, clean + errors)
    assert 8 <= m.order <= 10 and rms(m(s) - clean) < rms(errors)
