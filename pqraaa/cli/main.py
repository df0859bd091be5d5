"""The entry point: picks the command, joins MPI if it needs to, and turns errors into one message."""

import argparse
import atexit
import gc
import os
import re
import signal
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext, redirect_stderr, redirect_stdout
from io import StringIO, TextIOWrapper
from pathlib import Path
from typing import Any

import pqraaa
from pqraaa.cli import plugins, sharing, stopping
from pqraaa.cli.status import Status
from pqraaa.errors import InputError, SolveError
from pqraaa.parallel import launch as launching
from pqraaa.parallel.children import clear_for_children

_GRACE_SECONDS = 1.0


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    argv = sys.argv[1:] if argv is None else argv
    atexit.register(gc.freeze)  # or Python spends a good part of a short job collecting numba's objects at exit
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper) and stream.errors == "strict":
            stream.reconfigure(errors="backslashreplace")  # a path need not be UTF-8
    launch = launching.detect()
    launching.limit_threads(launch)
    # Before anything slow is imported, so that an early signal stops the job as cleanly as a late one.
    with stopping.catch_signals() if argv and argv[0] in ("run", "fit") else nullcontext():
        try:
            with (
                redirect_stdout(StringIO() if launch.rank else sys.stdout),
                redirect_stderr(StringIO() if launch.rank else sys.stderr),
            ):
                args = _parser(argv).parse_args(argv)
        except SystemExit as end:
            return _after_rank_zero(launch, int(end.code or 0))
        command = plugins.module("commands", args.command)
        try:
            if not getattr(command, "PARALLEL", False):
                return _run_serially(command, args, argv, launch)
            comm = launching.join(launch)
            problem = launching.disagreement(launch, comm)
            if problem and args.command != "doctor":
                raise InputError(problem)
        except (Exception, KeyboardInterrupt) as error:
            if not launch.rank or launch.size is None:  # without a count, rank 0 cannot see what is wrong
                _report(error, 0, 1)
            return _after_rank_zero(launch, _status(error))
        clear_for_children()
        status = _run_on_ranks(lambda team: command.run(args, team), argv, comm)
        stopping.hasten_exit(status)
        return status


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="pqraaa", description=pqraaa.__doc__)
    parser.add_argument("--version", action="version", version=f"pqraaa {pqraaa.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    names = plugins.names("commands")
    for name in [argv[0]] if argv and argv[0] in names else names:  # a job should not import the others
        command = plugins.module("commands", name)
        summary = (command.__doc__ or "").splitlines()[0]
        subparser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        # argparse knows -1 and -0.5 as numbers, but takes -1e-3 and -2+3j for options.
        subparser._negative_number_matcher = re.compile(r"-(\.?\d|inf|[ij]$)")
        command.add_arguments(subparser)
    return parser


def _run_serially(command: Any, args: argparse.Namespace, argv: Sequence[str], launch: launching.Launch) -> int:
    clear_for_children()
    with sharing.turn(launch, argv, getattr(args, "output", None)) as mine:
        try:
            return int(_flushed(command.run(args))) if mine else Status.DONE
        except (Exception, KeyboardInterrupt) as error:
            _report(error, 0, 1)
            return _status(error)


def _run_on_ranks(work: Callable[[Any], int], argv: Sequence[str], comm: Any) -> int:
    from pqraaa.parallel.team import Stopped, Team

    # The world is left to the source's messages. The outer team can be used whichever call the inner one is stuck in.
    team, outer = (Team(None if comm is None else comm.Dup()) for _ in range(2))

    def give_up(error: BaseException) -> None:
        _report(error, team.rank, team.size)
        outer.abort(_status(error))

    team.give_up = outer.give_up = give_up
    try:
        with outer.together():
            sharing.require_one_job(argv, team)
            status = int(_flushed(work(team)))
    except Stopped:
        if team.rank == 0:
            print(f"pqraaa: stopped by {stopping.received() or 'a signal'} before the fit began", file=sys.stderr)
        status = Status.STOPPED
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        if team.rank == 0:
            _report(error, 0, team.size)
        status = _status(error)
    # A launcher may kill all ranks as soon as one exits with an error, so rank 0 must have spoken by then.
    return outer.broadcast(status)


def _flushed(status: int) -> int:
    sys.stdout.flush()
    return status


def _after_rank_zero(launch: launching.Launch, status: int) -> int:
    """Without MPI to wait on, give rank 0 a moment to print before the launcher sees a failure."""
    if launch.rank and status:
        time.sleep(_GRACE_SECONDS)
    return status


def _status(error: BaseException) -> int:
    if isinstance(error, BrokenPipeError):
        return 128 + signal.SIGPIPE
    if isinstance(error, KeyboardInterrupt):
        return Status.INTERRUPTED
    return Status.BAD_INPUT if isinstance(error, InputError) else Status.FAILED


def _report(error: BaseException, rank: int, size: int) -> None:
    from pqraaa.parallel.team import origin

    if isinstance(error, BrokenPipeError):  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return
    rank, frames = origin(error, rank)
    if isinstance(error, KeyboardInterrupt):
        lines = ["interrupted"]
    elif isinstance(error, InputError):
        lines = [f"error: {error}"]
    elif isinstance(error, SolveError):
        lines = [str(error)]
    else:
        lines = [f"failed{f' on rank {rank}' if size > 1 else ''}: {type(error).__name__}: {error}"]
        if not isinstance(error, OSError | MemoryError):
            # The frames below pqraaa's own are the user's code. Where there are none, the fault is pqraaa's.
            ours = [i for i, frame in enumerate(frames) if Path(frame[0]).is_relative_to(pqraaa.__path__[0])]
            shown = frames[max(ours, default=-1) + 1 :] or frames[-6:]
            lines += [f"  at {file}:{line} in {name}" for file, line, name in shown[:12] if not file.startswith("<")]
    print("pqraaa: " + "\n".join(lines), file=sys.stderr, flush=True)
