import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from families import assert_promise

import pqraaa

_MODEL = Path(__file__).with_name("faulty_model.py")
_CONFIG = """\
[source]
kind = "python"
factory = "faulty_model.py:make_source"

[grid]
start = 0.5
stop = 40
count = 60

[fit]
rtol = 1e-8
"""


class Job:
    """A folder with job.toml and its model, whose result is job.h5."""

    def __init__(self, folder):
        self.folder, self.model = folder, runpy.run_path(str(_MODEL))
        self.config, self.result = folder / "job.toml", folder / "job.h5"
        self.checkpoint = folder / "job.h5.checkpoint"
        self.config.write_text(_CONFIG)
        shutil.copy(_MODEL, folder)

    def check(self, path=None, rtol=1e-8):
        z = self.model["Z"]
        assert_promise(pqraaa.load(path or self.result), z, self.model["values"](z, np.arange(600)), rtol)

    def times_sampled(self):
        """How often each column has been sampled in full, over all runs. Calls for a few columns do not count."""
        counts = np.zeros(600, int)
        for log in self.folder.glob("blocks-*.log"):
            for line in log.read_text().splitlines():
                counts[slice(*map(int, line.split()))] += 1
        return counts

    def leftovers(self):
        return sorted(path.name for path in self.folder.glob("job.h5.*"))


@pytest.fixture
def job(tmp_path, monkeypatch):
    folder = tmp_path / "a folder with spaces"
    folder.mkdir()
    return Job(folder)


@pytest.fixture
def run(cli, job, monkeypatch):
    """`pqraaa run job.toml` in this process and in the job's folder, with a fault if one is named."""
    monkeypatch.chdir(job.folder)

    def run(*arguments, fault=""):
        monkeypatch.setenv("FAULT", fault)
        return cli("run", "job.toml", *arguments)

    return run
