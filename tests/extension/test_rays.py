import numpy as np
import pytest
from scipy.interpolate import AAA

import pqraaa
from pqraaa.extension import ray_aaa


def wave(x, y):
    assert (np.maximum(x, y) < 1).all()
    return np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y)


def test_each_ray_is_about_as_good_as_scipys_aaa():
    stops = np.array([(1, 0.3), (0.7, 1), (1, 1)])
    rays, t = ray_aaa(wave, (0, 0), stops), np.linspace(0, 0.999999, 500)
    x, y = rays.points(1.2)
    np.testing.assert_allclose([x, y], 1.2 * stops.T)
    exact = np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y)
    peers = [AAA(t, wave(*np.outer(stop, t)), rtol=1e-13) for stop in stops]
    assert np.abs(rays.n_terms - [len(peer.weights) for peer in peers]).max() <= 1
    assert np.abs(rays(1.2) - exact).max() <= 30 * np.abs([peer(1.2) for peer in peers] - exact).max() < 1e-3


def test_a_ray_on_which_f_is_only_rounding_gets_one_term():
    assert ray_aaa(wave, [(0, 0.5), (0, 0.25)], [(1, 0.5), (1, 0.25)]).n_terms[0] == 1


def test_too_few_points_are_reported():
    with pytest.warns(pqraaa.ConvergenceWarning, match="raise n_points"):
        ray_aaa(wave, (0, 0), (1, 1), n_points=8)


@pytest.mark.parametrize(
    ("start", "stop", "message"),
    [((0, 0), (0, 0), "must differ"), (np.zeros((2, 2)), np.ones((3, 2)), "broadcast"), (0, (1, 1), "start must be")],
)
def test_bad_segments_are_named(start, stop, message):
    with pytest.raises(pqraaa.InputError, match=message):
        ray_aaa(wave, start, stop)
