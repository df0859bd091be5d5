"""Measure the error against the source, between the sample points."""

import argparse
from pathlib import Path

from pqraaa.parallel.team import Team

PARALLEL = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", type=Path, metavar="RESULT")
    add(
        "--points",
        type=int,
        metavar="K",
        help="how many new points in all; by default two between neighbours, or 5 solves",
    )
    add("--config", type=Path, metavar="CONFIG", help="take the source from this config, not from the result's")
    add("--trust", action="store_true", help="run the code that the result's config names, even if it is not yours")
    add("-o", "--output", type=Path, metavar="TABLE", help=".csv, .tsv or .txt, in place of RESULT.validation.csv")
    add("--force", action="store_true", help="replace an existing TABLE")


def run(args: argparse.Namespace, team: Team) -> int:
    from pqraaa.cli.validating import validate

    return validate(args, team)
