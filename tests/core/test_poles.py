import numpy as np
import pytest
from families import assert_promise

import pqraaa
from pqraaa.core.poles import spurious_poles

X = np.linspace(-1, 1, 100)


def form_with_pole(pole, residue):
    """1 + residue / (z - pole), on the support points -1 and 1."""
    support = np.array([-1.0, 1.0])
    return support, np.array([1, -1]) * (support - pole), (1 + residue / (support - pole))[:, None]


@pytest.mark.parametrize(
    ("pole", "residue", "spurious"),
    [
        (0.3, 1e-10, True),
        (0.3 + 1e-4j, 1e-10, True),
        (0.3, 1e-2, False),
        (0.3 + 0.1j, 1e-10, False),
        (1.01, 1e-10, False),
    ],
)
def test_a_pole_is_spurious_if_it_is_both_weak_and_among_the_samples(pole, residue, spurious):
    found = spurious_poles(X, *form_with_pole(pole, residue), 1e-8)
    assert found.tolist() == pytest.approx([pole] if spurious else [])


def test_true_poles_between_the_samples_are_kept_without_a_warning():
    r = pqraaa.fit(X, np.tan(3 * X))
    assert_promise(r, X, np.tan(3 * X), 1e-10)
    assert np.abs(r.poles() - np.pi / 6).min() < 1e-10


@pytest.mark.parametrize("rtol", 10.0 ** -np.arange(2, 12))
def test_real_fits_come_back_without_poles_on_the_interval(rtol):
    """Plain AAA puts one there at many of its steps on these functions."""
    x = np.linspace(-1, 1, 400)
    for values in (np.exp(-8 * x**2), np.tanh(15 * x) + x**2, np.sqrt(x**2 + 1e-2)):
        poles = pqraaa.fit(x, values, rtol=rtol).poles()
        assert not np.any((poles.imag == 0) & (np.abs(poles.real) <= 1))


def test_a_pole_that_the_tolerance_needs_is_reported():
    values = np.exp(X)
    values[40] += 1e-4
    with pytest.warns(pqraaa.SpuriousPoleWarning, match="faulty sample"):
        r = pqraaa.fit(X, values, rtol=1e-9)
    assert_promise(r, X, values, 1e-9)
    assert r.report.spurious_poles.tolist() == pytest.approx([X[40]], abs=1e-4)
