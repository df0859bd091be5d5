"""A first fit loads nothing that would take longer than the fit itself."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import sys
import numpy as np
import pqraaa

t = np.linspace(1, 2, 500)
for z in (t, 1j * t, np.exp(6j * t)):
    for values in (np.exp(np.outer(z, np.linspace(1, 3, {n}))), np.outer(z**2, np.arange(900)) + 1):
        r = pqraaa.fit(z, values, rtol=1e-7)
        assert r.report.converged and (abs(r(z) - values).max(axis=0) <= 1e-7 * abs(values).max(axis=0)).all()
print(*sys.modules)
"""
HEAVY = {"scipy", "numba", "h5py", "mpi4py", "numpy.ma", "numpy.random"}


@pytest.mark.parametrize(("n", "disabled", "compiles"), [(900, "0", False), (20_000, "0", True), (20_000, "1", False)])
def test_imports(n, disabled, compiles):
    command, variables = [sys.executable, "-c", PROGRAM.format(n=n)], os.environ | {"NUMBA_DISABLE_JIT": disabled}
    loaded = set(subprocess.check_output(command, env=variables, text=True, timeout=100).split())
    assert not loaded & HEAVY
    assert ("llvmlite" in loaded) == compiles
