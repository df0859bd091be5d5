"""Draw the error over z, the convergence, the poles and chosen columns."""

import argparse
from pathlib import Path

from pqraaa.review import FORMATS, PANELS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", type=Path, metavar="RESULT")
    add("-o", "--output", type=Path, required=True, metavar="FILE", help=".png, .pdf or .svg")
    add("--what", nargs="+", action="extend", choices=PANELS, help="the panels to draw; by default all")
    add("--columns", metavar="A:B", help="the columns to draw, with samples: A:B, counted from 0; or A,B,C; or names")
    add("--format", choices=FORMATS, help="real and imaginary parts, magnitude and degrees, or dB and degrees")
    add("--config", type=Path, metavar="CONFIG", help="take the source from this config, not from the result's")
    add("--trust", action="store_true", help="run the code that the result's config names, even if it is not yours")
    add("--validation", type=Path, metavar="TABLE", help="the table that `pqraaa validate -o` wrote")
    add("--force", action="store_true", help="replace an existing file")


def run(args: argparse.Namespace) -> int:
    from pqraaa.cli.plotting import plot
    from pqraaa.cli.results import own_command

    return (own_command(args.result, "plot") or plot)(args)
