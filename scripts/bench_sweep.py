"""How many solves `sweep` takes, and what its own work costs. The floor is the terms of `fit` on a dense grid.

named   rooms and other problems, beside an even grid and greedy minimal rational interpolation (needs scikit-fem)
seeded  200 random problems at three tolerances; under mpiexec, the rounds beside the solves of one process
noisy   seeded problems with noise of 1e-6 at rtol 1e-4
cost    time and memory on a million columns
"""

import argparse
import os
import time
import warnings
from collections import defaultdict

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"  # BLAS reads these when NumPy loads

import numpy as np  # noqa: E402
import problems  # noqa: E402
import sweep_problems  # noqa: E402

import pqraaa  # noqa: E402
from pqraaa.parallel import launch  # noqa: E402

TOLERANCES = (1e-3, 1e-6, 1e-9)


def sweep(problem, rtol, solve=None, **options):
    solve = solve or problem.solve
    return pqraaa.sweep(solve, problem.start, problem.stop, spacing=problem.spacing, rtol=rtol, **options)


def floor(problem, rtol):
    return pqraaa.fit(*problem.dense, rtol=rtol).n_terms


def even_grid(problem, rtol):
    """The fewest points, of some even grids, from which `fit` is within the tolerance everywhere."""
    z, values = problem.dense
    rows = np.flatnonzero(np.isin(z, problem.grid(1501)))
    for step in (100, 60, 50, 30, 20, 15, 10, 6, 3):
        if problem.error(pqraaa.fit(z[rows[::step]], values[rows[::step]], rtol=rtol / 10)) <= rtol:
            return len(rows[::step])
    return f"over {len(rows[::step])}"


def minimal_interpolation(problem, rtol, most=80):
    """Pradovera's greedy method, stopped by the true error on some columns, which a user would not know."""
    z, values = problem.dense
    values = values / np.abs(values).max(axis=0)
    some, chosen, least = values[:, :: 1 + values.shape[1] // 200], [0, len(z) - 1], np.inf
    while len(chosen) <= most:
        rest = np.setdiff1d(np.arange(len(z)), chosen)
        weights = np.linalg.svd(np.linalg.qr(values[chosen].T, mode="r"))[2][-1].conj()
        terms = weights / (z[rest, None] - z[chosen])
        least = min(least, np.abs(terms @ some[chosen] / terms.sum(axis=1, keepdims=True) - some[rest]).max())
        if least <= rtol:
            return len(chosen)
        chosen.append(rest[np.argmin(np.abs(terms.sum(axis=1)))])
    return f"stalls at {least:.0e}"


def named():
    print("| problem | columns | rtol | floor | **sweep** | error / rtol | even grid | MRI |\n" + "|---" * 8 + "|")
    rooms = [{"loss": 0.02}, {"loss": 2e-4}, {"impedance": True}]
    for problem in (*(sweep_problems.room(**room) for room in rooms), *map(sweep_problems.seeded, (1, 3, 11))):
        for rtol in TOLERANCES:
            r = sweep(problem, rtol)
            solves = f"{r.report.n_solves}{'' if r.report.converged else ', not converged'}"
            peers = [even_grid(problem, rtol), minimal_interpolation(problem, rtol)] if rtol == 1e-6 else ["", ""]
            cells = [problem.name, len(r.columns), rtol, floor(problem, rtol), solves, f"{problem.error(r) / rtol:.1g}"]
            print("|", " | ".join(map(str, cells + peers)), "|", flush=True)


def tabulate(rows):
    """`rows` holds (problem, solves over the floor, error over rtol, converged)."""
    print(
        "| kind | runs | not converged | solves over the floor: mean | most | worst error / rtol |\n" + "|---" * 6 + "|"
    )
    kinds = defaultdict(list)
    for problem, *figures in rows:
        kinds[problem.name if problem.dense[1].shape[1] > 4 else "any, with 1 to 4 columns"].append(figures)
    for kind, figures in [*sorted(kinds.items()), ("all", [row[1:] for row in rows])]:
        extra, errors, converged = np.transpose(figures)
        cells = [len(extra), int(sum(1 - converged)), f"{extra.mean():.1f}", int(extra.max())]
        print("|", " | ".join(map(str, [kind, *cells, f"{(errors * converged).max():.2g}"])), "|")


def seeded(seeds):
    rows = []
    for problem in map(sweep_problems.seeded, seeds):
        for rtol in TOLERANCES:
            r = sweep(problem, rtol)
            rows.append(
                (problem, r.report.n_solves - floor(problem, rtol), problem.error(r) / rtol, r.report.converged)
            )
    tabulate(rows)


def in_rounds(seeds, comm):
    shares, errors = [], []
    for number, problem in enumerate(map(sweep_problems.seeded, seeds)):
        rtol, calls = TOLERANCES[number % 3], []
        r = sweep(problem, rtol, lambda z, p=problem, calls=calls: calls.append(z) or p.solve(z), comm=comm)
        z, values = problem.dense
        mine = values[:, r.columns.start : r.columns.stop]
        error = (np.abs(r(z) - mine).max(axis=0) / np.abs(mine).max(axis=0)).max(initial=0)
        errors.append(comm.allreduce(error, max) / rtol * r.report.converged)
        if comm.rank == 0:
            shares.append(len(calls) / sweep(problem, rtol).report.n_solves)
    if comm.rank == 0:
        print(
            f"{comm.size} at a time, the rounds are {np.mean(shares):.0%} of the solves of one at a time, and at most "
            f"{max(shares):.0%}. The worst error is {max(errors):.2g} times rtol."
        )


def noisy(seeds):
    for accuracy in (1e-6, 0.0):
        rows, told, rng = [], 0, np.random.default_rng(0)
        for problem in map(sweep_problems.seeded, seeds):

            def solve(z, problem=problem, rng=rng):
                return (values := problem.solve(z)) * (1 + 1e-6 * rng.standard_normal(values.shape))

            r = sweep(problem, 1e-4, solve, accuracy=accuracy)
            rows.append(
                (problem, r.report.n_solves - floor(problem, 1e-4), problem.error(r) / 1e-4, r.report.converged)
            )
            told += r.report.noise > 0
        print(f"\nWith accuracy={accuracy:g}; {told} runs report noise.")
        tabulate(rows)


def cost():
    rng = np.random.default_rng(0)
    poles, shapes = rng.uniform(1, 10, 42) + 0.1j, rng.standard_normal((42, 1_000_000))
    for call in ("first", "second"):
        inside = [0.0]

        def solve(z, inside=inside):
            began, factors = time.perf_counter(), 1 / (z - poles)
            values = factors.real @ shapes + 1j * (factors.imag @ shapes)
            inside[0] += time.perf_counter() - began
            return values

        with problems.PeakMemory() as memory:
            seconds, solves = problems.seconds(
                lambda solve=solve: pqraaa.sweep(solve, 1, 10, rtol=1e-9).report.n_solves
            )
        samples, vector = np.full((solves, shapes.shape[1]), 1j), np.full(solves, 1j)
        product = problems.seconds(lambda s=samples, v=vector: v @ s, 5)[0]
        print(
            f"The {call} call: {solves} solves; its own work takes {seconds - inside[0]:.2f} s, or "
            f"{(seconds - inside[0]) / product:.0f} products, and "
            f"{memory.mebibytes * 2**20 / samples.nbytes:.2f} times the samples' memory."
        )
        del samples


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=("named", "seeded", "noisy", "cost"))
    parser.add_argument("--first-seed", type=int, default=2000)
    parser.add_argument("--count", type=int, default=200)
    args = parser.parse_args()
    warnings.simplefilter("ignore", pqraaa.FitWarning)
    seeds, comm = range(args.first_seed, args.first_seed + args.count), launch.join(launch.detect())
    if args.part == "seeded":
        in_rounds(seeds, comm) if comm else seeded(seeds)
    else:
        {"named": named, "noisy": lambda: noisy(seeds), "cost": cost}[args.part]()
