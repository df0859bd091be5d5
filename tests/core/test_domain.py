import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pqraaa.core.domain import Circle, Line, find_domain

NONE = np.empty(0)
ANGLES = 2 * np.pi * np.arange(40) / 40


def shuffled(z):
    return np.random.default_rng(0).permutation(z)


@pytest.mark.parametrize(("origin", "direction"), [(0, 1), (0, 1j), (3 - 2j, 1 + 2j), (0, 1e200), (0, 1e-200j)])
def test_one_point_a_stretch_gives_the_midpoints_of_a_line(origin, direction):
    t = np.geomspace(1e-3, 1, 30)
    domain = find_domain(shuffled(origin + direction * t), NONE)
    found = domain.between(29)
    assert isinstance(domain.curve, Line)
    assert np.iscomplexobj(found) == np.iscomplexobj(direction)
    np.testing.assert_allclose(found, origin + direction * (t[1:] + t[:-1]) / 2, rtol=1e-14)


def test_a_circle_is_followed_all_the_way_round():
    domain = find_domain(shuffled(5 + 1j + 2 * np.exp(1j * ANGLES)), NONE)
    found = (domain.between(40) - 5 - 1j) / 2
    assert isinstance(domain.curve, Circle)
    np.testing.assert_allclose(abs(found), 1, rtol=1e-13)
    np.testing.assert_allclose(np.sort(np.angle(found) % (2 * np.pi)), ANGLES + np.pi / 40, rtol=1e-12)


def test_an_arc_is_not_closed():
    domain = find_domain(shuffled(np.exp(1j * np.linspace(2, 5, 20))), NONE)
    angles = domain.curve.coordinate(domain.between(100))
    assert (np.diff(angles) > 0).all()
    assert 2 < angles[0] < angles[-1] < 5


def test_a_contour_is_closed_and_never_crossed():
    domain = find_domain(shuffled(3 * np.cos(ANGLES) + 1j * np.sin(ANGLES)), NONE)
    found = domain.between(200)
    assert domain.curve is None
    assert len(domain.stretches) == 40
    np.testing.assert_allclose(np.hypot(found.real / 3, found.imag), 1, atol=0.004)


def test_a_lattice_is_joined_along_its_lines():
    domain = find_domain(shuffled(np.add.outer(np.arange(8), 1j * np.arange(6)).ravel()), NONE)
    assert len(np.unique(domain.stretches)) == 48
    assert (abs(np.diff(domain.stretches)) == 1).all()


def test_a_corner_with_clustered_points_is_followed():
    t = np.logspace(-14, 0, 60)
    found = find_domain(np.concatenate([[0], t, 1j * t]), NONE).between(120)
    assert len(found) == 120
    assert ((found.real == 0) != (found.imag == 0)).all()


def test_a_gap_between_bands_is_left_out():
    band = np.linspace(1, 2, 30)
    domain = find_domain(np.concatenate([band, -band]), NONE)
    assert domain.gaps.tolist() == [[-1, 1]]
    assert abs(domain.between(500)).min() > 1


@pytest.mark.parametrize(
    "z",
    [
        np.logspace(-30, 0, 11),
        np.cos(np.linspace(0, np.pi, 500)),
        np.random.default_rng(1).random(3000),
        np.append(np.linspace(0, 1, 50), 100),
    ],
)
def test_uneven_grids_have_no_gaps(z):
    assert len(find_domain(z, NONE).stretches) == len(z) - 1


def test_stretches_up_to_an_omitted_point_are_left_out():
    domain = find_domain(np.array([1.0, 2, 4, 5]), np.array([0.0, 3]))
    assert domain.between(2).tolist() == [1.5, 4.5]
    assert len(domain.holes) == 3


def test_there_is_nothing_between_one_point_or_two_adjacent_doubles():
    assert len(find_domain(np.array([0.0]), NONE).between(5)) == 0
    assert len(find_domain(np.array([1.0, np.nextafter(1, 2)]), NONE).between(5)) == 0


@given(st.integers(2, 60), st.integers(1, 300), st.booleans())
def test_the_new_points_are_as_many_as_asked_and_all_new(n, count, is_complex):
    x, y = np.random.default_rng(n).random((2, n))
    z = x + 1j * y if is_complex else x
    found = find_domain(z, NONE).between(count)
    assert len(np.setdiff1d(found, z)) == len(found) == count
