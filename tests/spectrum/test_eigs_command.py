"""`pqraaa eigs`, and the example of the manual."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from eigenproblems import assert_same, circle, inside
from launching import ROOT
from manual import run_examples
from scipy import io
from scipy.special import lambertw

import pqraaa

GRID = "\n[grid]\nradius = 3\ncount = 80\n[fit]\nrtol = 1e-11\n"
SPLIT = '[source]\nkind = "split"\nterms = [{ matrix = [[1]], function = "z + exp(-z)" }]'
MODEL = """
import numpy as np, pathlib
class Source:
    n_columns, shape = 1, (1, 1)
    def sample(self, z, columns):
        pathlib.Path("ran").touch()
        return (z + np.exp(-z))[:, None]
"""
DISC = "--center", "-0.1+0.1j", "--radius", "2"
EXPECTED = [lambertw(-1, -1), lambertw(-1, 0)]


def test_the_table_and_the_files(cli):
    Path("a.toml").write_text(SPLIT + GRID)
    assert cli("run", "a.toml").returncode == 0
    done = cli("eigs", "a.h5", *DISC, "-o", "e.csv")
    assert (done.returncode, done.stderr) == (0, "") and "2 by the argument principle" in done.stdout
    for table in np.loadtxt(done.stdout.splitlines()[1:3]), np.loadtxt("e.csv", delimiter=",", skiprows=1):
        assert np.allclose(table[:, 0] + 1j * table[:, 1], EXPECTED) and table[:, 2:4].max() < 1e-9
    for name, read in ("e.npz", np.load), ("e.mat", io.loadmat):
        assert "NOT checked" in cli("eigs", "a.h5", *DISC, "--no-check", "--no-source", "-o", name).stdout
        assert np.allclose(read(name)["values"].ravel(), EXPECTED) and read(name)["vectors"].shape == (1, 2)
        assert "source_residuals" not in read(name)
        assert read(name)["complete"].item() and read(name)["count"].item() == -1
    assert cli("eigs", "a.h5", *DISC, "-o", "e.npz").returncode == 2
    assert cli("eigs", "a.h5", "--center", 2, "--radius", 0.5, "-o", "e.csv", "--force").stdout.startswith("found    0")
    done = cli("eigs", "a.h5", "--center", 2, "--radius", 2)
    assert done.returncode == 3 and "leaves the region" in done.stderr


def test_the_code_of_a_stranger_does_not_run(cli, tmp_path, monkeypatch):
    Path("model.py").write_text(MODEL)
    Path("a.toml").write_text('[source]\nkind = "python"\nfactory = "model.py:Source"' + GRID)
    assert cli("run", "a.toml").returncode == 0
    assert "source_residual" in cli("eigs", "a.h5", *DISC).stdout
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "another user"))
    for name in "a.toml", "ran":
        Path(name).unlink()
    done = cli("eigs", "a.h5", *DISC)
    assert done.returncode == 0 and "--trust" in done.stderr and "source_residual" not in done.stdout
    assert not Path("ran").exists()
    assert "source_residual" in cli("eigs", "a.h5", *DISC, "--trust").stdout


def test_a_source_that_fails_loses_no_eigenvalue(cli):
    Path("model.py").write_text(MODEL.replace("pathlib.Path", "assert len(z) > 1; pathlib.Path"))
    Path("a.toml").write_text('[source]\nkind = "python"\nfactory = "model.py:Source"' + GRID)
    z = circle(0, 3)
    pqraaa.fit(z, (z + np.exp(-z))[:, None, None]).save("a.h5")
    done = cli("eigs", "a.h5", *DISC, "--config", "a.toml")
    assert done.returncode == 0 and "AssertionError" in done.stderr and "found    2" in done.stdout


@pytest.mark.parametrize("shape", [(), (4,), (2, 3), (2, 2, 2)])
def test_a_result_that_is_no_square_matrix(cli, shape):
    z = np.linspace(0, 1, 9)
    pqraaa.fit(z, np.multiply.outer(z, np.ones(shape))).save("a.h5")
    done = cli("eigs", "a.h5", *DISC)
    assert done.returncode == 2 and "need the fit of one square matrix" in done.stderr


@pytest.mark.parametrize(
    ("center", "radius", "option"), [("x", 1, "--center"), (0, -1, "--radius"), (0, "2j", "--radius")]
)
def test_a_bad_disc(cli, center, radius, option):
    done = cli("eigs", "a.h5", "--center", center, "--radius", radius)
    assert done.returncode == 2 and f"{option}: expected" in done.stderr


def test_the_manual(cli, tmp_path):
    names = run_examples("eigenvalues.md", tmp_path)
    a = np.linalg.eigvalsh(names["A"].toarray())
    a = a[a > -100]
    expected = inside([a + lambertw(-4 * np.exp(-a), k) for k in range(-3, 3)], 0, 4)
    assert_same(names["e"].values, expected, 1e-6)
    page = (ROOT / "docs/eigenvalues.md").read_text("utf-8")
    done = cli(*shlex.split(re.search(r"^pqraaa (eigs .*)", page, re.M)[1]))
    assert done.returncode == 0 and f"all {len(expected)} eigenvalues" in page
    assert_same(np.load("modes.npz")["values"], expected, 1e-6)
