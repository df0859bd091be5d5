"""The `solve(z)` that a config of kind "solver" describes."""

import inspect
import traceback
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from pqraaa.adaptive.crew import Solver
from pqraaa.adaptive.external import Command
from pqraaa.cli.config import Config, Table
from pqraaa.cli.guarded import guarded_call
from pqraaa.cli.kinds import solver as kind
from pqraaa.errors import InputError, SolveError
from pqraaa.parallel.team import Team
from pqraaa.sources.python import find_callable

_OUTPUT = "solution"  # without an extension, so that its content tells the format


def store_folder(config: Config, result: Path) -> Path:
    return Path(config.checkpoint.get("path", f"{result.absolute()}.solves"))


def build_solver(config: Config, folder: Path, team: Team) -> Solver:
    """Import the function, or find the program, whose solves will run in `folder`. Solves nothing. Collective."""
    source, ranks = config.source, kind.options(config).ranks_per_solve
    with team.together():
        config.input_files()
        solve = _function(source, ranks) if "function" in source else _command(source, folder)
    return Solver(solve, ranks)


def _command(source: Table, folder: Path) -> Command:
    from pqraaa.sources.one_point import read_values

    read = partial(read_values, **{key: source[key] for key in kind.READING if key in source})
    return Command(source["command"], folder, source.get("output", _OUTPUT), read, source.get("timeout"), guarded_call)


def _function(source: Table, ranks: int) -> Callable[..., Any]:
    function, arguments = guarded_call(find_callable, source["function"], "source.function"), source.get("args", {})
    given = ["z", "comm"] if ranks > 1 else ["z"]
    try:
        inspect.signature(function).bind(*given, **arguments)
    except TypeError as error:
        raise InputError(
            f"source.function: cannot be called with {', '.join(given)} and source.args: {error}"
        ) from None
    except ValueError:  # a compiled function has no signature to check
        pass

    def solve(*point: Any) -> Any:
        try:
            return function(*point, **arguments)
        except (Exception, SystemExit) as error:
            # A function has no log, so the message says where it has failed: in the user's file, if that took part.
            frames = traceback.extract_tb(error.__traceback__)[1:]
            own = [f"{frame.filename}:{frame.lineno}" for frame in frames if frame.filename == frames[0].filename]
            raise SolveError(f"{type(error).__name__}: {error}" + (f" (at {own[-1]})" if own else "")) from error

    return partial(guarded_call, solve)
