"""A source for the tests of batch jobs. It logs its work, and misbehaves as the variable FAULT says.

FAULT is `what:when`, and comes from the environment so that the config stays the same from run to run.
BALLAST is a number of bytes that it takes once the job has begun.
"""

import fcntl
import os
import resource
import signal
import time
from pathlib import Path

import numpy as np

Z = np.linspace(0.5, 40, 60)
COLUMNS = 600
BLOCK = 20


def values(z, columns, shift=0.0):
    r = 0.005 + shift + 0.095 * columns / COLUMNS
    return np.exp(1j * np.outer(z, r)) / r + (columns == COLUMNS - 1) / (z[:, None] - 20 - 2j)


class Source:
    n_columns, block_columns = COLUMNS, BLOCK

    def __init__(self):
        self.what, _, self.when = os.environ.get("FAULT", "").partition(":")
        self.shift = float(self.when) if self.what == "shift" else 0.0

    def sample(self, z, columns):
        if len(z) == len(Z) and len(columns) > 4:
            self._before_block(columns)
            with Path(f"blocks-{os.getpid()}.log").open("a") as log:
                print(columns[0], columns[-1] + 1, file=log)
        elif self.what == "kill" and self.when == "merge" and columns[-1] == COLUMNS - 1 and len(columns) > 4:
            die()
        return values(z, columns, self.shift)

    def _before_block(self, columns):
        if len(columns) == BLOCK and not hasattr(self, "ballast"):
            self.ballast = np.ones(int(os.environ.get("BALLAST", 0)), np.uint8)
        here = self.when.isdecimal() and int(self.when) in columns
        if self.what == "slow":
            time.sleep(float(self.when))
        elif self.what == "stuck" and not here:
            time.sleep(3600)
        elif here and self.what in ("raise", "stuck"):
            raise ArithmeticError("the solver diverged")
        elif here and self.what == "kill":
            die()
        elif here and self.what.startswith("SIG"):
            os.kill(os.getpid(), getattr(signal, self.what))
        elif self.what == "full":
            resource.setrlimit(resource.RLIMIT_FSIZE, (int(self.when), int(self.when)))


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def make_source():
    fault = os.environ.get("FAULT")
    if fault == "kill:write":
        fcntl.lockf = lambda *arguments: die()  # as the ranks begin to fill the file
    if fault == "kill:written":
        link = os.link
        os.link = lambda *names: (link(*names), die())
    return Source()
