"""The peer in bench_eigs.py: SLEPc's NLEIGS on the exact gun problem. Writes its seconds and eigenpairs to FILE.npz.

Usage: python3 nleigs_gun.py FILE [PETSc options], where FILE holds K, M, W1 and W2 in PETSc's binary format.
"""

import ctypes
import sys
import time
from pathlib import Path

import numpy as np
import slepc4py

slepc4py.init(sys.argv)

from petsc4py import PETSc  # noqa: E402
from slepc4py import SLEPc  # noqa: E402

BRANCH = 108.8774**2


def polynomial(*coefficients):
    function = SLEPc.FN().create()
    function.setType(SLEPc.FN.Type.RATIONAL)
    function.setRationalNumerator(coefficients)
    return function


def root(branch):
    """i sqrt(z - branch)"""
    outer, function = SLEPc.FN().create(), SLEPc.FN().create()
    outer.setType(SLEPc.FN.Type.SQRT)
    outer.setScale(1, 1j)
    function.setType(SLEPc.FN.Type.COMBINE)
    function.setCombineChildren(SLEPc.FN.CombineType.COMPOSE, polynomial(1, -branch), outer)
    return function


@ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.POINTER(ctypes.c_int), ctypes.c_void_p, ctypes.c_void_p)
def singularities(nep, count, points, context):
    """The branch cut, which NLEIGS wants to be told. slepc4py has no call for that."""
    cut = (BRANCH - np.logspace(-5, 10, count[0])).astype(complex)
    ctypes.memmove(points, cut.ctypes.data, cut.nbytes)
    return 0


viewer = PETSc.Viewer().createBinary(sys.argv[1], "r")
matrices = [PETSc.Mat().load(viewer) for _ in range(4)]
began = time.perf_counter()
nep = SLEPc.NEP().create()
functions = [polynomial(1), polynomial(-1, 0), root(0), root(BRANCH)]
nep.setSplitOperator(matrices, functions, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
nep.setType(SLEPc.NEP.Type.NLEIGS)
library = next(word for word in Path("/proc/self/maps").read_text().split() if "libslepc" in word)
ctypes.CDLL(library).NEPNLEIGSSetSingularitiesFunction(ctypes.c_void_p(nep.handle), singularities, None)
region = nep.getRG()
region.setType(SLEPc.RG.Type.POLYGON)
arc = 62500 + 50000 * np.exp(1j * np.linspace(0, np.pi, 20))
region.setPolygonVertices(arc - 1j)
nep.setTarget(62500)
nep.setDimensions(21)
nep.setFromOptions()
nep.solve()
vector, pairs = matrices[0].createVecRight(), []
for k in range(nep.getConverged()):
    pairs.append((nep.getEigenpair(k, vector), vector.array.copy()))
seconds = time.perf_counter() - began
np.savez(f"{sys.argv[1]}.npz", seconds=seconds, values=[z for z, _ in pairs], vectors=[x for _, x in pairs])
