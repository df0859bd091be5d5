"""When a job should save its state and stop: on a signal, or before its time runs out."""

import _thread
import math
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

STARTED = time.time()

_SIGNALS = (signal.SIGTERM, signal.SIGUSR1)
_PATIENCE_SECONDS = 2.0
_received: list[tuple[int, float]] = []  # the signal, and when it came
_previous: dict[int, Any] = {}  # the handlers that ours replace
_masks: dict[int, set[Any]] = {}  # of the threads that are forking
_catching = _interruptible = False


class _Abandoned(BaseException):
    """Unwinds a call that has not returned in time after a signal."""


@contextmanager
def catch_signals() -> Iterator[None]:
    """Note SIGTERM and SIGUSR1 instead of dying of them. The job saves between blocks, never in the handler."""
    global _catching
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    if not _previous:
        os.register_at_fork(before=_hold_signals, after_in_parent=_let_signals_in, after_in_child=_restore_in_child)
    _received.clear()
    _previous.update({number: signal.signal(number, _note) or signal.SIG_DFL for number in _SIGNALS})
    _catching = True
    try:
        yield
    finally:
        _catching = False
        for number, handler in _previous.items():
            # A repeat of the signal must not kill a job that is on its way out with the right status.
            signal.signal(number, signal.SIG_IGN if _received else handler)


def die_of_signals() -> None:
    """Undo `catch_signals`, for work that has nothing to save."""
    if _catching:
        for number, handler in _previous.items():
            signal.signal(number, handler)
        if _received:
            signal.raise_signal(_received[0][0])


def catching() -> bool:
    return _catching


def received() -> str | None:
    """Return the name of the first signal that came."""
    return signal.Signals(_received[0][0]).name if _received else None


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise in the block if it outlasts a signal by seconds: a pool waits for ever for workers that have died."""
    global _interruptible
    _interruptible = True
    try:
        yield
    finally:
        _interruptible = False


@contextmanager
def alarm(deadline: float) -> Iterator[None]:
    """Signal this process at that time of `time.monotonic`, if it is still in the block."""
    timer = threading.Timer(deadline - time.monotonic(), os.kill, (os.getpid(), signal.SIGUSR1))
    if _catching and timer.interval < threading.TIMEOUT_MAX:
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


def hasten_exit(status: int) -> None:
    """After a signal, do not let Python's exit hang on a pool of which a worker has died with the lock in hand."""
    pools = sys.modules.get("multiprocessing")

    def leave() -> None:
        time.sleep(_PATIENCE_SECONDS)
        for worker in pools.active_children() if pools else ():
            worker.kill()
        os._exit(status)

    if _received and pools and pools.active_children():
        threading.Thread(target=leave, daemon=True).start()


def seconds_from(text: str) -> float | None:
    """Parse seconds, or SLURM's `MM:SS`, `HH:MM:SS` or `D-HH:MM:SS`; None if it is none of these."""
    match = re.fullmatch(r"(?:(?:(?:(\d+)-)?(\d+):)?(\d+):)?(\d+(?:\.\d*)?)", text.strip())
    if not match:
        return None
    return sum(float(part or 0) * unit for part, unit in zip(match.groups(), (86400, 3600, 60, 1), strict=True))


def seconds_left(time_limit: float | None, margin: float) -> float:
    """Return how long the job may work: up to `margin` before the given limit or SLURM's, whichever is first."""
    now = time.time()
    slurm_end = _slurm_end(now)
    if slurm_end is None and time_limit is None:
        print("pqraaa: warning: squeue does not tell when this SLURM job ends; give --time-limit", file=sys.stderr)
    end = min(math.inf if time_limit is None else STARTED + time_limit, slurm_end or math.inf)
    # A short job must not spend all its time in the margin.
    return end - now - min(margin, 0.25 * (end - STARTED)) if end < math.inf else math.inf


def _slurm_end(now: float) -> float | None:
    """None in a SLURM job whose end is unknown."""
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
    end = os.environ.get("SLURM_JOB_END_TIME", "")  # from SLURM 23.02
    if end.isdecimal() and float(end) > now:
        return float(end)
    return None if job else math.inf


def _note(number: int, _: object) -> None:
    if not _received:
        _received.append((number, time.monotonic()))
        _thread.start_new_thread(_insist, (_received[0],))  # `threading` takes locks, which the job may be holding
    elif _interruptible and time.monotonic() - _received[0][1] >= _PATIENCE_SECONDS:
        raise _Abandoned


def _insist(first: tuple[int, float]) -> None:
    """Repeat the signal, also after the call has been abandoned, since its cleaning up can hang as well."""
    while _catching and first in _received:
        time.sleep(_PATIENCE_SECONDS)
        if _interruptible and first in _received:
            signal.pthread_kill(threading.main_thread().ident or 0, first[0])


def _hold_signals() -> None:
    """Python forgets a signal that reaches a forked child before it has its own handlers."""
    _masks[threading.get_ident()] = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)


def _let_signals_in() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _masks.pop(threading.get_ident()))


def _restore_in_child() -> None:
    """A pool ends its workers with SIGTERM, and waits for them."""
    for number, handler in _previous.items():
        if signal.getsignal(number) in (_note, signal.SIG_IGN if _received else _note):
            signal.signal(number, handler)
    _let_signals_in()
