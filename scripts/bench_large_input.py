"""Time and peak memory of `pqraaa fit` on a file larger than a rank may hold, for several layouts of the file.

Each layout is written to a temporary folder, fitted, compared with the formula, and deleted. A file just written
is in the page cache, so the times show the cost of the layout and not of the disk. Linux only.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

import pqraaa

Z = np.linspace(0.5, 40, 500)
RTOL = 1e-8
LIMIT_MIB = 1024
LAYOUTS = {
    "contiguous": "HDF5, points by columns",
    "transposed": "HDF5, columns by points",
    "rows": "HDF5, a chunk for each point",
    "columns": "HDF5, a chunk for each 64 columns",
    "auto": "HDF5, the chunks that h5py picks",
    "packed-rows": "HDF5, a compressed chunk (LZF) for each point",
    "npy": ".npy, points by columns",
}


def samples(z, columns, n):
    """Damped resonances that move away from the real axis from column to column."""
    return 1 / np.subtract.outer(z, 20 + 10 * np.cos(columns) - 1j * (10 + 30 * columns / n))


def write(folder, layout, n):
    """Write the samples a few at a time, in the order that suits the layout, and return the arguments of `fit`."""
    if layout == "npy":
        np.save(folder / "z.npy", Z)
        with (folder / "F.npy").open("wb") as file:
            np.lib.format.write_array_header_1_0(file, {"descr": "<c16", "fortran_order": False, "shape": (len(Z), n)})
            for z in Z:
                samples(z, np.arange(n), n).tofile(file)
        return [folder / "F.npy", "--points", folder / "z.npy"]

    chunks = {"rows": (1, n), "packed-rows": (1, n), "columns": (len(Z), 64), "auto": True}.get(layout)
    shape = (n, len(Z)) if layout == "transposed" else (len(Z), n)
    with h5py.File(folder / "F.h5", "w") as file:
        file["z"] = Z
        values = file.create_dataset(
            "F", shape, complex, chunks=chunks, compression="lzf" if "packed" in layout else None
        )
        if layout in ("contiguous", "rows", "packed-rows"):
            for start in range(0, len(Z), 4):
                values[start : start + 4] = samples(Z[start : start + 4], np.arange(n), n)
        else:
            for start in range(0, n, 4096):
                block = samples(Z, np.arange(start, min(start + 4096, n)), n)
                if layout == "transposed":
                    values[start : start + 4096] = block.T
                else:
                    values[:, start : start + 4096] = block
    return [folder / "F.h5"]


def run(arguments, ranks):
    """Return the seconds that the command took, its CPU seconds, and the peak resident MiB of its largest process."""
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, "-m", "pqraaa", "fit", *map(str, arguments), "--rtol", str(RTOL), "--force"]
    with tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            log.seek(0)
            sys.exit(log.read())
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def error(result, n):
    """Return the largest scaled error in runs of 200 columns at the start, the middle and the end."""
    errors = []
    for start in (0, n // 2 - 100, n - 200):
        exact = samples(Z, np.arange(start, start + 200), n)
        fitted = pqraaa.load(result, columns=range(start, start + 200))(Z)
        errors.append((abs(fitted - exact) / abs(exact).max(axis=0)).max())
    return max(errors)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gb", type=float, default=4.0, help="size of the samples (default: 4)")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--layouts", nargs="+", choices=LAYOUTS, default=["contiguous", "rows", "packed-rows"])
    parser.add_argument("--folder", type=Path, help="where to write (default: the temporary folder)")
    options = parser.parse_args()
    n = max(1000, round(options.gb * 1e9 / (16 * len(Z))))

    print(f"{len(Z)} points x {n:,} columns, complex128: {16 * len(Z) * n / 1e9:.2f} GB; rtol {RTOL}")
    print(f"{'layout':48} ranks  seconds  CPU seconds  peak MiB a rank    error")
    passed = True
    for layout in options.layouts:
        with tempfile.TemporaryDirectory(dir=options.folder) as name:
            result = Path(name) / "result.h5"
            arguments = [*write(Path(name), layout, n), "-o", result]
            for ranks in options.ranks:
                seconds, cpu, peak = run(arguments, ranks)
                worst = error(result, n)
                print(
                    f"{LAYOUTS[layout]:48} {ranks:5} {seconds:8.1f} {cpu:12.1f} {peak:16.0f} {worst:8.1e}", flush=True
                )
                passed &= peak < LIMIT_MIB and worst <= RTOL
    sys.exit(0 if passed else f"a run exceeded {LIMIT_MIB} MiB or the tolerance")


if __name__ == "__main__":
    main()
