"""`kind = "solver"`: a function or a program that gives all columns at one point, for a sweep."""

import cmath
import math
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from pqraaa.adaptive.band import Band
from pqraaa.adaptive.external import LOG, PLACEHOLDER
from pqraaa.adaptive.options import SweepOptions
from pqraaa.cli import keys
from pqraaa.cli.config import FIT_KEYS as ONE_VARIABLE_KEYS
from pqraaa.cli.config import Config, Table, duration
from pqraaa.cli.kinds import file, python
from pqraaa.errors import InputError

_HERE = "{config_folder}"


def _command(value: Any, folder: Path) -> list[str]:
    """A solve runs in a folder of its own, so what is named beside the config gets its whole path."""
    if not (isinstance(value, list) and value and all(isinstance(word, str) and "\0" not in word for word in value)):
        raise keys.Expected('a list of texts such as ["./solver", "{z}", "{out}"], since no shell splits it')
    program, *arguments = (word.replace(_HERE, str(folder)) for word in value)
    if "/" in keys.text(program, folder) or (not shutil.which(program) and python.is_file(folder / program)):
        program = keys.path(program, folder)
    return [program, *(_anchored(word, folder) for word in arguments)]


def _anchored(word: str, folder: Path) -> str:
    for option, name in _readings(word):
        if name and not name.isdecimal() and not name.startswith("/"):
            path = Path(keys.path(name, folder))
            # A bare word may be a subcommand, whatever folders there are.
            if python.is_file(path) or ("/" in name and python.is_file(path, or_folder=True)):
                return f"{option}{path}{'/' * name.endswith('/')}"
    return word


def _readings(word: str) -> list[tuple[str, str]]:
    """As a whole, and as in --mesh=room.msh."""
    option, equals, name = word.partition("=")
    return [("", word), (option + equals, name)]


def _output(value: Any, folder: Path) -> str:
    path = Path(keys.text(value, folder))
    if path.is_absolute() or ".." in path.parts or str(path) in (LOG, ".") or PLACEHOLDER.search(value):
        raise keys.Expected(f"a fixed name within the solve's own folder, other than {LOG}")
    return value


# These belong to the solver as much as to the fit, so either table takes them.
_EITHER = {
    "accuracy": keys.Key(keys.real, None),
    "max_solves": keys.Key(keys.integer, None),
    "ranks_per_solve": keys.Key(keys.integer, None),
}
READING = ("values", "pairs", "polar", "decimal")
KEYS = {
    "function": keys.Key(python.reference, None),
    "args": keys.Key(keys.table, None),
    "command": keys.Key(_command, None),
    "output": keys.Key(_output, None),
    **{name: file.KEYS[name] for name in READING},
    "timeout": keys.Key(duration, None),
    "inputs": keys.Key(keys.list_of(keys.existing_file), None),
    **_EITHER,
}
CODE = ("function", "command")
FIT_KEYS = {
    "rtol": keys.Key(keys.real, SweepOptions.rtol),
    "atol": ONE_VARIABLE_KEYS["atol"],
    "scale": ONE_VARIABLE_KEYS["scale"],
    **_EITHER,
}
GRID = "band"
NOT_IN_VALUES = (*_EITHER, "timeout", "inputs")
"""Keys whose change leaves a stored solve as good as it was."""


def check(config: Config) -> None:
    source = config.source
    if ("function" in source) == ("command" in source):
        raise InputError("source.function, source.command: expected exactly one of these two keys")
    needs = dict.fromkeys(("output", "timeout", *READING), "command") | {"args": "function"}
    for key in (key for key, needed in needs.items() if key in source and needed not in source):
        raise InputError(f"source.{key}: this key needs source.{needs[key]}")
    grouped, swept = options(config).ranks_per_solve > 1, band(config)
    if "command" not in source:
        return
    if grouped:
        raise InputError('ranks_per_solve is for a function; a command starts its own, as in ["mpiexec", "-n", "4"]')
    used = {name for word in source["command"] for name in PLACEHOLDER.findall(word)}
    z = swept.points(np.array([0, 0.3]))
    steps = {"re": abs(z[1].real - z[0].real), "im": abs(z[1].imag - z[0].imag)}
    missing = [f"{{{part}}}" for part, step in steps.items() if step > 1e-12 * abs(z).max() and not used & {"z", part}]
    if missing:
        raise InputError(f"source.command: the program is not told the point; add {{z}}, or {' and '.join(missing)}")
    if "out" not in used and "output" not in source:
        raise InputError("source.command: add {out} for the file to write, or give its fixed name as source.output")
    written = Path(source.get("output", "")).parts
    for path in _named_files(source["command"][1:]):
        if written and path.parts[-len(written) :] == written and "out" not in used:
            raise InputError(
                f"source.command: {path} exists, so all solves would write there; put {{out}} in its place"
            )


def options(config: Config) -> SweepOptions:
    given = {key: config.source[key] for key in _EITHER if key in config.source}
    for key in (key for key in given if config.fit.get(key, given[key]) != given[key]):
        raise InputError(f"source.{key} and fit.{key} differ; keep one")
    try:
        return SweepOptions(**config.fit | given)
    except InputError as error:
        raise InputError(f"{'source' if str(error).split()[0] in given else 'fit'}.{error}") from None


def resolved_fit(config: Config) -> Table:
    """Return `[fit]` with the defaults of the keys that neither table has."""
    return {key: value for key, value in vars(options(config)).items() if key not in config.source}


def band(config: Config) -> Band:
    grid = config.grid
    try:
        if grid["spacing"] == "circle":
            center, radius = complex(grid["center"]), grid["radius"]
            return Band(0, 2 * math.pi, curve=lambda angle: center + cmath.rect(radius, angle))
        start, stop = (complex(end) if isinstance(end, str) else end for end in (grid["start"], grid["stop"]))
        return Band(start, stop, grid["spacing"])
    except InputError as error:
        raise InputError(f"grid: {error}") from None


def inputs(config: Config) -> list[Path]:
    source = config.source
    if "function" in source:
        found = python.files_of(source["function"], source.get("args", {}))
    else:
        program = source["command"][0]
        if not shutil.which(program):
            cause = "is not executable" if python.is_file(Path(program)) else "does not exist"
            hint = '; each argument is a text of its own, as in ["python", "solver.py"]' * (" " in Path(program).name)
            raise InputError(f"source.command: {program} {cause if '/' in program else 'is not on PATH'}{hint}")
        found = _named_files(source["command"])
    return list(dict.fromkeys([*found, *map(Path, source.get("inputs", []))]))


def _named_files(words: list[str]) -> list[Path]:
    paths = [Path(name) for word in words for _, name in _readings(word)]
    return [path for path in paths if path.is_absolute() and python.is_file(path)]
