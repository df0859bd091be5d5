"""Eigenvalues of a fitted matrix in a disc, by SLEPc on any number of MPI ranks.

    pqraaa export gun.h5 -o gun.petsc
    /usr/bin/mpiexec -n 4 /usr/bin/python3 slepc_eigs.py gun.petsc --center 62500 --radius 50000

It needs slepc4py with complex scalars, and MUMPS on more than one rank, but not pqraaa. Take the launcher and the
Python that belong to SLEPc. Other options go to PETSc; the linear solver has the prefix -shift_.
The file holds three Vecs, the support points s, the weights w and the poles, and then a Mat F_v for each s_v:

    r(z) = sum_v H_v(z) F_v,   H_v(z) = w_v / (z - s_v) / sum_u w_u / (z - s_u)

Krylov-Schur runs on the shifted and inverted linearisation, which takes one LU of r(shift). Unlike `pqraaa eigs`,
this counts nothing independently, and it may miss copies of a multiple eigenvalue.
"""

import argparse
import os
import sys
from pathlib import Path

import numpy as np

VEC = (1211214).to_bytes(4, "big")  # how PETSc's binary format begins a Vec
LAUNCHED = "OMPI_COMM_WORLD_SIZE", "PMI_SIZE"  # the number of ranks, as Open MPI's and MPICH's launchers give it
AT_POLE, TOWARDS_POLE = 1e-6, 1e-3  # of the radius
OFF_CENTER = 0.009 + 0.018j  # of the radius, since the center is often an eigenvalue or a support point


def number(word):
    return complex(word[:-1] + "j" if word.endswith("i") else word)


def arguments():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0], allow_abbrev=False)
    parser.add_argument("file", help="from pqraaa export RESULT -o FILE.petsc")
    parser.add_argument("--center", type=number, required=True, help="such as 2.5 or -1+2j")
    parser.add_argument("--radius", type=float, required=True)
    parser.add_argument("--most", type=int, default=50, help="the eigenvalues to make room for; by default 50")
    parser.add_argument("--vectors", metavar="FILE", help="write a Vec for each line of the table")
    words = sys.argv[1:]
    if "--center" in words[:-1]:  # or argparse would take -1+2j for an option
        at = words.index("--center")
        words[at : at + 2] = ["=".join(words[at : at + 2])]
    args, others = parser.parse_known_args(words)
    if not (np.isfinite(args.center) and 0 < args.radius < np.inf and args.most > 0):
        parser.error("--center must be finite, and --radius and --most above 0")
    try:
        with Path(args.file).open("rb") as file:
            if file.read(len(VEC)) != VEC:
                parser.error(f"{args.file} is no PETSc file; write one with pqraaa export RESULT -o FILE.petsc")
    except OSError as error:
        parser.error(f"cannot read {args.file}: {error.strerror}")
    return parser, args, others


# Before SLEPc is loaded, so that --help and a mistake need none.
PARSER, ARGS, PETSC_OPTIONS = arguments()
try:
    import slepc4py

    slepc4py.init([sys.argv[0], *PETSC_OPTIONS])
    from petsc4py import PETSc
    from slepc4py import SLEPc
except ImportError as error:
    PARSER.error(f"{error}; take the Python that has slepc4py, and point PETSC_DIR and SLEPC_DIR at a complex build")


class Fit:
    """The file's vectors on every rank, and its matrices shared out by rows."""

    def __init__(self, path):
        viewer = PETSc.Viewer().createBinary(path, "r")
        self.support, self.weights, self.poles = (everywhere(PETSc.Vec().load(viewer)) for _ in range(3))
        self.matrices = [PETSc.Mat().load(viewer) for _ in self.support]

    def basis(self, z):
        fractions = self.weights / (z - self.support) if z not in self.support else 1.0 * (self.support == z)
        return fractions / fractions.sum()

    def matrix(self, z):
        total = self.matrices[0].duplicate()
        for factor, term in zip(self.basis(z), self.matrices, strict=True):
            total.axpy(factor, term, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        return total


class Operator:
    """Takes the blocks y_v = H_v(z) x of an eigenpair (z, x) to y_v / (z - shift). A rank holds its rows of each."""

    def __init__(self, fit, shift):
        self.at_shift, self.cauchy = fit.basis(shift)[:, None], 1 / (fit.support - shift)[:, None]
        matrix = fit.matrix(shift)
        # Differences, since a stiff constant part would cancel in every product.
        self.differences = [term - matrix for term in fit.matrices]
        self.block, self.right = matrix.createVecs()
        self.solver = PETSc.KSP().create()
        self.solver.setOptionsPrefix("shift_")
        self.solver.setOperators(matrix)
        self.solver.setType("preonly")
        self.solver.getPC().setType("lu")
        if PETSc.Sys.hasExternalPackage("mumps"):
            self.solver.getPC().setFactorSolverType("mumps")
        self.solver.setFromOptions()

    def mult(self, _, old, new):
        blocks = self.cauchy * old.array_r.reshape(len(self.cauchy), self.block.getLocalSize())
        self.right.zeroEntries()
        for difference, block in zip(self.differences, blocks, strict=True):
            self.block.array = block
            difference.multAdd(self.block, self.right, self.right)
        self.solver.solve(self.right, self.block)
        if self.solver.getConvergedReason() < 0:
            raise RuntimeError("the solve with r(shift) has failed; is the matrix singular everywhere?")
        new.array = (blocks - self.at_shift * (self.block.array_r + blocks.sum(axis=0))).ravel()


def everywhere(vector):
    scatter, whole = PETSc.Scatter.toAll(vector)
    scatter.scatter(vector, whole)
    return whole.array.copy()


def krylov_schur(operator, poles, shift, args):
    """Run until a restart leaves no unconverged Ritz value in the disc. Return the solver, and whether it got there."""
    sizes = tuple(len(operator.cauchy) * size for size in operator.block.getSizes())
    shell = PETSc.Mat().createPython((sizes, sizes), operator)
    shell.setUp()
    solver, clear = SLEPc.EPS().create(), []

    def watch(_, restarts, n_converged, inverses, errors):
        with np.errstate(all="ignore"):
            pending = shift + 1 / np.array(inverses[n_converged:], complex)
        # A pole is an eigenvalue of the linearisation up to n times, so its copies never stop arriving.
        arriving = (np.abs(pending[:, None] - poles) <= TOWARDS_POLE * args.radius).any(axis=1)
        clear.append(not (np.abs(pending[~arriving] - args.center) <= args.radius).any())

    def stop(_, restarts, most_restarts, n_converged, wanted):
        done = clear[-2:] == [True, True] or n_converged >= wanted or restarts >= most_restarts
        return SLEPc.EPS.ConvergedReason.CONVERGED_USER if done else SLEPc.EPS.ConvergedReason.CONVERGED_ITERATING

    solver.setOperators(shell)
    solver.setProblemType(SLEPc.EPS.ProblemType.NHEP)
    solver.setDimensions(min(args.most, sizes[1]), min(2 * args.most + 20, sizes[1]))
    solver.setTolerances(1e-13, 100)
    solver.setMonitor(watch)
    solver.setStoppingTest(stop)
    solver.setFromOptions()
    solver.solve()
    return solver, clear[-1]


def eigenpairs(fit, operator, solver, shift, args):
    """Yield each eigenvalue in the disc that is no pole, with its unit vector."""
    with np.errstate(all="ignore"):
        values = shift + 1 / np.array([solver.getEigenvalue(k) for k in range(solver.getConverged())], complex)
    blocks = solver.getOperators()[0].createVecRight()
    for k in np.argsort(values):
        z = values[k]
        if abs(z - args.center) <= args.radius and not (np.abs(z - fit.poles) <= AT_POLE * args.radius).any():
            solver.getEigenvector(k, blocks)
            x = operator.block.duplicate()
            x.array = fit.basis(z).conj() @ blocks.array_r.reshape(len(fit.support), x.getLocalSize())
            x.normalize()
            yield z, x


def main(parser, args):
    if not np.issubdtype(PETSc.ScalarType, np.complexfloating):
        parser.error("this PETSc has real scalars; point PETSC_DIR and SLEPC_DIR at a complex build")
    if PETSc.COMM_WORLD.size == 1 and any(os.environ.get(name, "1") != "1" for name in LAUNCHED):
        parser.error("each rank would solve alone, since this mpiexec belongs to another MPI; take that of SLEPc")
    try:
        fit, shift = Fit(args.file), args.center + OFF_CENTER * args.radius
    except PETSc.Error as error:
        parser.error(f"PETSc cannot load {args.file} (error {error.ierr}); is it whole, and from pqraaa export?")
    operator = Operator(fit, shift)
    solver, complete = krylov_schur(operator, fit.poles, shift, args)
    viewer = PETSc.Viewer().createBinary(args.vectors, "w") if args.vectors else None
    PETSc.Sys.Print("# real imaginary residual")
    for z, x in eigenpairs(fit, operator, solver, shift, args):
        matrix = fit.matrix(z)
        PETSc.Sys.Print(f"{z.real:.16g} {z.imag:.16g} {(matrix * x).norm() / matrix.norm(PETSc.NormType.N1):.1e}")
        matrix.destroy()
        if viewer:
            x.view(viewer)
    if not complete:
        PETSc.Sys.Print("# the disc may hold more eigenvalues; raise --most, or take smaller discs")
    return 0 if complete else 3


if __name__ == "__main__":
    sys.exit(main(PARSER, ARGS))
