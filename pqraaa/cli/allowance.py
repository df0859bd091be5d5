"""`[limits] memory`: what a rank of a job may use, and what its libraries will take of that."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from pqraaa.cli.config import Config
from pqraaa.cli.console import size_text
from pqraaa.errors import InputError
from pqraaa.parallel.memory import Gauge, Limit, survey
from pqraaa.parallel.team import Team

# MiB, resident and of addresses, that each takes once it is loaded and at work. For numba that includes compiling.
_LIBRARIES = {"scipy.linalg": (32, 128), "llvmlite.binding": (96, 192), "numba": (64, 128)}
_THREAD_MIB = 40  # of addresses, for each further thread of SciPy's BLAS
_NUMBA_KINDS = ("helmholtz",)


class Allowance:
    """The limits on one rank. Construction is collective.

    Parameters
    ----------
    n_ranks : of the job; if that is not the team's size, machines like this one are taken to run a rank on each core

    Attributes
    ----------
    node_ranks : the ranks on this rank's machine
    """

    def __init__(self, config: Config, team: Team, n_ranks: int) -> None:
        supposed = None if n_ranks == team.size else min(n_ranks, _cores())
        node = survey(team, config.limits.get("memory"), supposed)
        self.n_ranks, self.node_ranks, self._limits = n_ranks, node.ranks, node.limits
        self._libraries = set(_LIBRARIES) if config.source["kind"] in _NUMBA_KINDS else {"scipy.linalg"}
        with team.together():
            if problem := self.shortage(0, "before its first sample"):  # a library that cannot load may hang
                raise InputError(problem)

    def expect_kernel(self) -> None:
        """Set memory aside for the fit's compiled kernel."""
        self._libraries.add("llvmlite.binding")

    def tightest(self) -> Limit:
        return min(self._limits, key=self._free)

    def free(self) -> float:
        """Return the bytes that are left once the libraries are loaded."""
        return min(map(self._free, self._limits))

    def resident(self) -> float:
        """Return the bytes that this rank holds once the libraries are loaded."""
        return -self._free(Limit("", 0))

    def shortage(self, n_bytes: float, what: str) -> str:
        """Say what is wrong if so many more bytes do not fit."""
        limit = self.tightest()
        if n_bytes <= (free := self._free(limit)):
            return ""
        remedy = "run fewer ranks on each node" if limit.sharers > 1 else "allow more"
        return (
            f"memory: this job needs about {size_text(limit.n_bytes - free + n_bytes)} a rank {what}, "
            f"but has {described(limit)}; {remedy}"
        )

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """Turn a failed allocation in a block that precedes the work into a refusal."""
        try:
            yield
        except MemoryError as error:
            detail = f" ({error})" if str(error) else ""
            raise InputError(f"memory: the source does not fit in {described(self.tightest())}{detail}") from None

    def _free(self, limit: Limit) -> float:
        addresses = limit.gauge in (Gauge.ADDRESSES, Gauge.DATA)
        pending = [name for name in self._libraries if name not in sys.modules]
        mebibytes = sum(_LIBRARIES[name][addresses] for name in pending)
        if addresses and "scipy.linalg" in pending:
            mebibytes += _THREAD_MIB * (_blas_threads() - 1)
        return limit.free() - mebibytes * 2**20


def described(limit: Limit) -> str:
    shared = f", shared by {limit.sharers} ranks" if limit.sharers > 1 else ""
    return f"{size_text(limit.n_bytes)} a rank (from {limit.origin}{shared})"


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _blas_threads() -> int:
    from threadpoolctl import threadpool_info

    return max((pool["num_threads"] for pool in threadpool_info()), default=1)
