"""When a job should save its state and stop: on a signal, or before its time runs out."""

import math
import os
import re
import signal
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

STARTED = time.time()

_SIGNALS = (signal.SIGTERM, signal.SIGUSR1)
_received: list[str] = []


@contextmanager
def catch_signals() -> Iterator[None]:
    """Note SIGTERM and SIGUSR1 instead of dying of them. The job saves between blocks, never in the handler."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    _received.clear()
    previous = [signal.signal(number, _note) for number in _SIGNALS]
    try:
        yield
    finally:
        for number, handler in zip(_SIGNALS, previous, strict=True):
            # A repeat of the signal must not kill a job that is on its way out with the right status.
            signal.signal(number, signal.SIG_IGN if _received else handler or signal.SIG_DFL)


def received() -> str | None:
    """Return the name of the first signal that came."""
    return _received[0] if _received else None


def seconds_from(text: str) -> float | None:
    """Parse seconds, or SLURM's `MM:SS`, `HH:MM:SS` or `D-HH:MM:SS`; None if it is none of these."""
    match = re.fullmatch(r"(?:(?:(?:(\d+)-)?(\d+):)?(\d+):)?(\d+(?:\.\d*)?)", text.strip())
    if not match:
        return None
    return sum(float(part or 0) * unit for part, unit in zip(match.groups(), (86400, 3600, 60, 1), strict=True))


def seconds_left(time_limit: float | None, margin: float) -> float:
    """Return how long the job may work: up to `margin` before the given limit or SLURM's, whichever is first."""
    now = time.time()
    end = min(math.inf if time_limit is None else STARTED + time_limit, _slurm_end(now))
    # A short job must not spend all its time in the margin.
    return end - now - min(margin, 0.25 * (end - STARTED)) if end < math.inf else math.inf


def _slurm_end(now: float) -> float:
    job = os.environ.get("SLURM_JOB_ID", "")
    if job.isdecimal():
        # squeue comes first, since the variable below is not updated when a limit is changed or a job requeued.
        try:
            command = ["squeue", "--noheader", "--jobs", job, "--format", "%A %L"]
            listing = subprocess.run(command, capture_output=True, text=True, timeout=10, check=True).stdout
            for number, left in (line.split() for line in listing.splitlines()):
                if number == job:
                    seconds = seconds_from(left)  # None for "UNLIMITED"
                    return math.inf if seconds is None else now + seconds
        except (OSError, ValueError, subprocess.SubprocessError):
            pass
    end = os.environ.get("SLURM_JOB_END_TIME", "")
    return float(end) if end.isdecimal() and float(end) > now else math.inf


def _note(number: int, _: object) -> None:
    _received.append(signal.Signals(number).name)
