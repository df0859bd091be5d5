"""Evaluate a result at new points."""

import argparse
from pathlib import Path

from pqraaa.cli.results import result_module
from pqraaa.cli.status import Status
from pqraaa.errors import InputError
from pqraaa.review import FORMATS
from pqraaa.storage.container import open_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", type=Path, metavar="RESULT")
    add("--at", nargs="+", action="extend", required=True, metavar="Z", help="points, such as 2.5, 1+2j or 2.4GHz")
    which = parser.add_mutually_exclusive_group().add_argument
    which("--columns", metavar="A:B", help="only these columns: from A to before B, counted from 0; or A,B,C; or names")
    which("--matrix", metavar="NAME", help="only the entries of this named matrix")
    add("--format", choices=FORMATS, help="real and imaginary parts, magnitude and degrees, or dB and degrees")
    add("-o", "--output", type=Path, metavar="FILE", help=".npy, .npz, .mat, .h5, .csv, .tsv or .txt")
    add("--force", action="store_true", help="replace an existing file")


def run(args: argparse.Namespace) -> int:
    with open_result(args.result) as file:
        module = result_module(file, args.result)
        if not hasattr(module, "evaluate"):
            raise InputError(f'{args.result} holds a result of kind "{file.attrs["kind"]}", which has no values')
        if args.matrix is not None and "blocks" not in file:
            raise InputError(f"--matrix: {args.result} has no named matrices")
        write = module.evaluate(args, file)
    write()
    return Status.DONE
