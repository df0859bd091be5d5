"""`pqraaa compile` leaves nothing for a job to compile."""

import os
import subprocess
import sys

JOB = """
import numpy as np
import pqraaa
from pqraaa.bem import HelmholtzSource, Mesh, sphere
from pqraaa.stokes import Ellipsoid, paraboloidal_flow, solve

k, plate = np.linspace(1, 2, 20), Mesh(np.vstack([np.eye(3), np.eye(3) + 1e-4]), [[0, 1, 2], [5, 4, 3]])
everything = {"operator": ["single_layer", "double_layer", "hypersingular"], "space": "P1", "subtract_rule": 3}
for mesh, options in [(sphere(1), {}), (sphere(1), everything), (plate, everything)]:
    pqraaa.fit_source(k, HelmholtzSource(mesh, 0.9, k, rtol=1e-4, **options), rtol=1e-4)
solve([Ellipsoid((1, 1, 1))], lambda x: paraboloidal_flow(x, radius=3), degree=6)(np.array([[0, 0, 2.0]]))
"""


def test_no_job_adds_to_the_cache(tmp_path):
    def run(*arguments):
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        output = subprocess.check_output([sys.executable, *arguments], env=variables, text=True, timeout=200)
        return output, {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nb?")}

    output, filled = run("-m", "pqraaa", "compile")
    assert str(tmp_path) in output
    assert filled
    assert run("-c", JOB)[1] == filled


def test_a_folder_that_cannot_be_written_is_named(tmp_path):
    (taken := tmp_path / "a file").touch()
    variables = os.environ | {"NUMBA_CACHE_DIR": str(taken)}
    command = [sys.executable, "-m", "pqraaa", "compile"]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=200)
    assert done.returncode == 2 and "NUMBA_CACHE_DIR" in done.stderr
