"""`sweep`: checking what the caller gave, and starting from what they have."""

import os
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pqraaa.adaptive.band import Band
from pqraaa.adaptive.crew import Crew, assembled
from pqraaa.adaptive.driver import Sweep
from pqraaa.adaptive.options import SweepOptions
from pqraaa.adaptive.solve import Purpose, Request, as_part
from pqraaa.adaptive.store import Store
from pqraaa.advice import warn_about
from pqraaa.approximant import Approximant
from pqraaa.errors import FitWarning, InputError, SolveError
from pqraaa.options import sample_points
from pqraaa.parallel.team import Team


def sweep(
    solve: Callable[..., Any],
    start: complex,
    stop: complex,
    *,
    spacing: str = "linear",
    rtol: float = 1e-6,
    atol: float = 0.0,
    scale: str = "column",
    accuracy: float = 0.0,
    max_solves: int = 200,
    comm: Any = None,
    ranks_per_solve: int = 1,
    store: str | os.PathLike[str] | None = None,
    progress: Callable[[int, float], object] | None = None,
    curve: Callable[[Any], complex] | None = None,
    samples: tuple[Any, Any] | None = None,
) -> Approximant:
    """Approximate a solver's results over a whole band, from solves at points that are chosen one after another.

    At every solve and in every column j, |F - r| <= atol + rtol * scale_j. Between the solves that is an estimate,
    from solves that were predicted first, so `report.certified` is False.

    Parameters
    ----------
    solve
        `solve(z)` returns an array of any shape, or a SciPy sparse matrix. If it fails, it is tried once more
        just beside z, 1e-4 of the band away.
    start, stop
        The ends of the band, real or complex.
    spacing : {"linear", "log"}
        "log" is for a band of many decades.
    rtol, atol, scale
        As for `fit`; the scales are taken over the solves.
    accuracy
        The solver's own error, relative to each column's scale.
    max_solves
        The most solves, stored and given ones included. The best fit so far then comes with a `ConvergenceWarning`.
    comm
        An mpi4py communicator. The call is then collective: the ranks solve different points at once, and each
        gets some of the result's columns.
    ranks_per_solve
        Above 1, groups of that many ranks call `solve(z, comm)`, and each rank returns its rows of the result. They are
        stacked in rank order. If a solve raises on one rank while the rest of its group does not return, the job is
        aborted after a few seconds.
    store
        A folder that keeps each solve as it finishes. A later call uses those on its band, so the folder must
        belong to one problem.
    progress
        Called after each round as `progress(solves, estimate)`, with the estimate of the scaled error.
    curve
        A function from a number to a point. The band is then curve(t) for t from `start` to `stop`. A circle is
        `0, 2 * np.pi, curve=lambda t: np.exp(1j * t)`.
    samples
        `(z, values)`, results at points of the band that are at hand already. With `comm`, those of the first
        group count, whose ranks each give their rows.

    Raises
    ------
    ValueError
        For bad input, on every rank.
    SolveError
        For a solve that fails twice or changes its shape, on every rank.
    """
    team = Team(comm)
    notes: list[str] = []
    with team.private():
        with team.together():
            options = SweepOptions(
                rtol=rtol, atol=atol, scale=scale, accuracy=accuracy, max_solves=max_solves,
                ranks_per_solve=ranks_per_solve,
            )  # fmt: skip
            band = Band(start, stop, spacing, curve)
            if not callable(solve):
                raise InputError(f"solve must be a function of z, got {type(solve).__name__}")
            if not (progress is None or callable(progress)):
                raise InputError(f"progress must be a function of (solves, estimate) or None, got {progress!r}")
            if not (store is None or isinstance(store, str | os.PathLike)):
                raise InputError(f"store must be the path of a folder or None, got {store!r}")
        team.require_same(band=(start, stop, spacing), options=options, store=store)
        with assembled(team, solve, ranks_per_solve) as crew:
            folder = None if store is None else Store(Path(store).absolute(), notes.append)
            run = Sweep(band, options, team, crew, folder, notes.append, progress)
            run.restore()
            _give(run, samples, band, team, crew)
            try:
                result = run.run()
            except SolveError as error:
                error.samples = run.snapshots.as_samples() if team.size == 1 else None
                raise
    for note in notes:
        warnings.warn(note, FitWarning, stacklevel=2)
    result = replace(result, _layout=replace(result._layout, comm=comm))
    warn_about(result)
    return result


def _give(run: Sweep, samples: Any, band: Band, team: Team, crew: Crew) -> None:
    mine = team.rank < crew.group.size
    for number, z in enumerate(team.decide(lambda: _given_points(samples, band))):
        with team.together():
            try:
                parts = [as_part(Request(z, Purpose.START), samples[1][number], crew.group)] if mine else []
            except InputError as error:
                raise InputError(f"samples: at z = {z:.12g}, {error}") from None
        run.give(team.broadcast(parts[0].solve if mine else None), parts)  # type: ignore[arg-type]


def _given_points(samples: Any, band: Band) -> list[complex]:
    if samples is None:
        return []
    if not (isinstance(samples, tuple | list) and len(samples) == 2 and hasattr(samples[1], "__len__")):
        raise InputError(f"samples must be a pair (z, values) or None, got {type(samples).__name__}")
    z = sample_points(samples[0], "samples[0]") if np.size(samples[0]) else np.empty(0)
    if len(samples[1]) != len(z):
        raise InputError(f"samples must have a result for each of its {len(z)} points, got {len(samples[1])}")
    if not (on_band := band.holds(z)).all():
        raise InputError(f"samples must lie on the band, but z = {z[np.argmin(on_band)]:.12g} does not")
    return [point.item() for point in (z.real if band.is_real else z)]
