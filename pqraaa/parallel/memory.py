"""How much memory a rank may use, and how much it does."""

import ctypes
import os
import resource
import socket
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from pqraaa.parallel.mounts import mounts
from pqraaa.parallel.team import Team

_GROUPS = Path("/proc/self/cgroup")
_GROUP_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")


class Gauge(Enum):
    """What a limit counts. `PRIVATE` leaves out the resident pages of libraries, which a machine holds only once."""

    ADDRESSES = "VmSize"
    DATA = "VmData"
    RESIDENT = "VmRSS"
    PRIVATE = "RssAnon"
    PEAK = "VmHWM"

    def in_use(self) -> int:
        """Return this process's bytes; without /proc, its resident peak."""
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return _stated(Path("/proc/self/status"), self.value) or peak


@dataclass(frozen=True)
class Limit:
    """`n_bytes` for this rank: its part of what `origin` allows `sharers` ranks."""

    origin: str
    n_bytes: float
    sharers: int = 1
    gauge: Gauge = Gauge.RESIDENT

    def free(self) -> float:
        return self.n_bytes - self.gauge.in_use()


@dataclass(frozen=True)
class Node:
    """The number of ranks on this rank's machine, and all limits that hold for it."""

    ranks: int
    limits: list[Limit]


def survey(team: Team, chosen: float | None = None, ranks: int | None = None) -> Node:
    """Find the limits. Collective.

    Parameters
    ----------
    chosen : the user's own limit; it replaces SLURM's, which is only a request unless a cgroup enforces it
    ranks : share the machine among so many, and not among the team's ranks on it
    """
    machine, groups = _machine(), dict(_control_groups())
    everyone = team.gather_all((machine, set(groups), Gauge.PRIVATE.in_use()))
    here = [(names, private) for other, names, private in everyone if other == machine]
    count = ranks or len(here)
    limits = [Limit("limits.memory", chosen)] if chosen else list(_of_slurm(count))
    for name, n_bytes in groups.items():
        sharers = ranks or sum(name in names for names, _ in here)
        limits.append(Limit("the cgroup", n_bytes / sharers, sharers))
    limits.append(Limit("this machine", _available(sum(private for _, private in here)) / count, count, Gauge.PRIVATE))
    for flag, number, gauge in (("v", resource.RLIMIT_AS, Gauge.ADDRESSES), ("d", resource.RLIMIT_DATA, Gauge.DATA)):
        if (n_bytes := resource.getrlimit(number)[0]) != resource.RLIM_INFINITY:
            limits.append(Limit(f"ulimit -{flag}", n_bytes, gauge=gauge))
    return Node(count, limits)


def release_free_memory() -> None:
    """Hand the heap's free pages back to the system, where the C library can."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


def _machine() -> str:
    """Containers on one machine have host names of their own, but one kernel."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text()
    except OSError:
        return socket.gethostname()


def _available(ours: int) -> int:
    """The machine's memory, without what other programs hold."""
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min(total, ours + (_stated(Path("/proc/meminfo"), "MemAvailable") or total))


def _stated(file: Path, name: str) -> int | None:
    """Return the bytes of a line such as "VmRSS: 1200 kB"."""
    try:
        return 1024 * int(file.read_bytes().split(f"\n{name}:".encode())[1].split()[0])
    except (OSError, IndexError, ValueError):
        return None


def _of_slurm(ranks: int) -> Iterator[Limit]:
    """SLURM counts in MiB, and 0 stands for the whole node."""
    per_node, per_cpu, cpus = (
        int(text) if (text := os.environ.get(f"SLURM_{name}", "")).isdecimal() else 0
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    if mebibytes := per_node or per_cpu * max(cpus, ranks):
        yield Limit("SLURM", mebibytes * 2**20 / ranks, ranks)


def _control_groups() -> Iterator[tuple[int, int]]:
    """Yield the inode and the limit of this process's group and of those above it, in version 1 or 2."""
    for folder in _group_folders():
        found = []
        for name in _GROUP_LIMITS:
            with suppress(OSError, ValueError):  # "max" is no limit
                found.append(int((folder / name).read_text()))
        if found:
            yield folder.stat().st_ino, min(found)


def _group_folders() -> Iterator[Path]:
    try:
        memberships = [line.split(":", 2)[1:] for line in os.fsdecode(_GROUPS.read_bytes()).splitlines()]
    except OSError:
        return
    groups = {controller: Path(group) for names, group in memberships for controller in names.split(",")}
    for mount in mounts():
        first_version = mount.kind == "cgroup" and "memory" in mount.options
        group = groups.get("memory") if first_version else groups.get("") if mount.kind == "cgroup2" else None
        if group and group.is_relative_to(mount.root):
            inner = group.relative_to(mount.root)
            yield from (mount.point / part for part in (inner, *inner.parents))
