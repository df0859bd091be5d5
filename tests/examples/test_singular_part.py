"""A result as the singular part of a bempp-cl matrix, against bempp-cl's own quadrature."""

import re

from launching import ROOT, python

# On eight triangles, bempp-cl as plain Python is done long before it would be compiled.
PROGRAM = """
import runpy, sys
import numba

numba.config.DISABLE_JIT = True
import bempp_cl.api, bempp_cl.api.space.scalar_spaces, bempp_cl.core.numba_kernels
numba.config.DISABLE_JIT = False

del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
"""


def test_bempp_converges_to_the_matrix_with_the_fitted_singular_part(tmp_path):
    ended = python("-c", PROGRAM, ROOT / "scripts/examples/singular_part.py", 0, 2, 6, cwd=tmp_path)
    assert ended.returncode == 0, ended.stderr
    low, high = map(float, re.findall(r"differs by (.*)", ended.stdout))
    assert high < 2e-5 < 1e-3 < low
