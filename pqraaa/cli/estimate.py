"""`run --dry-run`: sizes, and estimates from fitting a small sample of the columns."""

import math
import sys
import time
from pathlib import Path
from typing import Any

from pqraaa.approximant import Approximant
from pqraaa.cli import console, stopping
from pqraaa.cli.allowance import described
from pqraaa.cli.budget import Budget, Planner
from pqraaa.cli.config import Config
from pqraaa.cli.disks import free_bytes
from pqraaa.cli.job import check_and_describe, job_planner
from pqraaa.cli.sizes import Sample
from pqraaa.cli.status import Status
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.fitting import check_refinable, fit_on_team
from pqraaa.parallel.team import Team
from pqraaa.storage.checkpoint import Checkpoints

_ENOUGH_SECONDS = 0.4
_LARGEST_SAMPLE = 1 << 16


def dry_run(config: Config, team: Team, n_ranks: int, overwrite: bool, resume: bool, output_name: str) -> Status:
    """Check the job as a real run would, and print what it will need. Collective."""
    if hasattr(config.kind, "run"):
        raise InputError(f'--dry-run: there is no estimate for a source of kind "{config.source["kind"]}"')
    stopping.die_of_signals()

    def restored() -> int:
        job = check_and_describe(config, Path(config.output["path"]), overwrite or resume, output_name)
        return sum(map(len, Checkpoints(config.checkpoint_folder, job, None, resume, console.warn).covered()))

    planner = job_planner(config, team, n_ranks, team.decide(restored))
    check_refinable(planner.source, config.options())
    with planner.allowance.refusing():
        budget = planner.measured()
    team.decide(lambda: _print_estimates(planner, budget))
    budget.announce(team)
    return Status.DONE


def _print_estimates(planner: Planner, budget: Budget) -> None:
    config, sizes, size = planner.config, budget.sizes, console.size_text
    n, n_ranks, folder = planner.source.n_columns, planner.allowance.n_ranks, Path(config.output["path"]).parent
    local, count = math.ceil(n / n_ranks), f"{len(planner.points):,}"
    if config.options().refine:
        count += f", refined to {sizes.n_points:,} for a sample; other columns may need more, and further passes"
    fields = [
        ("columns", f"{n:,}, about {local:,} a rank on {n_ranks} rank(s)"),
        ("points", count),
        ("samples", f"{size(n * sizes.n_points * sizes.itemsize)} in all{', never held at once' * (not sizes.whole)}"),
    ]
    if not budget.problem:  # the timed sample might not fit either
        result, fixed, per_column = _timed_sample(config, planner.points, planner.source, _largest_sample(budget))
        fields += [
            ("timed sample", f"{len(result.columns):,} columns: rank {result.report.rank}, {result.n_terms} terms"),
            ("time", f"about {fixed + per_column * local:.3g} s, without start-up and the write"),
        ]
    fields += [
        ("memory", f"about {size(budget.peak)} a rank"),
        ("limit", described(planner.allowance.tightest())),
        ("scratch", f"about {size(budget.spilled)} a rank in {budget.folder}" if budget.spilled else "none"),
        ("disk", f"about {size(n * sizes.result)} for the result and {size(n * sizes.checkpoint)} for checkpoints"),
        ("free disk", f"{size(free)} in {folder}" if (free := free_bytes(folder)) < math.inf else "unknown"),
    ]
    console.print_fields(fields)


def _largest_sample(budget: Budget) -> float:
    """A timed sample is held in memory, and its last step is fourfold."""
    return min(_LARGEST_SAMPLE, budget.allowance.free() / (32 * (budget.sizes.kept + budget.sizes.result)))


def _timed_sample(config: Config, points: Array, source: Any, most: float) -> tuple[Approximant, float, float]:
    """Fit ever larger samples; return the last fit, and the seconds that it took in all and for each column."""

    def timed(count: int) -> tuple[Approximant, float]:
        began = time.perf_counter()
        result = fit_on_team(points, Sample(source, count), config.options(), Team())
        return result, time.perf_counter() - began

    count = min(4, source.n_columns)
    timed(count)  # imports and compiles
    result, seconds = timed(count)
    while count < min(source.n_columns // 8, most) and seconds - result.report.timings.aaa < _ENOUGH_SECONDS:
        count *= 4
        loaded = "pqraaa.kernels.peaks" in sys.modules
        result, seconds = timed(count)
        if not loaded and "pqraaa.kernels.peaks" in sys.modules:  # that time included loading the kernel
            result, seconds = timed(count)
    fixed = result.report.timings.aaa
    return result, fixed, (seconds - fixed) / len(result.columns)
