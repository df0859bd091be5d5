"""`validate` and `plot` with the solver that a sweep took."""

import numpy as np
import pytest
from scipy import sparse

import pqraaa
from pqraaa.core.domain import find_domain
from pqraaa.review.points import domain_of
from pqraaa.review.probes import probes

K = np.arange(12)


def dense(z):
    return (np.exp(0.2j * K * z) / (z - 1 - K / 3 - 0.4j)).reshape(4, 3)


def matrix(z):
    return sparse.coo_array((dense(z).ravel(), (K // 2, K * 5 % 12)), shape=(6, 12))


def wrong(solve):
    """The entry that is column 7 is off by a thousandth of its size."""
    factor = np.where(dense(2.0) == dense(2.0).ravel()[7], 1.001, 1)
    factor = factor if solve is dense else 1 + 0.001 * (matrix(2.0).toarray() == dense(2.0).ravel()[7])
    return lambda z: solve(z) * factor


def assert_found(check):
    values = np.array([dense(z).ravel()[7] for z in check.points])
    peak = np.abs([dense(z).ravel()[7] for z in np.linspace(0.5, 6, 1000)]).max()
    assert not check
    assert (check.errors >= 0.99e-3 * np.abs(values) / peak).all()
    assert check.error < 1.01e-3


@pytest.mark.parametrize("solve", [dense, matrix])
def test_a_few_new_solves_pass_the_solver_and_fail_another(solve, tmp_path):
    r, asked = pqraaa.sweep(solve, 0.5, 6), []
    r.save(tmp_path / "r.h5")
    for result in (r, tmp_path / "r.h5"):
        asked.clear()
        check = pqraaa.validate(result, lambda z: asked.append(z) or solve(z))
        assert check
        assert asked == check.points.tolist()
        assert len(set(asked) - set(r.sample_points)) == 5
        assert_found(pqraaa.validate(result, wrong(solve)))
    many = pqraaa.validate(r, solve, points=60).points
    assert (len(many), many.min() > 0.5, many.max() < 6) == (60, True, True)
    assert pqraaa.plot(r, validation=check, source=solve, columns=[1, 7]).axes


def test_another_shape_or_pattern_is_refused():
    r = pqraaa.sweep(matrix, 0.5, 6)
    with pytest.raises(ValueError, match="outside the result's pattern"):
        pqraaa.validate(r, lambda z: matrix(z) + sparse.eye_array(6, 12, k=1))
    with pytest.raises(ValueError, match=r"shape \(12, 6\)"):
        pqraaa.validate(r, lambda z: matrix(z).T)


def test_a_narrow_peak_is_checked_and_drawn():
    z, pole = np.linspace(0.5, 6, 100), 2.03 + 1e-4j
    values = np.array([dense(point) / (point - pole) for point in z])
    r = pqraaa.fit(z, values, rtol=1e-11)
    curve = pqraaa.plot(r, what="columns", columns=0).axes[0].lines
    drawn = max(np.abs(line.get_ydata()).max(initial=0) for line in curve)
    assert drawn > 0.7 * abs(dense(2.03)[0, 0]) / 1e-4
    assert min(abs(request.z - pole) for request in probes(r, domain_of(r), 3)) < 1e-3


def test_wide_gaps_between_solves_belong_to_the_band():
    t = np.concatenate([[0, 0.4], np.linspace(0.01, 0.03, 9), np.linspace(0.41, 0.43, 9), [0.7, 0.72]])
    for z, stretches in [
        (t, len(t) - 1),
        (np.exp(2j * np.pi * t), len(t)),
        (np.exp(2j * np.pi * np.insert(t, 1, 0.9)), len(t)),  # an arc, whose opening is not its widest gap
    ]:
        domain = find_domain(z, z[:0], swept=True)
        assert (len(domain.stretches), len(domain.gaps)) == (stretches, 0)
    assert (np.angle(domain.between(200)) % (2 * np.pi) < 1.8 * np.pi).all()


@pytest.mark.mpi
@pytest.mark.parametrize("solve", [dense, matrix])
def test_the_ranks_share_the_solves(solve, comm):
    r, asked = pqraaa.sweep(solve, 0.5, 6, comm=comm), []
    assert pqraaa.validate(r, lambda z: asked.append(z) or solve(z), points=2 * comm.size)
    assert len(asked) == 2
    assert_found(pqraaa.validate(r, wrong(solve)))
