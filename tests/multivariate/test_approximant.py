"""Evaluating, saving and loading a multivariate result."""

import dataclasses
import pickle

import h5py
import numpy as np
import pytest

import pqraaa
from pqraaa.multivariate import fit_tensor, paaa

GRIDS = [1j * np.linspace(-1, 1, 30), np.linspace(0, 1, 25)]


def function(s, p):
    return np.exp(s * p) / (s + p + 2)


@pytest.fixture(scope="module", params=[fit_tensor, paaa])
def r(request):
    return request.param(GRIDS, function)


def test_the_attributes_are_the_barycentric_form(r):
    s, p = 0.123j, 0.456
    terms = r.weights / np.outer(s - r.support_points[0], p - r.support_points[1])
    assert r(s, p) == pytest.approx((terms * r.support_values).sum() / terms.sum(), rel=1e-12)


def test_exact_where_coordinates_are_support_points(r):
    s, p = r.support_points
    np.testing.assert_array_equal(r(s[:, None], p), r.support_values)
    np.testing.assert_array_equal(r.on_grid([s, p]), r.support_values)
    for at in ((s, 0.4321), (0.4321j, p), (s + 1e-300, p[0]), (s[0], np.nextafter(p, 2))):
        np.testing.assert_allclose(r(*at), function(*at), rtol=0, atol=1e-9)


def test_shapes(r):
    s, p = 1j * np.linspace(-1, 1, 400), np.linspace(0, 1, 300)
    np.testing.assert_allclose(r(s[:, None], p), r.on_grid([s, p]), rtol=1e-11)
    assert r(0, 0).shape == () and r([], []).shape == (0,)
    assert r.on_grid([s, 0.5]).shape == (400,) and r.on_grid([[], p]).shape == (0, 300)
    assert np.isnan(r(np.nan, 0.5))
    for call in (lambda: r(s), lambda: r(s, p), lambda: r.on_grid([s]), lambda: r.on_grid([[s], p])):
        with pytest.raises(pqraaa.InputError, match="must"):
            call()


@pytest.mark.parametrize("method", [fit_tensor, paaa])
def test_the_limit_at_infinity(method):
    r = method([np.linspace(0, 1, 20)] * 2, lambda x, y: (3 * x + y) / (x + 2) / (y + 1))
    assert r(np.inf, 0.5) == pytest.approx(2.0)


def test_round_trip(r, tmp_path):
    r.save(tmp_path / "r.h5")
    for copy in (pqraaa.load(tmp_path / "r.h5"), pickle.loads(pickle.dumps(r))):
        np.testing.assert_array_equal(copy(0.3j, GRIDS[1]), r(0.3j, GRIDS[1]))
        np.testing.assert_equal(dataclasses.asdict(copy.report), dataclasses.asdict(r.report))
        np.testing.assert_equal((copy.grids, copy.axis_weights), (r.grids, r.axis_weights))


@pytest.mark.parametrize("name", ["support_values", "axes/1/support_points"])
def test_a_damaged_file_is_refused(r, tmp_path, name):
    r.save(tmp_path / "r.h5")
    with h5py.File(tmp_path / "r.h5", "r+") as file:
        file[name] = file.pop(name)[1:]
    with pytest.raises(pqraaa.InputError, match=r"damaged.*do not fit together"):
        pqraaa.load(tmp_path / "r.h5")
