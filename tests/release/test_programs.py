"""Programs, command lines and configs written for a release keep working. `record.py` stores a release."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from manual import run_examples
from numpy.testing import assert_allclose
from scipy import io, sparse

import pqraaa
from pqraaa.cli.config import read_config

HERE = Path(__file__).parent
RELEASES = sorted((HERE / "releases").iterdir())
SURFACE = runpy.run_path(str(HERE / "surface.py"))
SMALLER = {
    "model": ["source.args.count=50"],
    "sphere": ["source.mesh=sphere:1"],
    "sphere-full": ["source.mesh=sphere:1"],
    "tensor": [f"source.axes=[{'{start=-1,stop=1,count=41},' * 3}]", "source.args.delta=4"],
}


def stored(pattern):
    paths = sorted((HERE / "releases").glob(f"*/{pattern}"))
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parts[-3]}-{path.stem}")


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_no_name_parameter_flag_or_key_is_lost(release):
    today = SURFACE["surface"]((release / "names.txt").read_text().split())
    assert list(SURFACE["broken"](json.loads((release / "surface.json").read_text()), today)) == []


def test_a_loss_would_be_noticed():
    today = SURFACE["surface"](["pqraaa.fit"])
    for name, facts in [
        ("pqraaa.fit > tol", {}),
        ("pqraaa.fit > max_terms", {"default": "100"}),
        ("pqraaa.fit > rtol", {"position": 2}),
        ("command plot > --what", {"includes": ["zeros"]}),
    ]:
        assert len(list(SURFACE["broken"](today | {name: facts}, today))) == 1
    assert list(SURFACE["broken"](today, today | {"table fit > new": {"required": True}}))
    assert not list(SURFACE["broken"](today, today | {"table fit > new": {"default": "0"}}))


@stored("examples/*.md")
def test_the_examples_of_its_manual_run(path, tmp_path):
    omega = np.linspace(0, 1, 40)
    io.savemat(tmp_path / "samples.mat", {"omega": omega, "H": np.exp(np.outer(omega, [1, 2, 3]))})
    names = run_examples(path, tmp_path)
    if "r" in names:
        r = names["r"]
        assert r.report.converged
        if "values" in names:
            assert_allclose(r(names["z"]), names["values"], rtol=1e-8)
            assert dict(r.report.timings).keys() >= {"assemble", "qr", "aaa", "merge"}


@stored("configs/*.toml")
def test_its_configs_run(path, cli):
    shutil.copytree(path.parent, ".", dirs_exist_ok=True)
    for file, names in (("gun.mat", "K M W1 W2"), ("sandwich_beam_3360.mat", "Ke Kv M")):
        io.savemat(file, {name: sparse.eye_array(4, k=k).tocsc() for k, name in enumerate(names.split())})
    read_config(Path(path.name))
    done = cli("run", path.name, *(f"--set={change}" for change in SMALLER.get(path.stem, [])))
    assert done.returncode == 0, done.stderr
    assert pqraaa.load(f"{path.stem}.h5").report.converged
