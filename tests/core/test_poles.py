import mpmath
import numpy as np
import pytest
from families import assert_promise

import pqraaa
from pqraaa.core.spurious import spurious_poles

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


@pytest.mark.parametrize("function", [np.log, lambda x: x**-0.5, lambda x: x**0.1])
@pytest.mark.parametrize(("low", "high"), [(-4, 4), (-8, 8), (-30, 0)])
def test_poles_over_many_decades_are_all_true(function, low, high):
    x = np.logspace(low, high, 1000)
    r = pqraaa.fit(x, function(x), rtol=1e-8)
    poles = r.poles()
    assert len(poles) == r.n_terms - 1
    assert set(poles.conj()) == set(poles) or np.allclose(np.sort_complex(poles), np.sort_complex(poles.conj()))
    with mpmath.workdps(60):
        for pole in poles:
            terms = [(w, mpmath.mpc(pole) - s) for w, s in zip(r.weights, r.support_points, strict=True)]
            newton = mpmath.fsum(w / d for w, d in terms) / mpmath.fsum(w / d**2 for w, d in terms)
            assert abs(newton) < 1e-4 * abs(pole)
    fractions = r(np.inf) + (r.residues() / (x[:, None] - poles)).sum(axis=1)
    assert np.abs(fractions - r(x)).max() < 1e-6 * np.abs(function(x)).max()


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("rtol", [1e-6, 1.8e-12])
@pytest.mark.parametrize("z", [np.arange(10.0), np.linspace(-1, 1, 10), 5j + np.linspace(0, 1, 30)])
def test_a_polynomial_has_no_pole(z, degree, rtol):
    r = pqraaa.fit(z, (z - z[3]) ** degree, rtol=rtol)
    assert r.poles().shape == r.residues().shape == (0,)


def test_a_pole_beside_a_polynomial_and_a_far_one_are_kept():
    assert pqraaa.fit(X, X**2 + 1 / (X - 2)).poles().tolist() == pytest.approx([2])
    assert pqraaa.fit(X, 1 / (X - 1e4), rtol=1e-13).poles().tolist() == pytest.approx([1e4], rel=1e-5)


def test_what_is_no_pole_is_left_out_with_a_warning(monkeypatch):
    x = np.logspace(-30, 0, 500)
    r = pqraaa.fit(x, np.log(x), rtol=1e-6)
    monkeypatch.setattr("pqraaa.core.poles._MOST_STEPS", 1)
    with pytest.warns(pqraaa.FitWarning, match="could not be located"):
        assert len(r.poles()) < r.n_terms - 1
