"""Fit a file of samples, without a config."""

import argparse
from pathlib import Path

from pqraaa.cli.config import Config, make_config
from pqraaa.cli.job import run_job
from pqraaa.cli.reading import add_reading_arguments, source_table
from pqraaa.errors import InputError
from pqraaa.options import CHOICES
from pqraaa.parallel.team import Team

PARALLEL = True

_FIT_OPTIONS = ("rtol", "atol", "scale", "max_terms", "nan_policy")
_MODEL_OPTIONS = ("order", "weights", "dc", "growth", "frequency_unit", "exp_minus", "unstable", "complex")
_NOT_FOR_MODELS = ("atol", "scale", "max_terms", "resume")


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

    add = parser.add_argument_group("a model of measured or noisy data").add_argument
    add("--model", action="store_true", help="fit a real, stable model by least squares; DATA may also be a result")
    add("--order", type=int, metavar="N", help="the number of poles (default: from --rtol, or else from the noise)")
    add("--weights", choices=("column", "relative"), help="divide errors by each column's, or each sample's, size")
    add("--dc", action="store_true", help="be exact at the sample at frequency 0")
    add(
        "--growth",
        type=int,
        choices=(-1, 0, 1),
        help="the model's power of s at infinity (default: 0, or 1 if need be)",
    )
    add(
        "--frequency-unit", metavar="UNIT", help="of real points: Hz, kHz, MHz, GHz or rad/s; or s if they are s itself"
    )
    add("--exp-minus", action="store_true", help="DATA follows the convention exp(-i omega t)")
    add("--unstable", action="store_true", help="allow poles in the right half-plane")
    add("--complex", action="store_true", help="allow poles without their conjugates")
    add_reading_arguments(parser)


def run(args: argparse.Namespace, team: Team) -> int:
    for name in _NOT_FOR_MODELS if args.model else _MODEL_OPTIONS:
        if getattr(args, name) is not None and getattr(args, name) is not False:
            raise InputError(f"--{name.replace('_', '-')} {'does not go with' if args.model else 'needs'} --model")
    if args.model:
        from pqraaa.cli.model_job import run_model_job

        return run_model_job(args, team)
    return run_job(team.decide(lambda: _config(args)), team, overwrite=args.force, resume=args.resume)


def _config(args: argparse.Namespace) -> Config:
    fit = {name: getattr(args, name) for name in _FIT_OPTIONS if getattr(args, name) is not None}
    return make_config({"source": source_table(args), "fit": fit, "output": {"path": args.output}}, Path.cwd())
