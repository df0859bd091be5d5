"""All 21 eigenvalues of the NLEVP gun cavity on one core: `eigs` beside SLEPc's NLEIGS.

Usage: python bench_eigs.py FOLDER, where FOLDER holds gun.mat. Set OMP_NUM_THREADS=1. NLEIGS runs in --slepc-python,
which needs a complex slepc4py with MUMPS; on Debian set PETSC_DIR and SLEPC_DIR to the folders that end in -complex.

Both start from the matrices in memory. NLEIGS is told the count, the half disc and the branch cut, and does not check
its count. A residual is |T(z) x| / (|K| + |z| |M| + |z|^1/2 |W1| + |z - b|^1/2 |W2|), for the exact T, in 1-norms.
"""

import argparse
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import io
from scipy.sparse.linalg import norm

import pqraaa
from pqraaa.cli.config import parse_toml
from pqraaa.cli.grid import grid_points, read_grid
from pqraaa.sources.split import SplitSource
from pqraaa.spectrum import eigs
from pqraaa.storage.petsc_export import write_petsc

SCRIPTS = Path(__file__).parent
CENTER, RADIUS = 250**2, 300**2 - 200**2
NLEIGS = ["-nep_tol", "1e-10", "-nep_nleigs_pc_factor_mat_solver_type", "mumps"]  # its own LU is 3 times as slow


def worst_residual(source, matrices, values, vectors):
    factors, norms = source.factors(values), [norm(matrix, 1) for matrix in matrices]
    products = sum(matrix @ vectors * factor for matrix, factor in zip(matrices, factors.T, strict=True))
    return (np.linalg.norm(products, axis=0) / np.linalg.norm(vectors, axis=0) / (np.abs(factors) @ norms)).max()


def ours(source, config, check):
    z = grid_points(read_grid("grid", config["grid"], SCRIPTS))
    began = time.perf_counter()
    r = pqraaa.fit_source(z, source, **config["fit"])
    fitted = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        e = eigs(r, CENTER, RADIUS, check=check)
    work = f"fit {fitted - began:.2f} s, {r.n_terms} terms, {e.n_factorizations} LU, {e.n_solves} solves"
    if check:
        work += f"; counted {e.count} by {e.n_count_factorizations} LU, {e.n_count_solves} solves"
    return time.perf_counter() - began, e.values, e.vectors, work + f"; {len(caught)} warning(s)" * bool(caught)


def nleigs(matrices, python):
    with tempfile.TemporaryDirectory() as folder:
        write_petsc(path := Path(folder) / "gun", [], matrices, overwrite=True)
        subprocess.run([python, SCRIPTS / "nleigs_gun.py", path, *NLEIGS], check=True)
        with np.load(f"{path}.npz") as found:
            return float(found["seconds"]), found["values"], found["vectors"].T, ""


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--slepc-python", default="/usr/bin/python3")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    real, half = (
        parse_toml((SCRIPTS.parent / f"configs/{name}.toml").read_text(), name) for name in ("gun", "gun-half-disc")
    )
    stored = io.loadmat(args.folder / "gun.mat")
    terms = [(term["function"], stored[term["matrix"]]) for term in real["source"]["terms"]]
    source, matrices = SplitSource(terms), [matrix for _, matrix in terms]
    entrants = {
        "NLEIGS": lambda: nleigs(matrices, args.slepc_python),
        "real grid": lambda: ours(source, real, check=True),  # the first call of the process
        "half disc": lambda: ours(source, half, check=True),
        "real grid, without the count": lambda: ours(source, real, check=False),
    }
    rounds = [{name: run() for name, run in entrants.items()} for _ in range(args.rounds)]
    print("| | found | residual | first, s | best, s | best over NLEIGS | |\n|---|---|---|---|---|---|---|")
    best = {name: min(each[name][0] for each in rounds) for name in entrants}
    for name, (_, values, vectors, work) in rounds[-1].items():
        times = f"{rounds[0][name][0]:.2f} | {best[name]:.2f} | {best[name] / best['NLEIGS']:.2f}"
        print(
            f"| {name} | {len(values)} | {worst_residual(source, matrices, values, vectors):.1e} | {times} | {work} |"
        )


if __name__ == "__main__":
    main()
