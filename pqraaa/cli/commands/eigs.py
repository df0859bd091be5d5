"""Find all eigenvalues of a fitted square matrix in a disc."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", type=Path, metavar="RESULT")
    add("--center", required=True, metavar="C", help="of the disc, such as 2.5 or 1+2j")
    add("--radius", required=True, metavar="R", help="of the disc")
    add("--no-check", action="store_true", help="do not count the eigenvalues by the argument principle")
    source = parser.add_mutually_exclusive_group().add_argument
    source("--config", type=Path, metavar="CONFIG", help="take the source from this config, not from the result's")
    source("--trust", action="store_true", help="run the code that the result's config names, even if it is not yours")
    source("--no-source", action="store_true", help="give no residuals against the source")
    add("-o", "--output", type=Path, metavar="FILE", help=".npz or .mat with the vectors, or the table as .csv")
    add("--force", action="store_true", help="replace an existing file")


def run(args: argparse.Namespace) -> int:
    from pqraaa.cli.eigenvalues import eigs

    return eigs(args)
