"""`fit` and `fit_source`: checking what the caller gave, and sharing the columns out."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from numpy.typing import ArrayLike

from pqraaa.advice import warn_about
from pqraaa.approximant import Approximant
from pqraaa.engine.partition import partition
from pqraaa.engine.pattern import local_pattern
from pqraaa.engine.pieces import NewShelf
from pqraaa.engine.pipeline import fitted, pqr_aaa
from pqraaa.engine.sampler import ArraySampler, Sampler
from pqraaa.engine.slab import Journal
from pqraaa.errors import InputError
from pqraaa.layout import Layout, stacked_shape
from pqraaa.options import FitOptions, as_numbers, sample_points
from pqraaa.parallel.team import Team
from pqraaa.sources.checks import is_file, source_blocks, source_labels, source_shape
from pqraaa.sources.protocol import Source


def fit(
    z: ArrayLike,
    values: ArrayLike,
    *,
    rtol: float | None = None,
    atol: float = 0.0,
    scale: str = "column",
    max_terms: int = 150,
    support: ArrayLike | None = None,
    nan_policy: str = "raise",
    comm: Any = None,
    method: str = "qr-aaa",
    norm: str | float = "max",
) -> Approximant:
    """Approximate many functions by one rational function with shared support points.

    At every sample point and in every column j, |values - r| <= atol + rtol * scale_j. If that is not reached,
    the best iterate comes back with `report.converged` False and a `ConvergenceWarning`.

    Parameters
    ----------
    z : (N,)
        Real or complex sample points, in any order. A repeated point must have equal values.
    values : (N, *shape)
        The samples; never modified. With `comm`, this rank's columns, which may be none.
    rtol, atol
        The tolerance. `rtol=None` means 1e-10, or 1e-5 for single precision.
    scale : {"column", "global"}
        Whether scale_j is the largest magnitude in column j or in all of `values`. It is at least 2e-308.
    max_terms
        The most support points.
    support
        Sample points that must be support points.
    nan_policy : {"raise", "omit"}
        "omit" leaves out the points at which any column is not finite.
    comm
        An mpi4py communicator. The call is then collective, and all arguments but `values` must agree. During it,
        each of several ranks uses one BLAS thread, unless `OMP_NUM_THREADS` or its kin are set.
    method : {"qr-aaa", "sv-aaa"}
        "sv-aaa" runs on all columns instead of their basis: far slower, and on one rank only.
    norm : {"max", "2"}
        The norm across functions by which the next support point is picked.

    Raises
    ------
    ValueError
        For bad input, on every rank.
    """
    team = Team(comm)
    with team.private():
        with team.together():
            options = FitOptions(
                rtol=rtol, atol=atol, scale=scale, max_terms=max_terms, support=support,
                nan_policy=nan_policy, method=method, norm=norm,
            )  # fmt: skip
            points, samples = sample_points(z), as_numbers("values", values)
            if samples.shape[:1] != points.shape:
                raise InputError(
                    f"values must have shape ({len(points)}, ...), one row for each point of z, got {samples.shape}"
                )
        team.require_same(z=points, options=options)
        shapes = team.gather_all(samples.shape[1:])
        sizes = [math.prod(shape) for shape in shapes]
        if not sum(sizes):
            raise InputError(f"values must have at least one column, got shape {samples.shape}")
        columns = range(sum(sizes[: team.rank]), sum(sizes[: team.rank + 1]))
        layout = Layout(columns=columns, shape=samples.shape[1:], whole_shape=stacked_shape(shapes), comm=comm)
        sampler = ArraySampler(samples.reshape(len(points), len(columns)), points, columns.start)
        result = pqr_aaa(sampler, layout, options, team)
    warn_about(result)
    return result


def fit_source(
    z: ArrayLike,
    source: Source,
    *,
    rtol: float | None = None,
    atol: float = 0.0,
    scale: str = "column",
    max_terms: int = 150,
    support: ArrayLike | None = None,
    nan_policy: str = "raise",
    comm: Any = None,
    method: str = "qr-aaa",
    norm: str | float = "max",
    sampling: str = "full",
    refine: bool = False,
    progress: Callable[[int, int], object] | None = None,
) -> Approximant:
    """Like `fit`, for samples that a source computes block by block, so that they are never all in memory.

    Parameters
    ----------
    source
        Has `n_columns` and `sample(z, columns)`, which returns shape `(len(z), len(columns))`. With `comm`,
        it describes all columns on every rank, and the ranks share them out.
    sampling : {"full", "skeleton"}
        "skeleton" samples most columns at a few points only. It can miss a narrow feature between them, so
        `report.certified` is then False.
    refine
        Add sample points until the tolerance also holds where it is tested between them, in every column.
    progress
        Called now and then as `progress(columns_done, n_columns)`, counted over all ranks. With `refine`, each
        pass over the columns counts from 0.

    The other parameters are those of `fit`.
    """
    team = Team(comm)
    with team.private():
        with team.together():
            options = FitOptions(
                rtol=rtol, atol=atol, scale=scale, max_terms=max_terms, support=support,
                nan_policy=nan_policy, method=method, norm=norm, sampling=sampling, refine=refine,
            )  # fmt: skip
            if not (progress is None or callable(progress)):
                raise InputError(f"progress must be a function of (done, total) or None, got {progress!r}")
        result = fit_on_team(z, source, options, team, progress, comm=comm)
    warn_about(result, "" if is_file(source) else "refine=True", getattr(source, "accuracy", 0.0))
    return result


def fit_on_team(
    z: ArrayLike,
    source: Any,
    options: FitOptions,
    team: Team,
    progress: Callable[[int, int], object] | None = None,
    *,
    comm: Any = None,
) -> Approximant:
    """`fit_source` without the warnings. Collective."""
    with fitted_on_team(z, source, options, team, progress, comm=comm) as result:
        return result


def fitted_on_team(
    z: ArrayLike,
    source: Any,
    options: FitOptions,
    team: Team,
    progress: Callable[[int, int], object] | None = None,
    journal: Journal | None = None,
    new_shelf: NewShelf | None = None,
    *,
    comm: Any = None,
) -> AbstractContextManager[Approximant]:
    """`fit_on_team` for a batch job, which writes the result within the block: see `fitted`. Collective."""
    with team.together():
        points, whole_shape = sample_points(z), source_shape(source)
        check_refinable(source, options)
    n = math.prod(whole_shape)
    team.require_same(z=points, options=options, source=whole_shape)
    ends = team.decide(lambda: partition(source, team.size, journal.covered() if journal else []))
    columns = range(ends[team.rank], ends[team.rank + 1])
    with team.together() as pulse:
        pattern, labels = local_pattern(source, columns, new_shelf, pulse), source_labels(source, n).of_columns(columns)
        blocks = source_blocks(source, pattern.shape) if pattern else {}
        if hasattr(source, "expect"):
            source.expect(columns)
    shape = whole_shape if team.size == 1 else (len(columns),)
    layout = Layout(
        columns=columns, shape=shape, whole_shape=whole_shape, pattern=pattern, labels=labels, blocks=blocks, comm=comm
    )

    def report_progress(done: int) -> None:
        if progress:
            progress(done, n)

    arguments = Sampler(source, points), layout, options, team, report_progress, journal, new_shelf
    if not options.refine:
        return fitted(*arguments)
    from pqraaa.engine.refine import Refinement

    return Refinement(*arguments).fitted()


def check_refinable(source: Any, options: FitOptions) -> None:
    if options.refine and is_file(source):
        raise InputError("refine needs a source that can be sampled anywhere; a file has values at its own points only")
