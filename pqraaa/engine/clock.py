"""Books a rank's time to the four phases of the report."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from pqraaa.core.report import Timings
from pqraaa.engine.sampler import Sampler
from pqraaa.parallel.team import Team


class Clock:
    """Time inside the source is booked to `assemble`, whichever phase asked for the samples."""

    def __init__(self, sampler: Sampler) -> None:
        self._sampler = sampler
        self._seconds = dict(Timings())

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        began = time.perf_counter() - self._sampler.seconds
        try:
            yield
        finally:
            self._seconds[name] += time.perf_counter() - self._sampler.seconds - began

    def timings(self, team: Team) -> Timings:
        """Return each phase's maximum over the ranks. Collective."""
        mine = self._seconds | {"assemble": self._sampler.seconds}
        return Timings(**team.reduce_all(mine, lambda a, b: {name: max(a[name], b[name]) for name in a}))
