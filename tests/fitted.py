"""Small results for the tests of post-processing, made in the current folder through the `cli` fixture."""

from pathlib import Path

import h5py
import numpy as np
import tomli_w

import pqraaa

MODEL = """
import numpy as np

class Source:
    def __init__(self, n):
        self.n_columns = n

    def sample(self, z, columns):
        z, j = z[:, None], columns
        with np.errstate(all="ignore"):
            return {formula} + 0 * z * j
"""
WAVES = "10.0 ** -(j % 7) * np.exp(1j * z * (1 + j % 5))"


def write_job(name="job", formula=WAVES, n=12, grid=None, **fit):
    """Write NAME.toml for `n` columns given by a formula in z and j; return the function, for checks."""
    text = MODEL.format(formula=formula)
    Path(f"{name}.py").write_text(text)
    source = {"kind": "python", "factory": f"{name}.py:Source", "args": {"n": n}}
    grid = grid or {"start": 0, "stop": 1, "count": 60}
    Path(f"{name}.toml").write_text(tomli_w.dumps({"source": source, "grid": grid, "fit": {"rtol": 1e-6} | fit}))
    names = {}
    exec(text, names)
    return lambda z: names["Source"](n).sample(np.asarray(z), np.arange(n))


def run_job(cli, **job):
    """Fit job.h5, and return the function."""
    function = write_job(**job)
    done = cli("run", "job.toml", "--force")
    assert done.returncode == 0, done.stderr
    return function


def save_of_kind(path, kind):
    pqraaa.fit([0.0, 1.0], [1.0, 2.0]).save(path)
    with h5py.File(path, "r+") as file:
        file.attrs["kind"] = kind
