"""How ranks that are busy with their own work hear of each other's progress, failure or stop."""

import time
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

_POLL_SECONDS = 0.02
_SPIN_SECONDS = 0.002
_NAP_SECONDS = 0.0005
_PATIENCE_SECONDS = 4.0


class Stopped(Exception):
    """Raised on every rank after one of them was asked to stop."""


class Interrupted(BaseException):
    """Unwinds a rank's work after another rank has failed or stopped."""


class _Team(Protocol):
    comm: Any
    size: int
    bytes_sent: int
    give_up: Callable[[BaseException], None] | None
    should_stop: Callable[[], bool]


class Pulse:
    """Keeps the ranks informed of each other during local work, without making them wait.

    Each rank has one non-blocking sum of (failed, stopped, busy, done) under way, and starts the next when it
    finds that one complete. All ranks see the same sums in the same order, so all leave after the same one.
    """

    def __init__(self, team: _Team, progress: Callable[[int], None] | None) -> None:
        self._team, self._progress = team, progress
        self._mine, self._sums = np.zeros((2, 4), np.int64)
        self._request: Any = None
        self._polled = 0.0
        self._done = 0
        self._stoppable = self.stopped = self.any_failed = self.any_stopped = False

    def __call__(self, done: int | None = None) -> None:
        """Say that this rank is alive and has finished `done` units of work."""
        self._done = self._done if done is None else done
        self._stoppable = True
        if self._team.should_stop():
            raise Stopped
        if self._team.size == 1:
            if self._progress:
                self._progress(self._done)
        elif time.monotonic() - self._polled >= _POLL_SECONDS:
            self._polled = time.monotonic()
            if self._request is not None and self._request.Test():
                self._read()
                if self.any_failed or self.any_stopped:
                    raise Interrupted if self.any_failed else Stopped
                if self._progress:
                    self._progress(int(self._sums[3]))
            if self._request is None:
                self._start(failed=False, busy=True)

    def finish(self, failure: BaseException | None) -> BaseException | None:
        """Wait until all ranks are done or one has failed or stopped; return this rank's own failure."""
        while not (self.any_failed or self.any_stopped):
            if self._request is None:
                self.stopped |= self._stoppable and self._team.should_stop()
                self._start(failed=failure is not None, busy=False)
            began = time.monotonic()
            while not self._request.Test():
                # MPI's own wait spins, which starves the working ranks when cores are shared.
                if time.monotonic() - began > _SPIN_SECONDS:
                    time.sleep(_NAP_SECONDS)
                if failure and self._team.give_up and time.monotonic() - began > _PATIENCE_SECONDS:
                    self._team.give_up(failure)
            self._read()
            if not self._sums[2]:
                break
            if self._progress and failure is None:
                try:
                    self._progress(int(self._sums[3]))
                except Exception as error:
                    failure = error
        return failure

    def _start(self, failed: bool, busy: bool) -> None:
        self._mine[:] = failed, self.stopped, busy, self._done
        self._request = self._team.comm.Iallreduce(self._mine, self._sums)
        self._team.bytes_sent += self._mine.nbytes

    def _read(self) -> None:
        self._request = None
        self.any_failed, self.any_stopped = bool(self._sums[0]), bool(self._sums[1])
