"""Time pqraaa beside what one would use instead, on one BLAS thread, and print Markdown tables.

Times are in Y, the time of one product W @ F with a complex 16 x N matrix W on the same columns, taken in the
same run. Slow methods get fewer columns, drawn at random. Peers need the `bench` extra, and memory needs Linux.
"""

import argparse
import importlib.util
import os
import subprocess
import sys
import warnings
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"  # BLAS reads these when NumPy loads

import numpy as np  # noqa: E402
import problems  # noqa: E402
import scipy.interpolate  # noqa: E402
import scipy.linalg  # noqa: E402

import pqraaa  # noqa: E402

PARTS = ("fit", "peers", "scaling", "evaluate", "nearfield")


def ours(z, values, rtol, **options):
    r = pqraaa.fit(z, values, rtol=rtol, **options)
    return r.n_terms, problems.interpolant(z, values, r.support_points, r.weights)


def plain_sv_aaa(z, values, rtol):
    return ours(z, values, rtol, method="sv-aaa")


def full_qr_then_sv_aaa(z, values, rtol):
    """Algorithm 1 as the paper writes it, on columns scaled to a maximum of 1."""
    q, c, _ = scipy.linalg.qr(values / np.abs(values).max(axis=0), mode="economic", pivoting=True, overwrite_a=True)
    diagonal = np.abs(np.diag(c))
    k = np.count_nonzero(diagonal > rtol * diagonal[0])
    r = pqraaa.fit(z, q[:, :k] * diagonal[:k], rtol=0, atol=rtol, method="sv-aaa")
    return r.n_terms, problems.interpolant(z, values, r.support_points, r.weights)


def scipy_by_column(z, values, rtol):
    fits = [scipy.interpolate.AAA(z, column, rtol=rtol, max_terms=150) for column in values.T]
    return max(len(fit.weights) for fit in fits), lambda columns: np.column_stack([fit(z) for fit in fits[columns]])


def diffaaable(z, values, rtol):
    from diffaaable import set_aaa

    support, _, weights, _ = set_aaa(z, values, tol=rtol, mmax=150)
    return len(weights), problems.interpolant(z, values, np.asarray(support), np.asarray(weights))


# The columns that each peer gets on the smooth problems and on delays.
PEERS = {
    "pivoted QR in full, then SV-AAA": (full_qr_then_sv_aaa, 10_000, 10_000),
    "plain SV-AAA": (plain_sv_aaa, 2000, 200),
    "diffaaable's set-valued AAA": (diffaaable, 200, 20),
    "SciPy's AAA, column by column": (scipy_by_column, 200, 5),
}


def available_peers():
    if importlib.util.find_spec("diffaaable"):
        return PEERS
    print("diffaaable is not installed, and is left out.\n")
    return {name: peer for name, peer in PEERS.items() if peer[0] is not diffaaable}


def some_columns(values, count):
    chosen = np.sort(np.random.default_rng(0).permutation(values.shape[1])[:count])
    return np.ascontiguousarray(values[:, chosen])


def row(problem_name, name, method, z, values, rtol, repeats):
    method(z, values if method is ours else values[:, :2], rtol)  # imports and compiles
    unit = problems.unit_y(values)
    with problems.PeakMemory() as memory:
        seconds, (terms, approximation) = problems.seconds(lambda: method(z, values, rtol))
    for _ in range(repeats - 1):  # in turn, so that a slow spell of the machine hits both
        unit = min(unit, problems.unit_y(values, 1))
        seconds = min(seconds, problems.seconds(lambda: method(z, values, rtol))[0])
    error = problems.true_error(values, approximation) / rtol
    cells = [problem_name, name, f"{values.shape[1]:,}", f"{seconds:.3g}", f"{seconds / unit:,.2f}"]
    print("|", " | ".join([*cells, f"{memory.mebibytes:.0f}", str(terms), f"{error:.2g}"]), "|", flush=True)


def compare(names, nlevp, peers):
    print("| problem | method | columns | seconds | Y | MiB beside F | terms | error / rtol |\n" + "|---" * 8 + "|")
    for name in names:
        problem = problems.make(name, nlevp)
        z, values = problem.z, np.ascontiguousarray(problem.values)
        read = problems.seconds(lambda values=values: values.view(float).max(), 5)[0]
        ratio = read / problems.unit_y(values)
        print(f"| {name} | reading F once | {values.shape[1]:,} | {read:.3g} | {ratio:.2f} | | | |")
        row(name, "**pqraaa**, C order", ours, z, values, problem.rtol, 9)
        row(name, "**pqraaa**, Fortran order", ours, z, np.asfortranarray(values), problem.rtol, 9)
        for label, (method, *counts) in peers.items():
            row(name, label, method, z, some_columns(values, counts[name == "delays"]), problem.rtol, 1)
    print()


def scaling(peers, picture):
    """Draw seconds over columns on `waves`; a method drops out once it has taken a second."""
    from matplotlib.figure import Figure

    problem = problems.make("waves")
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    for label, method in {"pqraaa": ours, **{label: peer[0] for label, peer in peers.items()}}.items():
        points = []
        for count in (10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000):
            values = some_columns(problem.values, count)
            points.append((count, problems.seconds(lambda m=method, v=values: m(problem.z, v, problem.rtol), 3)[0]))
            if points[-1][1] > 1:
                break
        axes.loglog(
            *zip(*points, strict=True), marker="o", markersize=4, linewidth=2.5 if method is ours else 1.2, label=label
        )
    axes.set(xlabel="columns", ylabel="seconds", title="exp(izr)/r at 500 points, rtol 1e-6, one core")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, fontsize=8)
    figure.savefig(picture, dpi=100)
    print(f"The scaling plot is in {picture}.\n")


def evaluate():
    class Waves:
        n_columns, r = 1_000_000, np.linspace(0.005, 0.1, 1_000_000)

        def sample(self, z, columns):
            return np.exp(1j * np.outer(z, self.r[columns])) / self.r[columns]

    r = pqraaa.fit_source(np.linspace(0.5, 40, 500), Waves(), rtol=1e-6, sampling="skeleton")
    print("| r(z) for a million columns, at | seconds | against the bare product |\n|---|---|---|")
    for count in (1, 20):
        z, h = np.linspace(1, 39, count), np.ones((count, r.n_terms), complex)
        bare = problems.seconds(lambda h=h: h @ r.support_values, 15)[0]
        seconds = problems.seconds(lambda z=z: r(z), 15)[0]
        print(f"| {count} point(s) | {seconds:.3g} | {seconds / bare:.2f} |")
    print(flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nlevp", type=Path, help="the folder with gun.mat and sandwich_beam_3360.mat")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="`peers` includes `fit`")
    parser.add_argument("--plot", type=Path, default=Path("scaling.png"))
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # the table shows each method's true error
    names = [name for name in problems.NAMES if options.nlevp or name not in problems.NEEDS_NLEVP]
    peers = available_peers() if {"peers", "scaling"} & set(options.only) else {}
    if {"fit", "peers"} & set(options.only):
        compare(names, options.nlevp, peers if "peers" in options.only else {})
    if "scaling" in options.only:
        scaling(peers, options.plot)
    if "evaluate" in options.only:
        evaluate()
    if "nearfield" in options.only:
        subprocess.run([sys.executable, Path(__file__).with_name("bench_nearfield.py"), "--tenfold"], check=True)


if __name__ == "__main__":
    main()
