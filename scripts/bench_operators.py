"""Time each operator on linear elements, and all four in one job, from launch to closed file.

The job is that of bench_nearfield.py with radius 0. Each operator's time is given as a fraction of what bempp-cl takes
for its singular part at one wavenumber, on one thread, with its default orders, after compilation. Measuring that
needs the `bench` extra.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
from bench_nearfield import check, measure_unit, run_job

from pqraaa.bem import sphere
from pqraaa.bem.operators import OPERATORS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=float, nargs=4, metavar="SECONDS", help="take these for bempp-cl's times")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3, help="runs of each job; the median time counts")
    parser.add_argument("--blocks", type=int, default=10, help="blocks of 1000 columns on which to check the error")
    options = parser.parse_args()

    units = options.units or [measure_unit(name, ("P", 1)) for name in OPERATORS]
    print("| operator | entries | seconds | ratio | to | MiB a rank | terms | error |")
    print("|---" * 8 + "|")
    times: list[float] = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_job(folder, "sphere:4", 0, options.ranks)  # fills numba's cache
        for operator, unit in zip([*OPERATORS, OPERATORS], [*units, None], strict=True):
            keys = f'space = "P1"\noperator = {json.dumps(operator)}'
            runs = np.array([run_job(folder, "sphere:6", 0, options.ranks, keys) for _ in range(options.repeats)])
            seconds = np.median(runs[:, 0])
            entries, terms, error = check(
                folder / "result.h5", sphere(6), 0, options.blocks, operator=operator, space="P1"
            )
            label, unit, against = (operator, unit, "bempp-cl") if unit else ("all four", max(times), "the dearest")
            print(
                f"| {label} | {entries:,} | {seconds:.2f} | {seconds / unit:.2f} | {against}, {unit:.1f} s "
                f"| {runs[:, 1].max():.0f} | {terms} | {error:.1e} |",
                flush=True,
            )
            times.append(seconds)


if __name__ == "__main__":
    main()
