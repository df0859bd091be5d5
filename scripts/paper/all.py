"""Regenerate every experiment of the paper: tables beside its figures in OUT/tables.md, and pictures in OUT."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

EXPERIMENTS = ("hedgehog", "quadrature", "multivariate", "extension", "nearfield")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("paper-results"))
    parser.add_argument("--quick", action="store_true", help="small runs, whose figures are not the paper's")
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=EXPERIMENTS)
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"}
    with (args.out / "tables.md").open("w", encoding="utf-8") as tables:
        for name in args.only:
            script = [sys.executable, Path(__file__).with_name(f"{name}.py"), "--out", args.out]
            ended = subprocess.run(
                script + ["--quick"] * args.quick, env=environment, stdout=subprocess.PIPE, encoding="utf-8"
            )
            if ended.returncode:
                sys.exit(f"{name} failed with status {ended.returncode}")
            for stream in (sys.stdout, tables):
                print(f"## {name.capitalize()}\n\n{ended.stdout}", file=stream, flush=True)


if __name__ == "__main__":
    main()
