"""Run the near-field job with 10 and 100 million entries under `[limits] memory`.

The cost of an entry, from launch to closed file, is compared with that of 10 million entries without a limit.
The largest job needs about 25 GiB of free disk.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
from bench_nearfield import CONFIG, STOPWATCH, check

from pqraaa.bem import sphere

TEN_MILLION, HUNDRED_MILLION = (7, 0.048), (8, 0.038)  # the sphere's level, and the radius
DISK_BYTES_AN_ENTRY = 260  # for the result and the scratch files


def run_job(result: Path, level: int, radius: float, ranks: int, memory: float | None) -> tuple[float, float]:
    """Return the seconds taken and the largest rank's peak memory in bytes."""
    config = result.with_suffix(".toml")
    limits = f'[limits]\nmemory = {memory}\nscratch = "."' if memory else ""
    config.write_text(CONFIG.format(mesh=f"sphere:{level}", radius=radius) + limits)
    mpiexec = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    command = [mpiexec or sys.exit("no mpiexec"), "-n", str(ranks), sys.executable, "-m", "pqraaa", "run", config]
    done = subprocess.run([sys.executable, "-c", STOPWATCH, *command], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"the job failed:\n{done.stderr}")
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024)


def same_numbers(one: Path, other: Path) -> bool:
    with h5py.File(one) as a, h5py.File(other) as b:
        names = ("support_points", "weights", "pattern/row", "pattern/col")
        rows = zip(a["support_values"], b["support_values"], strict=True)
        return all(np.array_equal(a[name], b[name]) for name in names) and all(np.array_equal(*pair) for pair in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hundred-million", action="store_true", help="also run the largest job, within 2 GiB")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--folder", type=Path, default=Path(), help="for the results and the scratch files")
    options = parser.parse_args()
    needed = DISK_BYTES_AN_ENTRY * (1e8 if options.hundred_million else 2e7)
    if shutil.disk_usage(options.folder).free < needed:
        sys.exit(f"{options.folder} needs {needed / 2**30:.0f} GiB free")

    jobs = [(TEN_MILLION, None), (TEN_MILLION, 6e8)] + [(HUNDRED_MILLION, 2**31)] * options.hundred_million
    print("| entries | limit in MiB | peak MiB a rank | seconds | cost an entry | same as without a limit | error |")
    print("|---" * 7 + "|")
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        run_job(Path(name, "warm.h5"), 5, 0.1, options.ranks, None)  # fills numba's cache
        unlimited, unit = Path(name, "unlimited.h5"), 0.0
        for (level, radius), memory in jobs:
            result = Path(name, "limited.h5") if memory else unlimited
            seconds, peak = run_job(result, level, radius, options.ranks, memory)
            entries, _, error = check(result, sphere(level), radius, n_blocks=10)
            unit, same = unit or seconds / entries, ""
            if memory:
                same = str(same_numbers(result, unlimited)) if unlimited.exists() else ""
                result.unlink()
                unlimited.unlink(missing_ok=True)
            limit = f"{memory / 2**20:.0f}" if memory else "none"
            print(
                f"| {entries:,} | {limit} | {peak / 2**20:.0f} | {seconds:.1f} | {seconds / entries / unit:.2f} "
                f"| {same} | {error:.1e} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
