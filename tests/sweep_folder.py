"""A folder with a sweep's config and solver."""

import json
import shutil
import sys
import time
from pathlib import Path

import launching
import numpy as np
from solver_model import exact

import pqraaa
from pqraaa.adaptive.store import Store

COMMAND = f"command = {json.dumps([sys.executable, '-S', 'solver_model.py', '{z}', '{out}'])}"
FUNCTION = 'function = "solver_model.py:solve"'


class SweepFolder:
    def __init__(self, parent, source=COMMAND, grid="start = 0.5\nstop = 6"):
        self.folder = parent / "a sweep's folder"
        self.folder.mkdir()
        self.config, self.result = self.folder / "job.toml", self.folder / "job.h5"
        self.store = self.folder / "job.h5.solves"
        self.config.write_text(f'[source]\nkind = "solver"\n{source}\n[grid]\n{grid}\n')
        shutil.copy(Path(__file__).with_name("solver_model.py"), self.folder)

    def check(self, rtol=1e-6, z=None):
        z = np.linspace(0.5, 6, 500) if z is None else z
        values = np.array([exact(point) for point in z])
        assert (np.abs(pqraaa.load(self.result)(z) - values) <= rtol * np.abs(values).max(axis=0)).all()

    def started(self):
        log = self.folder / "started"
        return [complex(line) for line in log.read_text().splitlines()] if log.exists() else []

    def stored(self):
        return [complex(solve.request.z) for solve, _ in Store(self.store, print).contents()]

    def start(self, *options, fault="", ranks=None):
        words = [sys.executable, "-m", "pqraaa", "run", self.config, *options]
        return launching.start(words, ranks=ranks, env={"FAULT": fault})

    def waiting(self):
        """Wait for a solve to hang, and return the process that does."""
        wait_until((self.folder / "waiting").exists)
        return int((self.folder / "waiting").read_text())


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def has_ended(pid):
    state = launching.finish(launching.start(["ps", "-o", "stat=", "-p", pid])).stdout.strip()
    return not state or state.startswith("Z")
