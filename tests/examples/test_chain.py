"""The external program's example: the page's own commands, against the closed form."""

import re
import shlex
import shutil

import numpy as np
from launching import ROOT, pqraaa

from pqraaa import load


def exact(frequency):
    angle = 2 * np.arcsin(frequency[:, None] / (400 * np.sqrt(1 + 0.02j)))
    return np.cos((200.5 - np.arange(1, 201)) * angle) / np.cos(200.5 * angle)


def test_run_validate_and_plot(tmp_path):
    for name in "solver", "chain.toml":
        shutil.copy(ROOT / "scripts/examples/chain" / name, tmp_path)
    page = (ROOT / "docs/sweep-jobs.md").read_text("utf-8")
    commands = [shlex.split(line, comments=True) for line in re.findall(r"^pqraaa (\w+ chain.*)", page, re.MULTILINE)]
    assert [command[0] for command in commands] == ["run", "validate", "plot", "run"]
    for command in commands[:3]:
        ended = pqraaa(*command, cwd=tmp_path)
        assert ended.returncode == 0, ended.stderr

    r, frequency = load(tmp_path / "chain.h5"), np.linspace(0.5, 30, 5000)
    assert r.report.converged
    assert (np.abs(r(frequency) - exact(frequency)) <= 1e-6 * np.abs(exact(frequency)).max(axis=0)).all()
    assert len(r.sample_points) <= 50
    assert (tmp_path / "sweep-chain.png").is_file()

    resumed = pqraaa(*commands[3], cwd=tmp_path)
    assert resumed.returncode == 0, resumed.stderr
    tighter = load(tmp_path / "chain.h5")
    assert tighter.report.rtol == 1e-8
    assert np.isin(r.sample_points, tighter.sample_points).all()
