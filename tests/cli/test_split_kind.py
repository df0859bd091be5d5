"""`kind = "split"`, and the configs that use it."""

import shutil
from pathlib import Path

import launching
import numpy as np
import pytest
from scipy import io, sparse

import pqraaa

GRID = "\n[grid]\nstart = 0\nstop = 1\ncount = 21\n"


def gun(z):
    return {"K": 1, "M": -z, "W1": 1j * np.sqrt(z), "W2": 1j * np.sqrt(z - 108.8774**2)}


def beam(z):
    s = (8.23e-9j * z) ** 0.675
    return {"Ke": 1, "Kv": (3.504e5 + 3.062e9 * s) / (1 + s), "M": -(z**2)}


def stand_in(path, factors):
    """Write small random matrices under the names that an NLEVP file has, and return F."""
    matrices = {name: sparse.random_array((9, 9), density=0.2, rng=k).tocsc() for k, name in enumerate(factors(1e5))}
    io.savemat(path, matrices)
    return lambda z: sum(factor * matrices[name] for name, factor in factors(z).items()).toarray()


def error_between_samples(result, exact, evaluate):
    z = (result.sample_points[1:] + result.sample_points[:-1])[::7] / 2
    values = np.array([exact(point) for point in z])
    errors = abs(np.array([evaluate(point) for point in z]) - values).max(axis=0)
    return (errors / np.maximum(abs(values).max(axis=0), 1e-300)).max()


def test_the_shipped_example(cli):
    def exact(z):
        spring = np.array([[2, -1, 0], [-1, 2, -1], [0, -1, 1]])
        damper = np.outer([1, -1, 0], [1, -1, 0])
        feedback = np.outer([0.5, 0, 0.2 + 0.1j], [0, 0, 1])
        return spring + z**2 * np.diag([1, 2, 1]) + 0.05 * z**0.6 * damper + np.exp(-1.5 * z) * feedback

    assert cli("init", "split").returncode == cli("run", "split.toml").returncode == 0
    result = pqraaa.load("split.h5")
    assert error_between_samples(result, exact, result) < 1e-9


def test_the_beam_config(cli):
    exact = stand_in("sandwich_beam_3360.mat", beam)
    assert cli("init", "beam").returncode == cli("run", "beam.toml").returncode == 0
    result = pqraaa.load("beam.h5")
    assert error_between_samples(result, exact, lambda z: result.matrix(z).toarray()) < 1e-8


@pytest.mark.launches
def test_the_gun_config_on_three_ranks(tmp_path):
    exact = stand_in(tmp_path / "gun.mat", gun)
    shutil.copy(launching.ROOT / "configs/gun.toml", tmp_path)
    done = launching.pqraaa("run", "gun.toml", ranks=3, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    result = pqraaa.load(tmp_path / "gun.h5")
    assert error_between_samples(result, exact, lambda z: result.matrix(z).toarray()) < 1e-10


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("", "source.terms: expected a list"),
        ("{ matrix = [1] }", "source.terms[0].function: this key is required"),
        ("{ matrix = [1], function = true }", "an expression in quotes"),
        ("{ matrix = [1], function = 'z +' }", "source.terms[0].function: cannot read"),
        ("{ matrix = [1], function = '1/z' }", "nan_policy"),
        ("{ matrix = 'K', function = 1 }", "a path beside a name"),
        ("{ matrix = [[1, 2], [3]], function = 1 }", "source.terms[0].matrix: expected rows of equal length"),
        ("{ path = 'none.mat', function = 1 }", "source.terms[0].path: expected a file"),
        ("{ path = 'a.mat', function = 1 }", "set source.terms[0].matrix to the variable that is meant; there are K"),
        ("{ path = 'a.mat', matrix = 'k', function = 1 }", "'k' names no array"),
        ("{ path = 'a.mat', matrix = 'K', function = 1 }, { matrix = [1], function = 'z' }", "expected shape (9, 9)"),
    ],
)
def test_bad_terms(cli, terms, message):
    stand_in("a.mat", gun)
    Path("a.toml").write_text(f'[source]\nkind = "split"\nterms = [{terms}]' + GRID)
    done = cli("run", "a.toml")
    assert done.returncode == 2 and message in done.stderr
