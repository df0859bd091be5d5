"""Time the first `fit` of a process, import included, beside later ones; and how time grows with the terms.

Times are in Y, the time of one product W @ F with a complex 16 x N matrix W, taken in the same process. The fit keeps
nothing on disk, so there is no cache to empty. Memory needs Linux.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"  # BLAS reads these when NumPy loads

import numpy as np  # noqa: E402
import problems  # noqa: E402

import pqraaa  # noqa: E402

MAX_TERMS = 500
AVX2 = {"OPENBLAS_CORETYPE": "Haswell", "NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
# A process that has imported nothing but NumPy.
FRESH = f"""
import sys, time
import numpy as np

z, values, rtol = np.load("z.npy"), np.load("values.npy"), float(sys.argv[1])
w = np.ones((16, len(z)), complex)

def timed(function):
    began = time.perf_counter()
    function()
    return time.perf_counter() - began

def fit():
    import pqraaa
    pqraaa.fit(z, values, rtol=rtol, max_terms={MAX_TERMS})

units, first, later = [timed(lambda: w @ values) for _ in range(2)], timed(fit), []
for _ in range(2):
    later.append(timed(fit))
    units.append(timed(lambda: w @ values))
print(first / min(units), min(later) / min(units))
"""


def fresh_process(folder, rtol, environment, repeats):
    """Return the median, over some processes, of the first and of a later call."""
    command, variables = [sys.executable, "-c", FRESH, str(rtol)], os.environ | environment
    variables.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    runs = [subprocess.check_output(command, cwd=folder, env=variables).split() for _ in range(repeats)]
    return np.median(np.array(runs, float), axis=0)


def first_calls(names, nlevp, repeats):
    print("| problem | order | first call | later | both, with AVX2 alone | memory / F | terms |\n" + "|---" * 7 + "|")
    for name in names:
        problem = problems.make(name, nlevp)
        with problems.PeakMemory() as memory:
            r = pqraaa.fit(problem.z, problem.values, rtol=problem.rtol, max_terms=MAX_TERMS)
        share = memory.mebibytes * 2**20 / problem.values.nbytes
        for order in "CF":
            with tempfile.TemporaryDirectory() as folder:
                np.save(Path(folder) / "z.npy", problem.z)
                np.save(Path(folder) / "values.npy", np.asarray(problem.values, order=order))
                times = [
                    *fresh_process(folder, problem.rtol, {}, repeats),
                    *fresh_process(folder, problem.rtol, AVX2, 1),
                ]
            print("| {} | {} | {:.2f} | {:.2f} | {:.2f}, {:.2f} |".format(name, order, *times), end="")
            print(f" {share:.2f} | {r.n_terms} |", flush=True)


def growth():
    print("\n| terms | seconds | exponent from the first row |\n|---|---|---|")
    rows = []
    for n_modes in (90, 190, 390):
        p = problems.modal(n_modes, 4000, 2000)
        seconds, r = problems.seconds(lambda p=p: pqraaa.fit(p.z, p.values, rtol=p.rtol, max_terms=MAX_TERMS))
        rows.append(np.log([r.n_terms, seconds]))
        terms, time = rows[-1] - rows[0]
        print(f"| {r.n_terms} | {seconds:.2f} | {f'{time / terms:.2f}' if terms else ''} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nlevp", type=Path, help="the folder with gun.mat and sandwich_beam_3360.mat")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    chosen = [name for name in (*problems.NAMES, "modal") if options.nlevp or name not in problems.NEEDS_NLEVP]
    first_calls(chosen, options.nlevp, options.repeats)
    growth()
