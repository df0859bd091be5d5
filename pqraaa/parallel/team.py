"""The ranks of one fit, and collective calls that an error on one of them cannot hang.

Only methods of the communicator are used, so nothing here imports mpi4py.
"""

import hashlib
import os
import pickle
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.parallel.launch import user_set_threads

T = TypeVar("T")

_POLL_SECONDS = 0.02
_SPIN_SECONDS = 0.002
_NAP_SECONDS = 0.0005
_PATIENCE_SECONDS = 4.0


class Stopped(Exception):
    """Raised on every rank after one of them was asked to stop."""


class _Interrupted(BaseException):
    """Unwinds a rank's work after another rank has failed or stopped."""


class Team:
    """An mpi4py communicator, or a single process for `comm=None`.

    Attributes
    ----------
    bytes_sent : the payload that this rank has handed to MPI, counted once a call
    give_up : called with this rank's exception if the others have not noticed it within a few seconds
    should_stop : asked at every pulse; once it says yes on one rank, all raise `Stopped`
    """

    def __init__(self, comm: Any = None) -> None:
        if comm is not None and not all(hasattr(comm, name) for name in ("Dup", "Iallreduce", "Get_size")):
            raise InputError(f"comm must be an mpi4py communicator or None, got {type(comm).__name__}")
        self.comm = comm
        self.rank: int = 0 if comm is None else comm.Get_rank()
        self.size: int = 1 if comm is None else comm.Get_size()
        self.bytes_sent = 0
        self.give_up: Callable[[BaseException], None] | None = None
        self.should_stop: Callable[[], bool] = lambda: False

    @contextmanager
    def private(self) -> Iterator[None]:
        """Work on a duplicate of the communicator, out of the way of the caller's messages, on one BLAS thread."""
        if self.size == 1:
            yield
            return
        from threadpoolctl import threadpool_limits

        shared, self.comm = self.comm, self.comm.Dup()
        try:
            with threadpool_limits(None if user_set_threads() else 1):
                yield
        finally:
            self.comm.Free()
            self.comm = shared

    @contextmanager
    def together(self, progress: Callable[[int], None] | None = None) -> Iterator["Pulse"]:
        """Run a block of work that has no collective call in it. If it raises on one rank, it raises on all.

        Long work calls the pulse now and then: that is where it learns of another rank's failure.
        """
        pulse = Pulse(self, progress)
        if self.size == 1:
            yield pulse
            return
        failure: BaseException | None = None
        try:
            yield pulse
        except _Interrupted:
            pass
        except Stopped:
            pulse.stopped = True
        except BaseException as error:
            failure = error
        failure = pulse.finish(failure)
        if pulse.any_failed:
            first = self.reduce_all(self.rank if failure else self.size, min)
            shared = self.broadcast(_portable(failure, first) if failure and first == self.rank else None, first)
            assert shared is not None
            raise failure if failure and first == self.rank else shared
        if pulse.any_stopped:
            raise Stopped

    def decide(self, function: Callable[[], T]) -> T:
        """Run `function` on rank 0 and return its result everywhere, so that rounding cannot split the ranks."""
        result: Any = None
        with self.together():
            if self.rank == 0:
                result = function()
        return self.broadcast(result)

    def require_same(self, **arguments: object) -> None:
        """Raise on every rank if an argument differs from rank 0's. Arrays are compared by their digests."""
        if self.size == 1:
            return
        mine = {name: _comparable(value) for name, value in arguments.items()}
        first = self.broadcast(mine)
        with self.together():
            for name, value in mine.items():
                if value != first[name]:
                    detail = "" if isinstance(value, bytes) else f": {first[name]} and {value}"
                    raise InputError(
                        f"{name} must be the same on every rank, but differs on ranks 0 and {self.rank}{detail}"
                    )

    def broadcast(self, value: T, root: int = 0) -> T:
        if self.size == 1:
            return value
        if self.rank == root:
            self._count(value)
        return self.comm.bcast(value, root=root)

    def gather_all(self, value: T) -> list[T]:
        """Return every rank's value. Meant for a few numbers, since the result grows with the ranks."""
        if self.size == 1:
            return [value]
        self._count(value)
        return self.comm.allgather(value)

    def reduce(self, value: T, join: Callable[[T, T], T]) -> T:
        """Join the ranks' values in rank order along a binary tree. The result is valid on rank 0 alone.

        Each rank sends one message, and holds at most two values at a time.
        """
        failure = None
        step = 1
        while step < self.size and not self.rank & step:
            if self.rank + step < self.size:
                other = self.comm.recv(source=self.rank + step)
                try:
                    value = join(value, other)
                except Exception as error:  # the tree must be finished before anyone may leave
                    failure = error
            step *= 2
        if self.rank:
            self._count(value)
            self.comm.send(value, dest=self.rank - step)
        with self.together():
            if failure:
                raise failure
        return value

    def reduce_all(self, value: T, join: Callable[[T, T], T]) -> T:
        """Join small values in rank order, by a function that cannot fail, and return the result everywhere."""
        if self.size == 1:
            return value
        self._count(value)
        return self.comm.allreduce(value, op=join)

    def exchange(self, values: list[T]) -> list[T]:
        """Send each rank its entry of `values`, and return what each has sent here."""
        return values if self.size == 1 else self.comm.alltoall(values)

    def abort(self, status: int) -> None:
        """End all ranks."""
        time.sleep(0.2)  # the launcher must forward any message before it tears the job down
        self.comm.Abort(status)
        os._exit(status)  # MPICH's Abort can return before the launcher has acted on it

    def send(self, array: Array, rank: int) -> None:
        """Send a contiguous array of less than 2 GiB."""
        self.bytes_sent += array.nbytes
        self.comm.Send(array.view(np.uint8), dest=rank)

    def receive(self, array: Array, rank: int) -> None:
        self.comm.Recv(array.view(np.uint8), source=rank)

    def _count(self, value: Any) -> None:
        self.bytes_sent += len(pickle.dumps(value))


class Pulse:
    """Keeps the ranks informed of each other during local work, without making them wait.

    Each rank has one non-blocking sum of (failed, stopped, busy, done) under way, and starts the next when it
    finds that one complete. All ranks see the same sums in the same order, so all leave after the same one.
    """

    def __init__(self, team: Team, progress: Callable[[int], None] | None) -> None:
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
                    raise _Interrupted if self.any_failed else Stopped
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


def _comparable(value: object) -> object:
    """A digest for an array or a list of arrays, and anything else as it is."""
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, list):
        return b"".join(hashlib.sha256(array.tobytes()).digest() for array in value)
    return value


def origin(error: BaseException, rank: int) -> tuple[int, list[tuple[str, int | None, str]]]:
    """Return the rank that raised `error`, which is `rank` unless it is a copy, and its (file, line, function)s."""
    frames = [(frame.filename, frame.lineno, frame.name) for frame in traceback.extract_tb(error.__traceback__)]
    return getattr(error, "_pqraaa_origin", (rank, frames))


def _portable(error: BaseException, rank: int) -> BaseException:
    """A copy of the exception that survives the trip to other ranks, with a note of where it was raised."""
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    if not hasattr(copy, "_pqraaa_origin"):
        copy.add_note(f"Raised on rank {rank}.")
    copy._pqraaa_origin = origin(error, rank)
    return copy
