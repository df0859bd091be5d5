"""Time the full near-field job, from launch to closed file, on the sphere and on a perturbed mesh.

Times are given in B: the time bempp-cl takes for one wavenumber and only the touching pairs of sphere:6, on
one thread, with its default orders, after compilation. Measuring it needs the `bench` extra.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ["NUMBA_NUM_THREADS"] = "1"  # for B; numba reads it on import

import meshio
import numpy as np

import pqraaa
from pqraaa.bem import HelmholtzSource, Mesh, sphere
from pqraaa.bem.mesh import edge_lengths

RTOL = 1e-6
GRID = np.linspace(0.5, 40.0, 500)
CONFIG = f"""
[source]
kind = "helmholtz"
mesh = "{{mesh}}"
radius = {{radius}}

[grid]
start = {GRID[0]}
stop = {GRID[-1]}
count = {len(GRID)}

[fit]
rtol = {RTOL}
"""
# A child's peak memory starts from its parent's, so the job is launched from a process that is small.
STOPWATCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=sys.stderr).returncode
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


def measure_unit(name: str = "single_layer", element: tuple[str, int] = ("DP", 0)) -> float:
    """Return B in seconds, or its like for another operator and space."""
    import bempp_cl.api as bempp

    for mesh in (sphere(1), sphere(6)):  # the first compiles
        space = bempp.function_space(bempp.Grid(mesh.vertices.T.copy(), mesh.triangles.T.copy()), *element)
        operator = getattr(bempp.operators.boundary.helmholtz, name)(
            space, space, space, 20.0, assembler="only_singular_part", device_interface="numba"
        )
        start = time.perf_counter()
        operator.weak_form()
        elapsed = time.perf_counter() - start
    return elapsed


def perturbed(mesh: Mesh, fraction: float) -> Mesh:
    """Return the mesh with each coordinate moved at random by up to this fraction of the shortest edge."""
    step = fraction * edge_lengths(mesh.vertices[mesh.triangles]).min()
    return Mesh(mesh.vertices + np.random.default_rng(0).uniform(-step, step, mesh.vertices.shape), mesh.triangles)


def run_job(
    folder: Path, mesh: str, radius: float, ranks: int, keys: str = "", cold: bool = False
) -> tuple[float, float]:
    """Write folder/result.h5; return the seconds taken and the largest rank's peak memory in MiB.

    `keys` are further lines of `[source]`. A `cold` job starts with an empty kernel cache.
    """
    config = folder / "job.toml"
    config.write_text(CONFIG.format(mesh=mesh, radius=radius).replace("[grid]", f"{keys}\n[grid]"))
    search = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    mpiexec, program = (shutil.which(name, path=search) or sys.exit(f"no {name}") for name in ("mpiexec", "pqraaa"))
    command = [mpiexec, "-n", str(ranks), program, "run", config, "-o", folder / "result.h5", "--force"]
    env = os.environ | ({"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)} if cold else {})
    done = subprocess.run([sys.executable, "-c", STOPWATCH, *command], capture_output=True, text=True, env=env)
    if done.returncode:
        sys.exit(f"the job failed:\n{done.stderr}")
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def check(result: Path, mesh: Mesh, radius: float, n_blocks: int, **options: object) -> tuple[int, int, float]:
    """Return the entries, the terms and the largest error midway between the sample points.

    The error is relative to each entry's largest magnitude, against a source 10,000 times as tight, on
    blocks of 1000 columns spread evenly.
    """
    exact = HelmholtzSource(mesh, radius, GRID, rtol=RTOL / 1e4, **options)
    between = (GRID[1:] + GRID[:-1]) / 2
    error = 0.0
    for start in np.linspace(0, exact.n_columns - 1000, n_blocks).astype(int):
        part = pqraaa.load(result, columns=range(start, start + 1000))
        values = exact.sample(between, np.arange(start, start + 1000))
        error = max(error, (np.abs(part(between) - values).max(axis=0) / np.abs(values).max(axis=0)).max())
    return exact.n_columns, part.n_terms, error


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tenfold", action="store_true", help="also run sphere:7 with 10 million entries")
    parser.add_argument("--unit", type=float, metavar="SECONDS", help="take this for B, and do not run bempp-cl")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3, help="runs of each job; the median time counts")
    parser.add_argument("--perturbation", type=float, default=0.2, help="as a fraction of the shortest edge")
    parser.add_argument("--blocks", type=int, default=50, help="blocks of 1000 columns on which to check the error")
    options = parser.parse_args()

    unit = options.unit or measure_unit()
    print(f"B = {unit:.2f} s; {options.ranks} ranks; {len(GRID)} wavenumbers; rtol {RTOL:g}\n")
    print("| mesh | entries | seconds | B | microseconds an entry | MiB a rank | bytes an entry | terms | error |")
    print("|---" * 9 + "|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shaken = perturbed(sphere(6), options.perturbation)
        meshio.write_points_cells(folder / "perturbed.vtu", shaken.vertices, [("triangle", shaken.triangles)])
        jobs = [("sphere:6", sphere(6), 0.06, cold) for cold in (False, True)] + [
            ("perturbed.vtu", shaken, 0.06, False)
        ]
        if options.tenfold:
            jobs.append(("sphere:7", sphere(7), 0.048, False))
        run_job(folder, "sphere:4", 0.2, options.ranks)  # fills numba's cache
        for label, mesh, radius, cold in jobs:
            runs = np.array([run_job(folder, label, radius, options.ranks, cold=cold) for _ in range(options.repeats)])
            seconds, memory = np.median(runs[:, 0]), runs[:, 1].max()
            entries, terms, error = check(folder / "result.h5", mesh, radius, options.blocks)
            print(
                f"| {label}{', empty cache' * cold} | {entries:,} | {seconds:.2f} | {seconds / unit:.2f} "
                f"| {seconds / entries * 1e6:.2f} | {memory:.0f} | {options.ranks * memory * 2**20 / entries:.0f} "
                f"| {terms} | {error:.1e} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
