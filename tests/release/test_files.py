"""Files stored by a release open whole. Those in early/ were saved from Python when their formats were new."""

import json
import re
import shutil
import sys
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pqraaa
from pqraaa.storage.checkpoint import Checkpoints

HERE = Path(__file__).parent
EARLY = HERE / "early"
Z, BETWEEN = np.linspace(0, 5, 30), np.array([0.3, 2.5, 4.9])


@pytest.fixture(params=sorted((HERE / "releases").iterdir()), ids=lambda release: release.name)
def files(request):
    return request.param / "files"


def waves(z):
    return np.exp(1j * np.outer(z, np.arange(1, 7)) / 6).reshape(-1, 2, 3)


def test_every_stored_field_is_shown(files, cli):
    for path in [*files.glob("*.h5"), *EARLY.glob("*.h5")]:
        shown = json.loads(cli("info", path, "--json").stdout)
        with h5py.File(path) as file:
            assert shown["report"].keys() >= {*file["report"], *file["report"].attrs}
            assert (shown["kind"], shown["config"]) == (file.attrs["kind"], file.attrs["config"])


def test_a_job_without_a_pattern(files):
    r = pqraaa.load(files / "dense.h5")
    assert_allclose(r(BETWEEN), waves(BETWEEN), rtol=1e-7)
    assert_allclose(pqraaa.load(files / "dense.h5", columns=[4])(BETWEEN)[:, 0], waves(BETWEEN)[:, 1, 1], rtol=1e-7)
    assert_allclose(r.sample_points, Z)
    assert (r.pattern, r.report.converged, r.report.stop_reason, r.report.rtol) == (None, True, "tolerance", 1e-8)
    with h5py.File(files / "dense.h5") as file:
        for name, value in {**file["report"].attrs, "history": file["report/history"][()]}.items():
            assert_array_equal(getattr(r.report, name), value)
        assert dict(r.report.timings).items() >= dict(file["report/timings"].attrs).items()


def test_a_job_with_a_pattern(files):
    matrix = pqraaa.load(files / "sparse.h5").matrix(2.5)
    assert_allclose(matrix.toarray(), np.exp(2.5j) * (np.eye(3, 4) + 2 * np.eye(3, 4, 1)), rtol=1e-7)


@pytest.mark.parametrize(("name", "method"), [("tensor", "unfoldings"), ("paaa", "paaa")])
def test_a_tensor_job(files, name, method):
    r = pqraaa.load(files / f"{name}.h5")
    assert r(0.123, 0.456) == pytest.approx((1 + 0.123 * 0.456) / (3 + 0.123 + 0.456), rel=1e-8)
    assert (r.report.converged, r.report.method, r.axis_weights is None) == (True, method, method == "paaa")
    assert list(map(len, r.grids)) == [12, 10]


def test_quadrature_rules(files, cli):
    powers = np.arange(6)
    for path, method in ((files / "rule.h5", "barycentric"), (EARLY / "rule-v1.h5", "positive")):
        rule = pqraaa.load(path)
        assert (rule.method, rule.interval, rule.measured, rule.converged) == (
            method,
            (0, 2),
            method == "positive",
            True,
        )
        assert_allclose(rule.integrate(lambda x: x[:, None] ** powers), 2.0 ** (powers + 1) / (powers + 1))
    shown = json.loads(cli("info", path, "--json").stdout)
    assert (shown["kind"], shown["n_nodes"], shown["n_negative_weights"]) == ("quadrature", rule.n_nodes, 0)
    assert shown["report"]["absolute_weight_sum"] == pytest.approx(2)


def test_a_stopped_job_resumes_and_repeats_nothing(files, cli, tmp_path, monkeypatch):
    shutil.copytree(HERE / "jobs", ".", dirs_exist_ok=True)
    shutil.copytree(files / "stopped.h5.checkpoint", "stopped.h5.checkpoint")
    monkeypatch.syspath_prepend(tmp_path)
    done = cli("run", "stopped.toml", "--resume")
    assert (done.returncode, "resuming with 4 columns" in done.stderr) == (0, True), done.stderr
    assert sorted(sys.modules.pop("release_model").SAMPLED) == [4, 5]
    assert_allclose(pqraaa.load("stopped.h5")(Z), waves(Z), rtol=1e-8)


def test_ones_own_result_validates_without_a_flag(files, cli, tmp_path):
    shutil.copytree(HERE / "jobs", ".", dirs_exist_ok=True)
    shutil.copy(files / "dense.h5", ".")
    assert "--trust" in cli("validate", "dense.h5").stderr
    with h5py.File("dense.h5", "r+") as file:  # as if it had been made here
        made_in = Path(tomllib.loads(file.attrs["config"])["output"]["path"]).parent
        file.attrs["config"] = file.attrs["config"].replace(str(made_in), str(tmp_path))
    done = cli("validate", "dense.h5")
    assert done.returncode == 0, done.stderr
    assert re.search("running .*release_model.py:Waves", done.stderr)


def test_the_early_results():
    r = pqraaa.load(EARLY / "result-v1.h5")
    assert_allclose(r(2.5), np.exp(2.5j * np.linspace(0.1, 1, 6)), rtol=1e-6)
    assert_allclose(r.matrix(2.5).diagonal(), r(2.5))
    assert (r.report.converged, r.report.rtol, r.report.n_ranks, len(r.sample_points)) == (True, 1e-6, 1, 30)
    assert r.report.timings.aaa > 0
    r, s, p = pqraaa.load(EARLY / "tensor-v1.h5"), 0.123j, 0.456
    assert r.report.converged and r.report.method == "unfoldings"
    assert r(s, p) == pytest.approx(np.exp(s * p) / (s + p + 2), abs=1e-10)


def test_part_of_the_early_checkpoint(tmp_path):
    folder = shutil.copytree(EARLY / "checkpoint-v1", tmp_path / "checkpoint")
    (piece,) = Checkpoints(folder, {"job": "sample"}, None, True, pytest.fail).restore(Z, range(2, 6))
    expected = np.exp(1j * np.outer(Z, np.linspace(0.1, 1, 6)[2:]))
    assert_allclose(piece.basis @ piece.coefficients * piece.scale, expected, rtol=1e-7)
