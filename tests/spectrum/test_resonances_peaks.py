"""Modes that a loose sweep has fitted far better than it was asked to, and peaks that are no modes."""

import itertools
import warnings

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from numpy.testing import assert_allclose
from scipy import signal

import pqraaa
from pqraaa.models import fit_model
from pqraaa.spectrum.resonance import resonances

X = np.linspace(1, 10, 400)
# A cantilever's frequencies are about these, and its tip moves alike in every mode.
BEAM = (np.pi * (np.arange(1, 31) - 0.5)) ** 2
DECAYS = 0.05 + 5e-7 * BEAM**2
BEAM_POLES = (1j * np.sqrt(BEAM**2 - DECAYS**2) - DECAYS)[BEAM < 3000]


def beam(places):
    shapes = np.cos(np.outer(np.sqrt(BEAM), places))
    return pqraaa.sweep(lambda s: 1 / (BEAM**2 + 2 * DECAYS * s + s**2) @ shapes, 1j, 3000j, rtol=1e-3)


def quietly(r):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pqraaa.FitWarning)
        return resonances(r)


def test_the_tall_peaks_of_a_loose_sweep_are_listed():
    table = quietly(beam([0]))
    assert_allclose(table.poles[:5], BEAM_POLES[:5], rtol=1e-4)
    assert (abs(table.poles[:, None] - BEAM_POLES).min(axis=1) <= table.errors).all()


def test_the_modes_of_a_beam_are_listed_under_numbers_that_can_be_read():
    table = quietly(beam(np.linspace(0, 0.9, 30)))
    assert_allclose(table.poles[:8], BEAM_POLES[:8], rtol=1e-4)
    figure = table.plot()
    FigureCanvasAgg(figure).draw()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert len(boxes) == len(table)
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


@pytest.mark.filterwarnings("ignore::pqraaa.FitWarning")
@pytest.mark.parametrize(("cutoff", "rtol"), [(4.321, 1e-2), (4.321 - 1e-3j, 1e-2), (3.3, 1e-6), (7.1, 1e-6)])
def test_the_solves_that_crowd_at_a_cutoff_make_no_resonance(cutoff, rtol):
    r = pqraaa.sweep(lambda k: np.exp(1j * np.sqrt(k**2 - cutoff**2 + 0j)), 1, 10, rtol=rtol)
    assert r.report.converged or rtol < 1e-2
    assert not len(quietly(r))


def test_the_peak_of_a_branch_point_is_left_out_with_a_warning():
    r = pqraaa.fit(X, 1 / np.sqrt(X - 4.321 + 1e-3j), rtol=1e-4)
    with pytest.warns(pqraaa.FitWarning, match=r"1 peak.* at 4\.3.*left out"):
        assert not len(resonances(r))


def test_modes_that_make_one_peak_together_are_not_left_out_in_silence():
    omega, rng = np.linspace(0.8, 1.2, 801), np.random.default_rng(0)
    clean = signal.freqs_zpk(*signal.bessel(6, [0.97, 1.03], "bandpass", analog=True, output="zpk"), omega)[1]
    model = fit_model(1j * omega, clean + 1e-3 * ([1, 1j] @ rng.standard_normal((2, len(omega)))))
    with pytest.warns(pqraaa.FitWarning, match=r"peak.* at (0\.9|1).*left out"):
        assert len(resonances(model)) < 6


@pytest.mark.parametrize("factor", [1, 1j])
def test_the_error_of_a_large_column_is_not_taken_for_the_shape_of_small_ones(factor):
    small = np.outer(1 / (X - 7 + 0.02j), [1e-9, -0.5e-9])
    table = resonances(
        pqraaa.fit(factor * X, np.column_stack([1 / (X - 3 + 0.02j) + np.exp(2j * X), small]), rtol=1e-5)
    )
    assert table.columns.tolist() == [0, 1]
    assert_allclose(table.shapes, [[1, 0, 0], [0, 1, -0.5]], atol=1e-4)
    assert_allclose(table.amplitudes, [factor, factor * 1e-9], rtol=1e-3)


@pytest.mark.parametrize(
    "background",
    [lambda z: np.exp(-np.sqrt(25 - z * z + 0j) * np.array([1, 2])), lambda z: np.exp(1j * z * np.array([1, 3]))],
)
def test_a_faint_mode_is_listed_beside_a_cutoff_or_on_a_delay(background):
    with warnings.catch_warnings(action="ignore", category=pqraaa.FitWarning):
        r = pqraaa.sweep(lambda z: background(z) + np.array([1e-4, -2e-4]) / (z - 4.9 + 0.03j), 1, 10)
    assert_allclose(quietly(r).poles, [4.9 - 0.03j], atol=1e-4)
