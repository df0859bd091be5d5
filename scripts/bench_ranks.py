"""Run one fit on many ranks, oversubscribed if need be, and print Markdown tables.

It measures terms, true error and traffic against the number of ranks; the speed-up of two ranks on a source whose
sampling dominates; and that a result of over 2 GiB is written and read back.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import pqraaa
from pqraaa.fitting import fit_on_team
from pqraaa.options import FitOptions
from pqraaa.parallel.team import Team

Z = np.linspace(0.5, 40, 500)
RTOL = 1e-8


class Resonances:
    """Waves with a resonance that moves in eight steps along the columns, so that slabs have different poles."""

    def __init__(self, n_columns):
        self.n_columns = n_columns

    def sample(self, z, columns):
        r = 0.005 + 0.095 * (columns * 0.6180339887 % 1)  # scattered, since exp is faster on small arguments
        pole = 3 + 4.5 * (8 * columns // self.n_columns) + 0.5j
        return np.exp(1j * np.outer(z, r)) * (1 + 0.1 / (z[:, None] - pole))


def true_error(r, source, z, columns, first):
    """The largest scaled error in `columns`, where `r` holds those from `first` on."""
    error = 0.0
    for start in range(0, len(columns), 2000):
        index = np.array(columns[start : start + 2000])
        exact = source.sample(z, index)
        with np.errstate(all="ignore"):
            cauchy = r.weights / (z[:, None] - r.support_points)
            fitted = cauchy @ r.support_values[:, index - first] / cauchy.sum(axis=1, keepdims=True)
        error = max(error, (np.nanmax(np.abs(fitted - exact), axis=0) / np.abs(exact).max(axis=0)).max())
    return error


def worker(task, columns, path):
    from mpi4py import MPI

    comm, source = MPI.COMM_WORLD, Resonances(int(columns))
    if task == "write":
        r = pqraaa.fit_source(Z, source, rtol=RTOL, sampling="skeleton", comm=comm)
        began = time.perf_counter()
        r.save(path)
        found = {"seconds": time.perf_counter() - began}
    else:
        team = Team(comm)
        fit_on_team(Z, Resonances(10_000 * comm.size if task == "time" else 1), FitOptions(rtol=RTOL), team)  # warms up
        team.bytes_sent, began = 0, time.perf_counter()
        r = fit_on_team(Z, source, FitOptions(rtol=RTOL), team)
        found = {"seconds": time.perf_counter() - began, "terms": r.n_terms, "reported": r.report.error}
        found["bytes"] = comm.gather(team.bytes_sent)
        if task == "traffic":
            found["error"] = comm.reduce(true_error(r, source, Z, r.columns, r.columns.start), max)
    if comm.rank == 0:
        print(json.dumps(found))


def launch(ranks, task, columns, path=""):
    search = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    mpiexec = shutil.which(os.environ.get("MPIEXEC", "mpiexec"), path=search) or sys.exit("no mpiexec")
    command = [mpiexec, "-n", str(ranks), sys.executable, __file__, "--worker", task, str(columns), str(path)]
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return json.loads(subprocess.run(command, env=os.environ | threads, stdout=subprocess.PIPE, check=True).stdout)


def traffic(counts):
    print("| ranks | terms | error / rtol | reported / rtol | KiB sent by a rank: mean | most |\n" + "|---" * 6 + "|")
    for ranks in counts:
        found = launch(ranks, "traffic", 64_000)
        sent = np.array(found["bytes"]) / 1024
        errors = f"{found['error'] / RTOL:.2f} | {found['reported'] / RTOL:.2f}"
        print(f"| {ranks} | {found['terms']} | {errors} | {sent.mean():.0f} | {sent.max():.0f} |", flush=True)


def speed_up():
    times = np.array([[launch(ranks, "time", 300_000)["seconds"] for ranks in (1, 2)] for _ in range(5)])
    one, two = times.min(axis=0)
    print(f"\n300,000 columns, best of 5: {one:.2f} s on 1 rank and {two:.2f} s on 2, {one / two:.2f} times as fast.")


def large_file(folder):
    source = Resonances(8_000_000)
    with tempfile.TemporaryDirectory(dir=folder) as name:
        path = Path(name) / "large.h5"
        found = launch(2, "write", source.n_columns, path)
        r = pqraaa.load(path)
        error = true_error(r, source, Z[::50] + 0.01, range(source.n_columns), 0)
        print(
            f"\nA result of {path.stat().st_size / 2**30:.2f} GiB was written from 2 ranks in {found['seconds']:.1f} s "
            f"and read back; the error of all its columns at 10 new points is {error / RTOL:.2f} rtol."
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2, 8, 28, 64])
    parser.add_argument("--only", choices=["traffic", "speed-up", "large-file"])
    parser.add_argument("--folder", help="where to write the large file; by default the temporary folder")
    parser.add_argument("--worker", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.worker:
        return worker(*options.worker)
    parts = {
        "traffic": lambda: traffic(options.ranks),
        "speed-up": speed_up,
        "large-file": lambda: large_file(options.folder),
    }
    for name, part in parts.items():
        if options.only in (None, name):
            part()


if __name__ == "__main__":
    main()
