"""No solve is lost or repeated: failures, given samples and the store."""

import shutil

import numpy as np
import pytest
from launching import ROOT

import pqraaa

Z = np.linspace(1, 6, 300)


def field(z):
    return np.exp(0.3j * np.multiply.outer(z, np.arange(6))) / (np.expand_dims(z, -1) - 3 - 0.05j)


class Solver:
    def __init__(self, fault=None, after=0):
        self.calls, self.fault, self.after = [], fault, after

    def __call__(self, z):
        self.calls.append(z)
        return self.fault() if self.fault and len(self.calls) > self.after else field(z)


def assert_right(r, rtol=1e-6, z=Z):
    assert r.report.converged and np.abs(r(z) - field(z)).max() <= rtol * 20


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda: 1 / 0, "ZeroDivisionError.*retry"),
        (lambda: np.full(6, np.nan), r"holds nan at \(0,\)"),
        (lambda: np.ones(5), r"shape \(5,\).*shape \(6,\)"),
        (lambda: None, "array of numbers"),
    ],
)
def test_a_failure_names_its_point_and_loses_nothing(fault, message, tmp_path):
    with pytest.raises(pqraaa.SolveError, match=message) as caught:
        pqraaa.sweep(first := Solver(fault, 8), 1, 6, store=tmp_path)
    assert f"z = {first.calls[8]:.12g}" in str(caught.value)
    for start in ({"store": tmp_path}, {"samples": caught.value.samples}):
        r = pqraaa.sweep(second := Solver(), 1, 6, **start)
        assert_right(r)
        assert sorted(r.sample_points) == sorted(first.calls[:8] + second.calls)


@pytest.mark.parametrize("floor", [0.0, 1e-17])
def test_a_solve_on_a_resonance_is_replaced_by_one_beside_it(floor):
    def solve(k):
        return np.linalg.solve(np.diag([floor, 30, 40]) - k**2 * np.eye(3), np.ones(3))

    with pytest.warns(pqraaa.FitWarning, match="z = 0 .*replaced"):
        r = pqraaa.sweep(solve, 0, 5, rtol=1e-9)
    np.testing.assert_allclose(r(2.5), solve(2.5), rtol=1e-5)


def test_samples_on_a_fine_grid_need_only_be_confirmed():
    given = np.linspace(1, 6, 80)
    assert_right(pqraaa.sweep(solver := Solver(), 1, 6, samples=(given, field(given))))
    assert 3 <= len(solver.calls) <= 8


def test_later_calls_repeat_no_solve(tmp_path):
    solver = Solver()
    for rtol in (1e-3, 1e-3, 1e-9, 1e-5):
        assert_right(pqraaa.sweep(solver, 1, 6, rtol=rtol, store=tmp_path), rtol)
    narrow = pqraaa.sweep(solver, 2, 4, store=tmp_path)
    assert_right(narrow, z=np.linspace(2, 4))
    assert narrow.sample_points.min() == 2 and narrow.sample_points.max() == 4
    assert len(set(solver.calls)) == len(solver.calls) <= pqraaa.sweep(field, 1, 6, rtol=1e-9).report.n_solves + 15


@pytest.mark.parametrize("damage", [lambda data: data[:100], lambda data: data.replace(data[-700:-690], bytes(10))])
def test_a_damaged_file_is_named_and_not_used(damage, tmp_path):
    pqraaa.sweep(field, 1, 6, store=tmp_path)
    path = min(tmp_path.iterdir())
    path.write_bytes(damage(path.read_bytes()))
    with pytest.warns(pqraaa.FitWarning, match=f"{path.name} is damaged"):
        assert_right(pqraaa.sweep(field, 1, 6, store=tmp_path))


def test_a_store_of_version_1_is_read(tmp_path):
    shutil.copytree(ROOT / "tests/adaptive/store-v1", tmp_path / "store")
    r = pqraaa.sweep(solver := Solver(), 1, 6, store=tmp_path / "store")
    assert_right(r)
    assert r.report.n_solves == len(solver.calls) + 3
