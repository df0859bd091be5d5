"""Times `fit_tensor` against full pivoted QR of the unfoldings, and `two_step` against `paaa` and pyMOR."""

import argparse
import importlib.util
import multiprocessing
import time
import warnings
from functools import partial

import numpy as np
import scipy.linalg
from paper.multivariate import CASES, print_table, transfer, transfer_grids
from threadpoolctl import threadpool_limits

import pqraaa
from pqraaa.multivariate import fit_tensor, paaa, two_step

RTOL = 1e-10


def timed(work, repeats=1):
    """Return the least CPU time of some runs, and the last result."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        times.append(time.process_time() - began)
    return min(times), result


def against_full_qr(names, repeats):
    rows = []
    for name in names:
        case = CASES[name]
        grids = case.grids()
        values = case.function(*np.ix_(*grids))
        full = 0.0
        for axis, grid in enumerate(grids):
            unfolding = np.moveaxis(values, axis, 0).reshape(len(grid), -1)
            full += timed(partial(scipy.linalg.qr, unfolding, mode="economic", pivoting=True))[0]
        rows.append([name, f"{full:.2f} s"])
        for method in ("unfoldings", "fibres"):
            seconds, r = timed(partial(fit_tensor, grids, values, rtol=case.rtol, method=method), repeats)
            rows[-1] += [f"{seconds:.3f} s{'' if r.report.converged else ', not converged'}", f"{full / seconds:.1f}"]
    print_table(["", "SciPy's QR", "unfoldings", "speed-up", "fibres", "speed-up"], rows)


def run_pymor(grids, values, results):
    from pymor.core.logger import set_log_levels
    from pymor.reductors.aaa import PAAAReductor

    set_log_levels({"pymor": "ERROR"})
    reductor = PAAAReductor(grids, values, conjugate=False, post_process=False)
    with threadpool_limits(1):
        seconds, model = timed(partial(reductor.reduce, tol=RTOL))
    fitted = [[model.eval_tf(s, mu=[p]).item() for p in grids[1]] for s in grids[0]]
    error = np.abs(fitted - values).max() / np.abs(values).max()
    results.put([f"{seconds:.2f} s", tuple(map(len, reductor.itpl_part)), f"{error:.1e}"])


def pymor_row(grids, values, limit):
    if importlib.util.find_spec("pymor") is None:
        return ["not installed; it is in the bench extra", "", ""]
    context = multiprocessing.get_context("spawn")
    results = context.SimpleQueue()
    process = context.Process(target=run_pymor, args=(grids, values, results))
    process.start()
    process.join(limit)
    if process.is_alive():
        process.kill()
        process.join()
        return [f"stopped after {limit:g} s", "", ""]
    return [f"failed with status {process.exitcode}", "", ""] if results.empty() else results.get()


def on_transfer_function(repeats, limit):
    grids = transfer_grids()
    values = transfer(*np.ix_(*grids))
    # In turn, so that a slow spell of the machine hits both.
    runs = [[timed(partial(method, grids, values, rtol=RTOL)) for method in (paaa, two_step)] for _ in range(repeats)]
    times = [min(seconds for seconds, _ in column) for column in zip(*runs, strict=True)]
    rows = [
        [name, f"{seconds:.2f} s", r.n_terms, f"{r.report.error:.1e}"]
        for name, seconds, (_, r) in zip(("paaa", "two_step"), times, runs[0], strict=True)
    ]
    if limit:
        rows.append(["pyMOR", *pymor_row(grids, values, limit)])
    print_table(["H(s, p)", "time", "terms", "max error / max H"], rows)
    print(f"two_step is {times[0] / times[1]:.2f} times as fast as paaa (the paper: 1.5)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--functions", nargs="*", choices=list(CASES), default=["f2", "f3", "f4"])
    parser.add_argument("--repeats", type=int, default=5, help="runs of each of our fits; the fastest counts")
    parser.add_argument("--pymor-limit", type=float, default=60.0, metavar="SECONDS", help="0 leaves pyMOR out")
    args = parser.parse_args()
    warnings.simplefilter("ignore", pqraaa.CoarseGridWarning)
    print("CPU time on one thread, with the samples in memory.\n")
    with threadpool_limits(1):
        against_full_qr(args.functions, args.repeats)
        on_transfer_function(args.repeats, args.pymor_limit)


if __name__ == "__main__":
    main()
