"""Fit a file of samples, without a config."""

import argparse
from pathlib import Path

from pqraaa.cli.config import Config, make_config
from pqraaa.cli.job import run_job
from pqraaa.options import CHOICES
from pqraaa.parallel.team import Team

PARALLEL = True

_SOURCE_OPTIONS = ("points", "values", "axis", "pairs", "decimal")
_FIT_OPTIONS = ("rtol", "atol", "scale", "max_terms", "nan_policy")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", nargs="+", metavar="DATA", help="HDF5, .npy, .npz, .mat, a table, Touchstone, or a matrix file a point")
    add("-o", "--output", required=True, metavar="OUT", help="the result file")
    add("--force", action="store_true", help="replace an existing result")
    add("--resume", action="store_true", help="continue from the checkpoint that a stopped run left, if any")

    add = parser.add_argument_group("the fit").add_argument
    add("--rtol", type=float, metavar="X", help="relative tolerance (default: 1e-10; 1e-5 for single precision)")
    add("--atol", type=float, metavar="X", help="absolute tolerance (default: 0)")
    add("--scale", choices=CHOICES["scale"], help="what rtol is relative to (default: each column's largest value)")
    add("--max-terms", type=int, metavar="M", help="the most support points")
    add("--nan-policy", choices=CHOICES["nan_policy"], help="omit: leave out points with a value that is not finite")

    add = parser.add_argument_group("where DATA can be read in more than one way").add_argument
    add("--points", metavar="NAME", help="the variable, table column (name, or number from 1) or file with the points")
    add("--values", action="append", metavar="NAME", help="the variable, or a table column; repeat it for more columns")
    add("--axis", type=int, metavar="K", help="the axis of the values that runs over the points, from 0")
    add("--pairs", action=argparse.BooleanOptionalAction, help="a table's columns are real and imaginary parts")
    add("--decimal", choices=(".", ","), metavar="MARK", help="a table's decimal mark: . or ,")


def run(args: argparse.Namespace, team: Team) -> int:
    return run_job(team.decide(lambda: _config(args)), team, overwrite=args.force, resume=args.resume)


def _config(args: argparse.Namespace) -> Config:
    from pqraaa.sources.series import natural_order

    def given(names: tuple[str, ...]) -> dict[str, object]:
        return {name: getattr(args, name) for name in names if getattr(args, name) is not None}

    # A shell sorts the matches of a pattern as text, with 10 before 2.
    paths = [str(path) for path in natural_order([Path(name) for name in args.data])]
    source = {"kind": "file", "path": paths[0] if len(paths) == 1 else paths, **given(_SOURCE_OPTIONS)}
    return make_config({"source": source, "fit": given(_FIT_OPTIONS), "output": {"path": args.output}}, Path.cwd())
