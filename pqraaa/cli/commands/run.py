"""Run the job that a config describes."""

import argparse
from dataclasses import replace
from pathlib import Path

from pqraaa.cli.config import Config, read_config
from pqraaa.cli.job import run_job
from pqraaa.errors import InputError
from pqraaa.parallel.team import Team

PARALLEL = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("config", type=Path, metavar="CONFIG", help="a TOML file; `pqraaa init` writes examples")
    add("-o", "--output", type=Path, metavar="OUT", help="the result file, in place of output.path")
    add("--set", action="append", default=[], metavar="TABLE.KEY=VALUE", help="override a key; may be repeated")
    add("--force", action="store_true", help="replace an existing result")
    add("--resume", action="store_true", help="continue from this job's checkpoint, if it has one")
    add("--time-limit", metavar="TIME", help="stop at a checkpoint before this time: seconds or HH:MM:SS")
    add("--dry-run", action="store_true", help="estimate memory, time and disk from a small sample; write nothing")
    add("--ranks", type=int, metavar="P", help="with --dry-run: estimate for this many ranks")


def run(args: argparse.Namespace, team: Team) -> int:
    config = team.decide(lambda: _config(args))
    name = "-o" if args.output else "output.path"
    if config.is_sweep:
        from pqraaa.cli.sweep_job import SweepJob

        job = SweepJob(config, team, args.force, args.resume, name)
        return job.dry_run(args.ranks or team.size) if args.dry_run else job.run()
    if args.dry_run:
        from pqraaa.cli.estimate import dry_run

        return dry_run(config, team, args.ranks or team.size, args.force, args.resume, name)
    return run_job(config, team, overwrite=args.force, resume=args.resume, output_name=name)


def _config(args: argparse.Namespace) -> Config:
    if args.ranks is not None and not (args.dry_run and args.ranks >= 1):
        raise InputError(f"--ranks: expected --dry-run and a number >= 1, got {args.ranks}; mpirun -n starts ranks")
    limit = [] if args.time_limit is None else [f"checkpoint.time_limit={args.time_limit!r}"]
    config = read_config(args.config, [*args.set, *limit])
    output = Path(args.output or config.output.get("path") or args.config.with_suffix(".h5")).absolute()
    if output.resolve() == args.config.resolve():
        raise InputError(f"{'-o' if args.output else 'output.path'}: {output} is the config itself")
    return replace(config, output={"path": str(output)})
