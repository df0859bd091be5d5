"""PQR-AAA from a sampler to the approximant and its report."""

import errno
import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from pqraaa.approximant import Approximant
from pqraaa.core.report import Report
from pqraaa.core.types import Array
from pqraaa.engine.clock import Clock
from pqraaa.engine.compress import Compression
from pqraaa.engine.joint import Outcome, joint_fit
from pqraaa.engine.pieces import NewShelf
from pqraaa.engine.sampler import Sampler
from pqraaa.engine.slab import Journal, Slab
from pqraaa.errors import InputError
from pqraaa.layout import Layout
from pqraaa.options import FitOptions
from pqraaa.parallel.team import Stopped, Team


def pqr_aaa(sampler: Sampler, layout: Layout, options: FitOptions, team: Team) -> Approximant:
    """Fit the columns `layout.columns` of each rank with one support set. Collective."""
    with fitted(sampler, layout, options, team) as result:
        return result


@contextmanager
def fitted(
    sampler: Sampler,
    layout: Layout,
    options: FitOptions,
    team: Team,
    progress: Callable[[int], None] | None = None,
    journal: Journal | None = None,
    new_shelf: NewShelf | None = None,
    suspects: Array | None = None,
) -> Iterator[Approximant]:
    """Yield the result of `pqr_aaa`; with shelves, its support values are `Strips`.

    A stop or a full disk, also within the block, hands the compressed columns to the journal.
    """
    if options.method == "sv-aaa" and team.size > 1:
        raise InputError(f'method "sv-aaa" needs all columns in one process, got {team.size} ranks; use "qr-aaa"')
    assert isinstance(layout.columns, range)
    clock = Clock(sampler)
    compression = Compression(sampler, layout.columns, options, team, clock, progress, journal, new_shelf, suspects)
    try:
        slab = compression.run()
        outcome = joint_fit(slab, options, compression.pilot_support, team, clock)
        yield _result(compression, slab, outcome, layout)
    except Stopped:
        with team.together():
            compression.save()
        raise
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            team.broadcast(None)  # by now rank 0 has deleted the unfinished result
            with team.together(), suppress(OSError):
                compression.save()
        raise


def _result(compression: Compression, slab: Slab, outcome: Outcome, layout: Layout) -> Approximant:
    sampler, options, team, tolerance = compression.sampler, compression.options, compression.team, slab.tolerance
    findings, unit = outcome.findings, float(1 / tolerance.weight(np.array(slab.largest)))
    report = Report(
        converged=outcome.verdict.passed,
        error=outcome.verdict.error,
        certified=team.reduce_all(all(head.probed_rows is None for head in slab.pieces.heads), min),
        stop_reason=findings.stop_reason,
        rtol=compression.rtol,
        atol=tolerance.atol,
        scale=options.scale,
        worst_column=outcome.verdict.column,
        rank=findings.rank,
        history=unit * np.array(findings.history),
        doubt=unit * findings.doubt,
        lebesgue_constant=outcome.lebesgue,
        spurious_poles=findings.spurious_poles,
        omitted_points=compression.omitted,
        samples_evaluated=team.reduce_all(sampler.evaluated, operator.add),
        n_ranks=team.size,
        timings=compression.clock.timings(team),
        noise=unit * findings.noise,
        worst_scale=team.reduce_all(slab.scale_of(outcome.verdict.column), max) / slab.largest,
    )
    values = outcome.values
    return Approximant(
        support_points=sampler.z[outcome.iterate.support],
        support_values=values if slab.new_shelf else values.reshape(len(values), *layout.shape),
        weights=outcome.iterate.weights,
        sample_points=sampler.z,
        report=report,
        _layout=layout,
    )
