"""Calls into the user's source, whose child processes get the scheduler's signal too and die of it."""

import os
import resource
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from pqraaa.cli import stopping
from pqraaa.parallel.team import Stopped

_WORK = ("sample", "factors", "coefficients", "expect", "cost", "pattern_of")
_LAG_SECONDS = 0.5  # by which the signal may reach a child sooner than this process


def guarded_source(make: Callable[[], Any]) -> Any:
    """Return `make()`. In a job that catches signals, that call and those of the source end in `Stopped` on one."""
    if not stopping.catching():
        return make()
    source = guarded_call(make)
    return _Guarded(source) if hasattr(source, "n_columns") and hasattr(source, "sample") else source


class _Guarded:
    def __init__(self, source: Any) -> None:
        self._source = source
        for name in _WORK:
            if callable(method := getattr(source, name, None)):
                setattr(self, name, partial(guarded_call, method))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source, name)


def guarded_call(function: Callable[..., Any], *arguments: Any) -> Any:
    """Return `function(*arguments)`, or raise `Stopped` if a signal may have spoilt it."""
    if not stopping.catching():
        return function(*arguments)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    try:
        with stopping.interruptible():
            result = function(*arguments)
    except BaseException:
        deadline = time.monotonic() + _LAG_SECONDS
        while not stopping.received() and time.monotonic() < deadline:
            time.sleep(0.01)
        if stopping.received():
            raise Stopped from None
        raise
    # A source that does not check on its child may return half an answer, which must not reach the checkpoint.
    if (resource.getrusage(resource.RUSAGE_CHILDREN) != before or _has_dead_child()) and stopping.received():
        raise Stopped
    return result


def _has_dead_child() -> bool:
    try:
        return hasattr(os, "waitid") and os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT) is not None
    except ChildProcessError:
        return False
