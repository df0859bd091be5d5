"""Time `pqraaa validate` against the near-field job that it checks, each from launch to exit, by turns."""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CONFIG = Path(__file__).parents[1] / "configs" / "sphere-full.toml"


def seconds(ranks: int, *arguments: object) -> float:
    """Return the time that a command of pqraaa takes under mpiexec."""
    search = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    mpiexec = shutil.which("mpiexec", path=search) or sys.exit("no mpiexec")
    command = [mpiexec, "-n", str(ranks), sys.executable, "-m", "pqraaa", *map(str, arguments)]
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"pqraaa {arguments[0]} failed:\n{done.stdout}{done.stderr}")
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", nargs="?", type=Path, default=CONFIG, help="by default the full near-field job")
    parser.add_argument("--set", action="append", default=[], metavar="TABLE.KEY=VALUE", help="as for pqraaa run")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3, help="runs of each command")
    options = parser.parse_args()

    print("| run | job, seconds | validate, seconds | ratio |\n|---|---|---|---|")
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        result, changes = Path(folder) / "result.h5", [f"--set={change}" for change in options.set]
        for number in range(1, options.repeats + 1):
            job = seconds(options.ranks, "run", options.config, *changes, "-o", result, "--force")
            check = seconds(options.ranks, "validate", result)
            ratios.append(check / job)
            print(f"| {number} | {job:.2f} | {check:.2f} | {ratios[-1]:.2f} |", flush=True)
    print(f"\nmedian ratio on {options.ranks} rank(s): {statistics.median(ratios):.2f}")


if __name__ == "__main__":
    main()
