"""`run --dry-run`: sizes, and estimates from fitting a small sample of the columns."""

import math
import resource
import shutil
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.cli import console
from pqraaa.cli.config import Config
from pqraaa.cli.job import build_source
from pqraaa.cli.status import Status
from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.fitting import check_refinable, fit_on_team
from pqraaa.parallel.team import Team
from pqraaa.sources.protocol import FactoredSource
from pqraaa.storage.atomic import check_writable

_ENOUGH_SECONDS = 0.4
_LARGEST_SAMPLE = 1 << 16
_RUNS = 16  # of neighbouring columns, since sources are faster on those than on scattered ones


class _Sample:
    """Some runs of a source's columns, spread over all of it."""

    def __init__(self, source: Any, count: int) -> None:
        runs = min(_RUNS, count)
        starts = np.linspace(0, source.n_columns - count // runs, runs).astype(int)
        chosen = np.unique(starts[:, None] + np.arange(count // runs))
        if count >= source.n_columns:
            chosen = np.arange(source.n_columns)
        self.n_columns = len(chosen)
        self.sample = lambda z, columns: source.sample(z, chosen[columns])
        if isinstance(source, FactoredSource):
            self.factors = source.factors
            self.coefficients = lambda columns: source.coefficients(chosen[columns])


def dry_run(config: Config, team: Team, n_ranks: int, overwrite: bool, output_name: str) -> Status:
    """Check the job as a real run would, and print what it will need. Collective."""
    output = Path(config.output["path"])
    team.decide(lambda: check_writable(output, overwrite, output_name))
    if hasattr(config.kind, "run"):
        raise InputError(f'--dry-run: there is no estimate for a source of kind "{config.source["kind"]}"')
    points, source = build_source(config, team)
    team.decide(lambda: _print_estimates(config, points, source, n_ranks, output))
    return Status.DONE


def _print_estimates(config: Config, points: Array, source: Any, n_ranks: int, output: Path) -> None:
    n = source.n_columns
    check_refinable(source, config.options())
    result, fixed, per_column = _timed_sample(config, points, source)
    count = f"{len(points):,}"
    if config.options().refine:
        points = result.sample_points
        count += f", refined to {len(points):,} for the timed sample; other columns may need more, and further passes"
    itemsize, local = result.support_values.itemsize, math.ceil(n / n_ranks)
    has_pattern = hasattr(source, "pattern_of") or getattr(source, "pattern", None) is not None
    stored = result.n_terms * itemsize + 8 * has_pattern
    if isinstance(source, FactoredSource):
        compressed = source.coefficients(np.arange(1)).nbytes + 16
    else:  # skeleton sampling also keeps the probed values, which are a few more than the coefficients
        compressed = (result.report.rank + 2) * (1 if result.report.certified else 3) * itemsize + 16
    in_use = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    size = console.size_text
    console.print_fields(
        [
            ("columns", f"{n:,}, about {local:,} a rank on {n_ranks} rank(s)"),
            ("points", count),
            ("samples", f"{size(n * len(points) * itemsize)} in all, never held at once"),
            ("timed sample", f"{len(result.columns):,} columns: rank {result.report.rank}, {result.n_terms} terms"),
            ("time", f"about {fixed + per_column * local:.3g} s, without start-up and the write"),
            ("memory", f"about {size(in_use + local * (compressed + stored + 8))} a rank"),
            ("disk", f"about {size(n * stored)} for the result and {size(n * compressed)} for checkpoints"),
            ("free disk", f"{size(shutil.disk_usage(output.parent).free)} in {output.parent}"),
        ]
    )


def _timed_sample(config: Config, points: Array, source: Any) -> tuple[Approximant, float, float]:
    """Fit ever larger samples; return the last fit, and the seconds that it took in all and for each column."""

    def timed(count: int) -> tuple[Approximant, float]:
        began = time.perf_counter()
        result = fit_on_team(points, _Sample(source, count), config.options(), Team())
        return result, time.perf_counter() - began

    count = min(4, source.n_columns)
    timed(count)  # imports and compiles
    result, seconds = timed(count)
    while count < min(source.n_columns // 8, _LARGEST_SAMPLE) and seconds - result.report.timings.aaa < _ENOUGH_SECONDS:
        count *= 4
        loaded = "pqraaa.kernels.peaks" in sys.modules
        result, seconds = timed(count)
        if not loaded and "pqraaa.kernels.peaks" in sys.modules:  # that time included loading the kernel
            result, seconds = timed(count)
    fixed = result.report.timings.aaa
    return result, fixed, (seconds - fixed) / len(result.columns)
