"""Refuse at once what cannot fit in memory."""

from functools import cache

from pqraaa.errors import InputError
from pqraaa.parallel.memory import survey
from pqraaa.parallel.team import Team


@cache
def machine_memory() -> int:
    """Return the bytes that the machine, SLURM, the cgroup and `ulimit` allow this process."""
    return int(min(limit.n_bytes for limit in survey(Team()).limits))


def require_memory(n_bytes: float, what: str) -> None:
    """Raise `InputError` if `what` needs more bytes than there are."""
    if n_bytes > (limit := machine_memory()):
        raise InputError(f"{what} needs {n_bytes / 2**30:,.1f} GiB of memory; there are {limit / 2**30:,.1f}")
