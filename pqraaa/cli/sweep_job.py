"""The job of `kind = "solver"`: from a checked config, by a sweep, to a result file."""

import shlex
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pqraaa.adaptive.crew import assembled
from pqraaa.adaptive.driver import Sweep
from pqraaa.adaptive.external import Command
from pqraaa.approximant import Approximant
from pqraaa.cli import console, stopping
from pqraaa.cli.allowance import Allowance, described
from pqraaa.cli.config import Config
from pqraaa.cli.job import check_and_describe, conclude, status_if_finished, write_result
from pqraaa.cli.job_store import JobStore
from pqraaa.cli.kinds import solver as kind
from pqraaa.cli.solvers import build_solver, store_folder
from pqraaa.cli.status import Status
from pqraaa.errors import InputError, SolveError
from pqraaa.parallel.team import Stopped, Team
from pqraaa.storage.atomic import check_writable, remove_leftovers


class SweepJob:
    """`output_name` is what the user calls `output.path`. All methods are collective."""

    def __init__(self, config: Config, team: Team, overwrite: bool, resume: bool, output_name: str) -> None:
        self._config, self._team, self._overwrite, self._resume = config, team, overwrite, resume
        self._output, self._output_name = Path(config.output["path"]), output_name
        self._band, self._options = kind.band(config), kind.options(config)
        self._job = team.decide(lambda: check_and_describe(config, self._output, overwrite or resume, output_name))
        ignored = ("grid.", "fit.", *(f"source.{key}" for key in kind.NOT_IN_VALUES))
        source = {name: value for name, value in self._job.items() if not name.startswith(ignored)}
        self._store = JobStore(store_folder(config, self._output), source)
        if "count" in config.grid:
            console.note(team, "warning: grid.count has no effect, since a sweep chooses its points; see max_solves")

    def run(self) -> Status:
        team, store = self._team, self._store
        if (status := team.decide(self._check)) is not None:
            console.note(team, f"{self._output} is the finished result of this job; nothing to do")
            return status
        self._check_ranks(team.size)
        allowance = Allowance(self._config, team, team.size)
        solver = build_solver(self._config, store.folder, team)
        team.decide(self._open_store)
        limits = self._config.checkpoint.get("time_limit"), self._config.checkpoint["margin"]
        deadline = time.monotonic() + team.decide(lambda: stopping.seconds_left(*limits))
        try:
            with stopping.alarm(deadline):
                result = self._sweep(solver.solve, deadline, allowance)
        except Stopped:
            signal = (stopping.received() or "") * (time.monotonic() < deadline)
            cause = team.reduce_all(signal, max) or "the time limit"
            console.note(team, f"stopped by {cause}; {team.decide(self._kept)}; run again with --resume")
            return Status.STOPPED
        except SolveError as error:
            raise SolveError(f"{error}; {team.decide(self._kept)}") from None
        config = replace(self._config, fit=kind.resolved_fit(self._config))
        write_result(result, config, self._job, team, self._overwrite)
        team.decide(lambda: remove_leftovers(self._output, stopping.STARTED))
        console.note(team, f"{team.decide(self._kept)}, for --resume at another tolerance or band")
        return conclude(result, self._output, team)

    def dry_run(self, n_ranks: int) -> Status:
        """Check all that can be checked without a solve."""
        finished = self._team.decide(self._check) is not None
        self._check_ranks(n_ranks)
        limit = described(Allowance(self._config, self._team, n_ranks).tightest())
        solve = build_solver(self._config, self._store.folder, self._team).solve
        self._team.decide(lambda: console.print_fields([*self._plan(solve, n_ranks, finished), ("limit", limit)]))
        return Status.DONE

    def _sweep(self, solve: Any, deadline: float, allowance: Allowance) -> Approximant:
        team = self._team

        def progress(solves: int, estimate: float) -> None:
            error = f"error estimated at {estimate:.1e}" if estimate < 1 else "the band is not resolved yet"
            console.note(team, f"{solves} solves after {time.time() - stopping.STARTED:.0f} s: {error}")
            # Only the first solve tells the number of columns, and a sweep's samples stay in memory.
            if "memory" in self._config.limits and (problem := allowance.shortage(0, f"after {solves} solves")):
                raise InputError(f"{problem}; {self._kept()}, for --resume, also on more ranks")

        def note(message: str) -> None:
            console.note(team, f"warning: {message}")

        with assembled(team, solve, self._options.ranks_per_solve) as crew:
            sweep = Sweep(self._band, self._options, team, crew, self._store, note, progress)
            if restored := sweep.restore():
                console.note(team, f"resuming with {restored} solves from {self._store.folder}")
            console.note(team, f"sweeping with {crew.count} solve(s) at a time on {team.size} rank(s)")
            team.should_stop = lambda: bool(stopping.received()) or time.monotonic() + crew.seconds > deadline
            result = sweep.run()
        team.should_stop = lambda: False
        return result

    def _check(self) -> Status | None:
        """Refuse what would fail later; return the status of this job if it has finished before."""
        folder = self._store.folder
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, but the solves need a folder; set checkpoint.path")
        check_writable(folder / "solve" if folder.is_dir() else folder, True, "the folder of the solves")
        if not self._resume:
            return None
        self._store.refuse_if_foreign()
        return None if self._overwrite else status_if_finished(self._output, self._job, self._output_name)

    def _check_ranks(self, n_ranks: int) -> None:
        if n_ranks % (each := self._options.ranks_per_solve):
            raise InputError(f"ranks_per_solve = {each} needs a multiple of {each} ranks, got {n_ranks}")

    def _open_store(self) -> None:
        if self._store.has_solves and not self._resume:
            aside = self._store.set_aside()
            console.note(self._team, f"no --resume: the earlier solves are not used, and were moved to {aside}")
        self._store.claim()

    def _kept(self) -> str:
        count = len(self._store.contents())
        return f"{count} finished solve(s) are kept in {self._store.folder}" if count else "no solve has finished"

    def _plan(self, solve: Any, n_ranks: int, finished: bool) -> Sequence[tuple[str, object]]:
        options, store, grid = self._options, self._store, self._config.grid
        z = np.array([solve.request.z for solve, _ in store.contents()])
        fate = f"{self._band.holds(z).sum()} of them on this band" if self._resume else "set aside without --resume"
        if isinstance(solve, Command):
            call = shlex.join(solve.filled_in(self._band.points(np.zeros(1)).item(), store.folder / "run-..."))
        else:
            call = self._config.source["function"]
        return [
            ("solver", call),
            ("inputs", ", ".join(map(str, self._config.input_files())) or "none known"),
            ("band", ", ".join(f"{key} {value}" for key, value in grid.items() if key != "count")),
            ("tolerance", f"rtol {options.rtol:g}, atol {options.atol:g}, solver's accuracy {options.accuracy:g}"),
            ("solves", f"at most {options.max_solves}, {n_ranks // options.ranks_per_solve} at a time"),
            ("store", f"{store.folder}: " + (f"{len(z)} solve(s), {fate}" if len(z) else "no solves yet")),
            ("result", f"{self._output}{' is finished already' * finished}"),
            ("memory", "up to 32 bytes for each column and solve, shared by the ranks, beside the solver's own"),
            ("time", "unknown, since a dry run makes no solve"),
        ]
