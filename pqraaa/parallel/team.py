"""The ranks of one fit, and collective calls that an error on one of them cannot hang.

Only methods of the communicator are used, so nothing here imports mpi4py.
"""

import os
import pickle
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from pqraaa.errors import InputError
from pqraaa.parallel.launch import user_set_threads
from pqraaa.parallel.pulse import Interrupted, Pulse, Stopped

T = TypeVar("T")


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
    def together(self, progress: Callable[[int], None] | None = None) -> Iterator[Pulse]:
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
        except Interrupted:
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

    def funnel(self, items: Iterable[T], take: Callable[[T], None], ranks: list[int]) -> None:
        """Hand the items of these ranks to `take` on rank 0, which holds one at a time. None may reach 2 GiB."""
        failure = None
        try:
            for item in items if self.rank in ranks else ():
                if self.rank:
                    self.comm.ssend(item, dest=0)
                else:
                    take(item)
        except Exception as error:
            failure = error
        if self.rank and self.rank in ranks:
            self.comm.send(None, dest=0)
        for rank in () if self.rank else filter(None, ranks):
            while (received := self.comm.recv(source=rank)) is not None:
                try:
                    if not failure:
                        take(received)
                except Exception as error:  # the rest is still received, so that no sender hangs
                    failure = error
        self.broadcast(None)  # a rank that has failed would soon give up on those that are still sending
        with self.together():
            if failure:
                raise failure

    def abort(self, status: int) -> None:
        """End all ranks."""
        time.sleep(0.2)  # the launcher must forward any message before it tears the job down
        self.comm.Abort(status)
        os._exit(status)  # MPICH's Abort can return before the launcher has acted on it

    def _count(self, value: Any) -> None:
        self.bytes_sent += len(pickle.dumps(value))


def _comparable(value: object) -> object:
    """A digest for an array or a list of arrays, and anything else as it is."""
    import hashlib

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
