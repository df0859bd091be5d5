"""Write a result for other tools: MATLAB, NumPy, Matrix Market or PETSc."""

import argparse
from pathlib import Path

FORMS = ("barycentric", "pole-residue", "state-space", "matrix-state-space")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", type=Path, metavar="RESULT")
    add("-o", "--output", type=Path, required=True, metavar="FILE", help=".mat, .npz or .petsc; with --at also .mtx")
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--form", choices=FORMS, help="how to write the function; by default barycentric")
    what.add_argument("--at", metavar="Z", help="write the sparse matrix at this point, such as 2.5, 1+2j or 2.4GHz")
    which = parser.add_mutually_exclusive_group().add_argument
    which("--columns", metavar="A:B", help="only these columns: from A to before B, counted from 0; or A,B,C; or names")
    which("--matrix", metavar="NAME", help="only this named matrix")
    add("--force", action="store_true", help="replace an existing file")


def run(args: argparse.Namespace) -> int:
    from pqraaa.cli.exporting import export
    from pqraaa.cli.results import own_command

    return (own_command(args.result, "export") or export)(args)
