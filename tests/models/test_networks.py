"""Passivity, the state space and the hand-over, against closed forms, dense grids and scikit-rf."""

import re
import runpy

import numpy as np
import pytest
from launching import ROOT
from noisy_systems import system

import pqraaa
from pqraaa.models import fit_model

S = 1j * np.linspace(0, 11, 200)


def gains(m, omega):
    return np.linalg.svd(m(1j * omega), compute_uv=False)[:, 0]


def test_a_faint_narrow_violation_outside_the_band():
    gain, width, center = 1 + 1e-5, 0.3, 14.0
    found = fit_model(S, gain * width * S / (S**2 + width * S + center**2), order=2).passivity()
    half = width * np.sqrt(gain**2 - 1) / 2
    assert not found.passive and found.gain == pytest.approx(gain, abs=1e-8)
    assert np.allclose(2 * np.pi * found.bands, np.hypot(center, half) + np.array([[-half, half]]), rtol=0, atol=1e-6)


def test_the_ends_of_the_axis_and_a_lossless_model():
    rising, falling, lossless = (
        fit_model(S, values, order=1).passivity() for values in (2 * S / (S + 30), 2 / (S + 1), (S - 1) / (S + 1))
    )
    assert np.allclose(2 * np.pi * rising.bands, [[30 / 3**0.5, np.inf]]) and rising.frequency == np.inf
    assert np.allclose(2 * np.pi * falling.bands, [[0, 3**0.5]]) and falling.gain == pytest.approx(2)
    assert lossless.passive and lossless.gain == pytest.approx(1)
    assert fit_model(S, 1e-3 * S, order=0, growth=1).passivity().bands[0, 0] == pytest.approx(1e3 / (2 * np.pi))


@pytest.mark.parametrize("seed", range(4))
def test_the_bands_are_those_of_a_dense_grid(seed):
    m = fit_model(S, 0.4 * system(np.random.default_rng(seed), 11, (3, 3))[0](S), order=11)
    found, omega = m.passivity(), np.linspace(0, 30, 6000)
    low, high = 2 * np.pi * found.bands.T
    inside = ((omega[:, None] >= low) & (omega[:, None] <= high)).any(axis=1)
    assert inside.any() and np.array_equal(inside, gains(m, omega) > 1)
    assert gains(m, omega).max() <= found.gain == pytest.approx(gains(m, np.array([2 * np.pi * found.frequency]))[0])


@pytest.mark.parametrize(("shape", "real"), [((), True), ((3,), True), ((2, 3), True), ((2, 2), False)])
def test_the_state_space(shape, real):
    m = fit_model(S, system(np.random.default_rng(0), 5, shape)[0](S), order=5, real=real)
    form, s = m.state_space(), 0.3 + 2j
    assert all(np.isrealobj(matrix) for matrix in vars(form).values()) == real
    value = form.C @ np.linalg.solve(s * np.eye(len(form.A)) - form.A, form.B) + form.D
    assert np.allclose(value.reshape(shape), m(s))


def test_scikit_rf_gets_the_same_function_even_with_an_entry_that_is_zero():
    values = system(np.random.default_rng(1), 5, (2, 2))[0](S) * [[1, 0], [1, 1]]
    m = fit_model(S, values, order=5)
    handed = m.to_skrf([50, 75])
    assert np.allclose(handed.get_model_response(1, 0, S.imag / (2 * np.pi)), values[:, 1, 0])
    assert np.allclose(handed._get_s_from_ABCDE(S.imag / (2 * np.pi), *handed._get_ABCDE()), values)
    assert handed.network.z0[0].tolist() == [50, 75]
    with pytest.raises(pqraaa.InputError, match="impedance must be given"):
        m.to_skrf()
    with pytest.raises(pqraaa.InputError, match="square matrices"):
        fit_model(S, values[:, 0], order=5).passivity()


@pytest.mark.filterwarnings("ignore:Passivity enforcement")
def test_the_worked_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    script = ROOT / "scripts/examples/ring_slot.py"
    example = runpy.run_path(str(script))
    example["plt"].close(example["figure"])
    assert example["before"].max() > 1 >= example["after"].max() and len(example["found"].bands) == 2
    assert example["m"].rms < 3e-3 and ".SUBCKT" in (tmp_path / "ring_slot.sp").read_text()
    assert (
        re.search(r"```python\n(.*?)```", (ROOT / "docs/models.md").read_text("utf-8"), re.S)[1] in script.read_text()
    )


def test_scikit_rf_sees_the_gain_of_a_network_that_is_not_reciprocal():
    s = 1j * np.linspace(0.1, 5, 200)
    passed = 0.4 * s / (s**2 + 0.4 * s + 4)
    handed = fit_model(s, passed[:, None, None] * [[0, 0.02], [1.05, 0]], order=2).to_skrf(50)
    # |1.05 passed| = 1 where w - 4 / w = +-0.4 sqrt(1.05^2 - 1).
    half = 0.2 * np.sqrt(1.05**2 - 1)
    assert np.allclose(2 * np.pi * handed.passivity_test(), [np.hypot(half, 2) + np.array([-half, half])])
    handed.passivity_enforce(n_samples=2000)
    assert handed.is_passive() and abs(handed.get_model_response(1, 0, [1 / np.pi])) <= 1


def test_a_lossless_network_is_made_passive_by_its_gain():
    s = 1j * np.linspace(0.1, 5, 200)
    m = fit_model(s, 1.0001 * (s**2 - s + 4) / (s**2 + s + 4), order=2)
    handed, gain = m.to_skrf(50), m.passivity().gain
    assert not handed.is_passive()
    handed.residues /= gain
    handed.constant_coeff /= gain
    assert handed.is_passive() and gain == pytest.approx(1.0001)
