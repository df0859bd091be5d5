"""Fit a file of samples, without a config."""

import argparse
from pathlib import Path

from pqraaa.cli.config import Config, make_config
from pqraaa.cli.job import run_job
from pqraaa.cli.reading import add_reading_arguments, source_table
from pqraaa.options import CHOICES
from pqraaa.parallel.team import Team

PARALLEL = True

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
    add_reading_arguments(parser)


def run(args: argparse.Namespace, team: Team) -> int:
    return run_job(team.decide(lambda: _config(args)), team, overwrite=args.force, resume=args.resume)


def _config(args: argparse.Namespace) -> Config:
    fit = {name: getattr(args, name) for name in _FIT_OPTIONS if getattr(args, name) is not None}
    return make_config({"source": source_table(args), "fit": fit, "output": {"path": args.output}}, Path.cwd())
