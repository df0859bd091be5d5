"""`kind = "tensor"`: a function of several variables on a tensor grid, from a file or from the user's code."""

import inspect
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from pqraaa.cli import console, keys, stopping
from pqraaa.cli.config import FIT_KEYS as ONE_VARIABLE_KEYS
from pqraaa.cli.config import Config
from pqraaa.cli.grid import grid_points, read_grid
from pqraaa.cli.kinds.python import reference
from pqraaa.cli.status import Status
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.multivariate.advice import findings
from pqraaa.multivariate.approximant import TensorApproximant
from pqraaa.multivariate.methods import fit_on_team
from pqraaa.multivariate.options import METHODS, SEPARABLE, TensorOptions
from pqraaa.parallel.team import Stopped, Team
from pqraaa.sources.python import find_callable


def _axes(value: Any, folder: Path) -> list[Any]:
    if not (isinstance(value, list) and value and all(isinstance(axis, str | dict) for axis in value)):
        raise keys.Expected('a list with a variable\'s name or a grid table for each axis, such as ["x", "y"]')
    return [
        axis if isinstance(axis, str) else read_grid(f"source.axes[{i}]", axis, folder) for i, axis in enumerate(value)
    ]


def _per_axis(item: keys.Type) -> keys.Type:
    return lambda value, folder: (keys.list_of(item) if isinstance(value, list) else item)(value, folder)


KEYS = {
    "axes": keys.Key(_axes),
    "path": keys.Key(keys.existing_file, None),
    "values": keys.Key(keys.text, None),
    "function": keys.Key(reference, None),
    "args": keys.Key(keys.table, None),
}
CODE = ("function",)
GRID = "none"
FIT_KEYS = {
    "method": keys.Key(keys.choice(*METHODS), TensorOptions.method),
    "rtol": keys.Key(_per_axis(keys.real), None),
    "atol": ONE_VARIABLE_KEYS["atol"],
    "max_terms": keys.Key(_per_axis(keys.integer), TensorOptions.max_terms),
    "nan_policy": ONE_VARIABLE_KEYS["nan_policy"],
    "first_rtol": keys.Key(_per_axis(keys.real), None),
    "first_max_terms": keys.Key(_per_axis(keys.integer), None),
    "max_bytes": keys.Key(keys.positive, None),
}
_ONLY_FOR = {"first_rtol": ("two-step",), "first_max_terms": ("two-step",), "max_bytes": ("paaa", "two-step")}


def run(config: Config, team: Team, overwrite: bool) -> Status:
    output = Path(config.output["path"])
    with team.together():
        options = _options(config, team)
        _check_source(config.source, output)
        grids, values = _from_file(config.source) if "path" in config.source else _from_function(config.source)
    console.note(team, f"a grid of {' x '.join(str(len(grid)) for grid in grids)} points on {team.size} rank(s)")
    team.should_stop = lambda: bool(stopping.received())
    try:
        result = fit_on_team(grids, values, options, team)
    except Stopped:
        console.note(team, "stopped by a signal; a tensor fit has no checkpoint, so nothing was written")
        return Status.FAILED
    rtol = result.report.rtol
    fit = {key: getattr(options, key) for key, methods in _ONLY_FOR.items() if options.method in methods}
    fit = config.fit | fit | {"rtol": list(rtol) if len(set(rtol)) > 1 else rtol[0]}
    replace(result, _config=replace(config, fit=fit, checkpoint={}).toml())._write(output, team, overwrite)
    if team.rank == 0:
        _summarise(result, output)
    for finding in findings(result):
        console.note(team, f"warning: {finding}")
    return Status.DONE if result.report.converged else Status.NOT_CONVERGED


def _options(config: Config, team: Team) -> TensorOptions:
    options = TensorOptions(**config.fit)
    for key in set(config.checkpoint) - {"margin"}:
        raise InputError(f'checkpoint.{key}: a source of kind "tensor" has no checkpoints; remove it')
    for key, methods in _ONLY_FOR.items():
        if key in config.fit and options.method not in methods:
            raise InputError(f'fit.{key}: method "{options.method}" does not use it; only {" and ".join(methods)}')
    if options.method not in SEPARABLE and team.size > 1:
        raise InputError(f'fit.method: "{options.method}" runs in one process, got {team.size} ranks')
    try:
        options.goal(len(config.source["axes"]), single=False)
    except InputError as error:
        raise InputError(f"fit.{error}") from None
    return options


def _check_source(source: dict[str, Any], output: Path) -> None:
    if ("path" in source) == ("function" in source):
        raise InputError("source.path, source.function: expected exactly one of these two keys")
    for key, needed in (("values", "path"), ("args", "function")):
        if key in source and needed not in source:
            raise InputError(f"source.{key}: this key needs source.{needed}")
    inputs = [source.get("path") or source["function"].rpartition(":")[0]]
    inputs += [axis["path"] for axis in source["axes"] if isinstance(axis, dict) and "path" in axis]
    if output.exists() and any(Path(path).exists() and output.samefile(path) for path in inputs):
        raise InputError(f"the output {output} is an input of this job")


def _from_file(source: dict[str, Any]) -> tuple[list[Array], Any]:
    from pqraaa.sources.file_source import checked_points
    from pqraaa.sources.formats.detect import read_variables
    from pqraaa.sources.formats.stored import dense
    from pqraaa.sources.variables import choose_one, find_name, is_vector

    path = Path(source["path"])
    variables = read_variables(path)
    grids, used = [], []
    for i, axis in enumerate(source["axes"]):
        if isinstance(axis, dict):
            grids.append(grid_points(axis))
            continue
        used.append(find_name(path, variables, f"source.axes[{i}]", axis))
        if not is_vector(variables[used[-1]]):
            raise InputError(f"{path}: expected a vector of points, but {axis} has shape {variables[used[-1]].shape}")
        grids.append(checked_points(dense(variables[used[-1]], str(path)), f"{path}: {axis}"))
    shape = tuple(map(len, grids))
    candidates = [name for name in variables if name not in used and _long(variables[name].shape) == _long(shape)]
    values = dense(choose_one(path, variables, "source.values", source.get("values"), candidates), str(path))
    return grids, values.reshape(shape) if _long(values.shape) == _long(shape) else values


def _long(shape: tuple[int, ...]) -> list[int]:
    """MATLAB adds and drops axes of length one."""
    return [n for n in shape if n != 1]


def _from_function(source: dict[str, Any]) -> tuple[list[Array], Any]:
    for i, axis in enumerate(source["axes"]):
        if isinstance(axis, str):
            raise InputError(f"source.axes[{i}]: expected a grid table, since there is no file to find {axis!r} in")
    grids = [grid_points(axis) for axis in source["axes"]]
    function, arguments = find_callable(source["function"], "source.function"), source.get("args", {})
    try:
        inspect.signature(function).bind(*grids, **arguments)
    except TypeError as error:
        raise InputError(f"source.function: cannot be called with {len(grids)} axes and source.args: {error}") from None
    except ValueError:  # a compiled function has no signature to check
        pass
    return grids, lambda *points: function(*points, **arguments)


def _summarise(result: TensorApproximant, output: Path) -> None:
    report = result.report
    verdict = "converged" if report.converged else f"NOT converged ({report.stop_reason})"
    console.print_fields(
        [
            ("result", f"{output} ({console.size_text(output.stat().st_size)})"),
            ("method", report.method),
            ("terms", " x ".join(map(str, result.n_terms))),
            ("error", f"{report.error:.2e} against rtol {max(report.rtol):g}, atol {report.atol:g}: {verdict}"),
            *((phase, f"{seconds:.3f} s") for phase, seconds in report.timings.items() if seconds),
            ("total", f"{time.time() - stopping.STARTED:.3f} s"),
        ]
    )
