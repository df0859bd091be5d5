"""The paper's near-field experiment: a million Helmholtz entries at 500 wavenumbers, on two ranks."""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import pqraaa
from pqraaa.review.error_table import table_beside

CONFIGS = Path(__file__).parents[2] / "configs"


def command(*words, ranks=None):
    search = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    mpiexec = shutil.which(os.environ.get("MPIEXEC", "mpiexec"), path=search)
    launcher = [mpiexec, "-n", str(ranks)] if ranks and mpiexec else []
    subprocess.run([*launcher, sys.executable, "-m", "pqraaa", *words], stdout=sys.stderr, check=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("paper-results"), help="for the result and the figure")
    parser.add_argument("--quick", action="store_true", help="a small sphere")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    result = args.out / "nearfield.h5"
    for config in ["sphere.toml"] if args.quick else ["sphere.toml", "sphere-full.toml"]:  # the first compiles
        command("run", CONFIGS / config, "-o", result, "--force", ranks=2)
    command("validate", result, ranks=2)
    command("plot", result, "--what", "error", "-o", args.out / "nearfield-error.png", "--force")
    r = pqraaa.load(result)
    between = np.loadtxt(table_beside(result), delimiter=",", usecols=1).max()
    times = r.report.timings
    rows = [
        ("entries; cores", f"{len(r.columns):,}; {r.report.n_ranks}", "1,000,000; 28"),
        ("assembly", f"{times.assemble:.2g} s", "343 s"),
        ("QR", f"{times.qr:.2g} s", "0.93 s"),
        ("AAA", f"{times.aaa:.2g} s", "0.019 s"),
        ("merge", f"{times.merge:.2g} s", "0.26 s"),
        ("degree", r.n_terms - 1, 12),
        ("error at the samples", f"{r.report.error:.1e}", "6.6e-08"),
        ("error between them", f"{between:.1e}", "below 1e-06"),
    ]
    print("| quantity | pqraaa | paper |\n|---|---|---|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|")


if __name__ == "__main__":
    main()
