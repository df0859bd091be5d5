"""Tensor fits through `run`, `info` and `eval`."""

import json
import tomllib
from pathlib import Path

import launching
import numpy as np
import pytest
import scipy.io

import pqraaa

X, Y = np.linspace(-1, 1, 30), np.linspace(0, 1, 25)
F = 1 / (3 + X[:, None] + Y)
FROM_FILE = '[source]\nkind = "tensor"\npath = "f.npz"\naxes = ["x", "y"]\n'


@pytest.fixture
def run(cli):
    np.savez("f.npz", x=X, y=Y, f=F)
    Path("job.toml").write_text(FROM_FILE)
    return lambda *settings: cli("run", "job.toml", *(f"--set={setting}" for setting in settings))


@pytest.mark.parametrize("method", ["unfoldings", "fibres", "paaa", "two-step"])
def test_run_info_eval(cli, run, method):
    assert run(f"fit.method={method}").returncode == 0
    info = json.loads(cli("info", "job.h5", "--json").stdout)
    assert (info["kind"], info["n_points"], info["report"]["method"]) == ("tensor", [30, 25], method)
    assert tomllib.loads(info["config"])["fit"]["rtol"] == 1e-10
    assert "n_terms" in cli("info", "job.h5").stdout
    done = cli("eval", "job.h5", "--at", "-0.5,0.25", "0.1,0.9")
    table = np.loadtxt(done.stdout.splitlines(), delimiter=",")
    np.testing.assert_allclose(table, [[-0.5, 0.25, 1 / 2.75], [0.1, 0.9, 0.25]], rtol=1e-9)
    assert not done.stderr
    Path("again.toml").write_text(info["config"])
    assert cli("run", "again.toml", "-o", "again.h5").returncode == 0


def test_matlab_file_with_one_axis_from_the_config(run):
    scipy.io.savemat("f.mat", {"x": X, "f": F, "note": 3.0})
    assert run("source.path=f.mat", 'source.axes=["x", {start=0, stop=1, count=25}]').returncode == 0
    np.testing.assert_allclose(pqraaa.load("job.h5").on_grid([X, Y]), F, rtol=1e-9)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ('source.axes=["x", "w"]', "source.axes[1] = 'w' names no array"),
        ('source.axes=["x", "f"]', "expected a vector"),
        ('source.axes=["y", "x"]', "set source.values"),
        ("source.axes=[]", "source.axes: expected a list"),
        ('source.axes=["x", {start=0}]', "source.axes[1].stop"),
        ("source.values=x", "values must have shape (30, 25)"),
        ("source.function=numpy:add", "exactly one"),
        ("source.args.a=1", "source.args: this key needs"),
        ("fit.rtol=[1e-3]", "fit.rtol must be one number, or one for each of the 2 axes"),
        ("fit.first_rtol=1e-3", "fit.first_rtol"),
        ("checkpoint.every=5", "no checkpoints"),
    ],
)
def test_a_bad_config_is_named(run, setting, message):
    done = run(setting)
    assert done.returncode == 2 and message in done.stderr
    assert not Path("job.h5").exists()


def test_the_input_is_never_the_output(cli, run):
    assert cli("run", "job.toml", "-o", "f.npz", "--force").returncode == 2
    np.testing.assert_array_equal(np.load("f.npz")["f"], F)


def test_not_converged_and_bad_points(cli, run):
    done = run("fit.max_terms=[2, 20]")
    assert done.returncode == 3 and "along axis 0" in done.stderr
    warned = cli("eval", "job.h5", "--at", "0,0", "0,7").stderr
    assert "did not converge" in warned and "0,7 lies outside" in warned
    for arguments in (["0.5"], ["0.5,a"], ["0,0", "--columns", "0"]):
        assert cli("eval", "job.h5", "--at", *arguments).returncode == 2


@pytest.mark.launches
def test_the_shipped_config_on_three_ranks(cli, tmp_path):
    assert cli("init", "tensor").returncode == 0
    assert cli("run", "tensor.toml", "--set", "source.args.epsilon=1").returncode == 2
    done = launching.pqraaa("run", "tensor.toml", ranks=3, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    r = pqraaa.load("tensor.h5")
    assert r.report.n_ranks == 3
    assert r(0.11, 0.21, 0.31) == pytest.approx((0.11**2 + 2 * 0.21**2 + 3 * 0.31**2 + 1 / 64) ** -0.5, abs=1e-7)
