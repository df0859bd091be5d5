"""Progress and log lines. They go to standard error; only warnings come from ranks other than 0."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from pqraaa.parallel.team import Team

_QUIET_SECONDS = 2.0
_LONGEST_SILENCE = 300.0


def note(team: Team, message: str) -> None:
    if team.rank == 0:
        print(f"pqraaa: {message}", file=sys.stderr, flush=True)


def warn(message: str) -> None:
    """Warn from whichever rank calls."""
    print(f"pqraaa: warning: {message}", file=sys.stderr, flush=True)


def print_fields(fields: Sequence[tuple[str, object]]) -> None:
    """Print names and values in two columns on standard output."""
    width = max(len(name) for name, _ in fields)
    for name, value in fields:
        print(f"{name:<{width}}  {value}")


def size_text(n_bytes: float) -> str:
    power = min(max(0, (int(n_bytes).bit_length() - 1) // 10), 4)
    return f"{n_bytes / 1024**power:,.{1 if power else 0}f} {('B', 'KiB', 'MiB', 'GiB', 'TiB')[power]}"


@contextmanager
def progress(team: Team, label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (columns done, all columns): a bar on a terminal, and sparse lines in a log."""
    if team.rank:
        yield lambda done, total: None
    elif sys.stderr.isatty():
        from tqdm import tqdm

        with tqdm(desc=label, unit=" columns", unit_scale=True, leave=False, delay=0.5) as bar:

            def update(done: int, total: int) -> None:
                bar.total = total
                bar.update(done - bar.n)

            yield update
    else:
        yield _Lines(team, label)


class _Lines:
    """A line for each tenth of the work, but none within 2 seconds of the last, and at least one every 5 minutes."""

    def __init__(self, team: Team, label: str) -> None:
        self._team, self._label = team, label
        self._began = self._spoke = time.monotonic()
        self._tenth = 0

    def __call__(self, done: int, total: int) -> None:
        now, tenth = time.monotonic(), 10 * done // max(total, 1)
        if now - self._spoke >= (_QUIET_SECONDS if tenth > self._tenth else _LONGEST_SILENCE):
            self._spoke, self._tenth = now, tenth
            counts = f"{done:,} of {total:,} columns ({done / max(total, 1):.0%})"
            note(self._team, f"{self._label}: {counts} after {now - self._began:.0f} s")
