"""The main job: from a checked config to a result file."""

import hashlib
import json
import math
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pqraaa.advice import findings
from pqraaa.approximant import Approximant
from pqraaa.cli import console, stopping
from pqraaa.cli.allowance import Allowance
from pqraaa.cli.budget import Planner
from pqraaa.cli.config import Config
from pqraaa.cli.grid import grid_points
from pqraaa.cli.signature import sign
from pqraaa.cli.status import Status
from pqraaa.cli.trust import named_code
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.fitting import fitted_on_team
from pqraaa.parallel.memory import Gauge, release_free_memory
from pqraaa.parallel.team import Stopped, Team
from pqraaa.sources.checks import is_file, source_shape
from pqraaa.storage.atomic import check_writable, remove_leftovers
from pqraaa.storage.checkpoint import Checkpoints, fingerprint
from pqraaa.storage.container import open_result

_HASHED_BYTES = 1 << 26  # of input in all; beyond it, a file is known by its size and date


def build_source(config: Config, team: Team) -> tuple[Array, Any]:
    """Return the sample points and the source. Collective."""
    kind = config.kind
    with team.together():
        points = grid_points(config.grid) if config.grid else None
        made = kind.prepare(config) if hasattr(kind, "prepare") else kind.build(config, points, team)
    source = kind.build(config, points, team, made) if hasattr(kind, "prepare") else made
    with team.together():
        source_shape(source)
        if points is None and not hasattr(source, "points"):
            raise InputError("grid: this table is missing, and the source has no points of its own")
    return np.asarray(source.points if points is None else points), source


def run_job(config: Config, team: Team, *, overwrite: bool, resume: bool = False, output_name: str = "-o") -> Status:
    """Fit, write `output.path` and print a summary. `output_name` is what the user calls that path. Collective."""
    output = Path(config.output["path"])
    if hasattr(config.kind, "run"):
        team.decide(lambda: check_writable(output, overwrite, output_name))
        if config.limits:
            console.note(team, f'warning: [limits] has no effect on a source of kind "{config.source["kind"]}"')
        return config.kind.run(config, team, overwrite)
    job = team.decide(lambda: check_and_describe(config, output, overwrite or resume, output_name))
    folder = config.checkpoint_folder
    with team.together():
        every = config.checkpoint.get("every")
        checkpoints = Checkpoints(folder, job, every, resume, console.warn)
    if resume and not overwrite:
        status = team.decide(lambda: status_if_finished(output, job, output_name))
        if status is not None:
            console.note(team, f"{output} is the finished result of this job; nothing to do")
            team.decide(lambda: _clean_up(checkpoints, output))
            return status
    team.decide(checkpoints.refuse_if_foreign)
    held = sum(map(len, checkpoints.covered()))
    if checkpoints.found_any:
        console.note(
            team, f"resuming with {held:,} columns from {folder}" if resume else f"no --resume: {folder} is not used"
        )
    planner = job_planner(config, team, team.size, held)
    try:
        result = _fit_and_write(planner, job, checkpoints, overwrite)
    except Stopped:
        cause = team.reduce_all(stopping.received() or "", max) or "the time limit"
        console.note(team, f"stopped by {cause} at a checkpoint in {folder}; run again with --resume")
        return Status.STOPPED
    except OSError:
        if any(folder.glob("*.npz")):
            console.note(team, f"finished columns are kept in {folder}; run again with --resume")
        raise
    if team.rank == 0:
        _clean_up(checkpoints, output)
    refine = "" if is_file(planner.source) else "refine = true under [fit]"
    return conclude(result, output, team, refine, getattr(planner.source, "accuracy", 0.0))


def job_planner(config: Config, team: Team, n_ranks: int, restored: int) -> Planner:
    """Build the source within the limits of a job on so many ranks. Collective."""
    allowance = Allowance(config, team, n_ranks)
    with allowance.refusing():
        points, source = build_source(config, team)
    release_free_memory()  # or the budget would depend on what the C library happens to keep
    return Planner(config, points, source, allowance, team, restored)


def _fit_and_write(planner: Planner, job: dict[str, str], checkpoints: Checkpoints, overwrite: bool) -> Approximant:
    config, points, source, team = planner.config, planner.points, planner.source, planner.team
    console.note(team, f"{source.n_columns:,} columns at {len(points):,} points on {team.size} rank(s)")
    limits = config.checkpoint.get("time_limit"), config.checkpoint["margin"]
    deadline = time.monotonic() + team.decide(lambda: stopping.seconds_left(*limits))
    team.should_stop = lambda: bool(stopping.received()) or time.monotonic() > deadline
    with planner.allowance.refusing():
        budget = planner.budget()
    budget.announce(team)
    with (
        console.progress(team, "sampling") as progress,
        fitted_on_team(points, source, config.options(), team, progress, checkpoints, budget.new_shelf) as result,
    ):
        write_result(result, config, job, team, overwrite)
    if (peak := team.reduce_all(Gauge.PEAK.in_use(), max)) > config.limits.get("memory", math.inf):
        over = f"a rank took {console.size_text(peak)}, more than limits.memory"
        console.note(team, f"warning: {over}; the source's own memory and that of SV-AAA cannot go to a scratch file")
    return result


def write_result(result: Approximant, config: Config, job: dict[str, str], team: Team, overwrite: bool) -> None:
    """Write `output.path`, with the config in it, signed if it names code. Collective."""
    stored = replace(config, fit=config.fit | {"rtol": result.report.rtol}).toml()
    signature = team.decide(lambda: sign(stored)) if named_code(config.source) else ""
    layout = replace(result._layout, config=stored, fingerprint=fingerprint(job), signature=signature)
    replace(result, _layout=layout)._write(Path(config.output["path"]), team, overwrite)


def conclude(result: Approximant, output: Path, team: Team, refine: str = "", accuracy: float = 0.0) -> Status:
    """Print the summary and the warnings."""
    if team.rank == 0:
        _summarise(result, output)
    for finding in findings(result, refine, accuracy):
        console.note(team, f"warning: {finding}")
    return Status.DONE if result.report.converged else Status.NOT_CONVERGED


def check_and_describe(config: Config, output: Path, overwrite: bool, output_name: str) -> dict[str, str]:
    """Refuse an output that cannot be written; return all that decides the result, by name."""
    check_writable(output, overwrite, output_name)
    if "path" in config.checkpoint:
        folder = Path(config.checkpoint["path"])
        if folder.exists() and not folder.is_dir():
            raise InputError(f"checkpoint.path: {folder} is a file; name a folder")
        check_writable(folder / "piece" if folder.is_dir() else folder, False, "checkpoint.path")
    job = {
        f"{name}.{key}": json.dumps(value, sort_keys=True, default=str)
        for name in ("source", "grid", "fit")
        for key, value in getattr(config, name).items()
    }
    budget = _HASHED_BYTES
    for path in config.input_files():
        if output.exists() and output.samefile(path):
            raise InputError(f"{output_name}: {output} is an input of this job")
        status = path.stat()
        budget -= status.st_size
        mark = hashlib.sha256(path.read_bytes()).hexdigest()[:12] if budget >= 0 else f"dated {status.st_mtime_ns}"
        job[f"file {path}"] = f"{status.st_size} bytes, {mark}"
    return job


def status_if_finished(output: Path, job: dict[str, str], output_name: str) -> Status | None:
    """A job that is requeued just after its write finds its own result, and must not fail on it."""
    try:
        with open_result(output) as file:
            if file.attrs.get("fingerprint") == fingerprint(job):
                return Status.DONE if file["report"].attrs["converged"] else Status.NOT_CONVERGED
    except InputError:
        pass
    check_writable(output, False, output_name)
    return None


def _clean_up(checkpoints: Checkpoints, output: Path) -> None:
    checkpoints.remove()
    remove_leftovers(output, stopping.STARTED)


def _summarise(result: Approximant, output: Path) -> None:
    report, n_columns = result.report, math.prod(result._layout.whole_shape)
    verdict = "converged" if report.converged else f"NOT converged ({report.stop_reason})"
    tolerance = f"rtol {report.rtol:g}" + (f", atol {report.atol:g}" if report.atol else "")
    proof = "estimated" if report.n_solves else "certified" if report.certified else "probed, not certified"
    timings = {
        "solving" if report.n_solves and phase == "assemble" else phase: s for phase, s in report.timings.items()
    }
    console.print_fields(
        [
            ("result", f"{output} ({console.size_text(output.stat().st_size)})"),
            ("columns", f"{n_columns:,} at {len(result.sample_points):,} points, on {report.n_ranks} rank(s)"),
            ("solves", report.n_solves) if report.n_solves else ("rank", report.rank),
            ("terms", result.n_terms),
            ("error", f"{report.error:.2e} ({proof}) against {tolerance}: {verdict}"),
            *([("checked", f"{report.checked_points:,} points between the samples")] if report.checked_points else []),
            *([("doubt", f"{report.doubt:.0e} between the samples; run pqraaa validate")] if report.doubt else []),
            *((phase, f"{seconds:.3f} s") for phase, seconds in timings.items()),
            ("total", f"{time.time() - stopping.STARTED:.3f} s"),
        ]
    )
