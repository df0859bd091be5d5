"""Check that MPI, BLAS threads and the output folder are set up right; start it the way you start a job."""

import argparse
import os
import platform
import secrets
import shutil
import socket
import sys
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import pqraaa
from pqraaa.cli.console import print_fields, size_text
from pqraaa.cli.status import Status
from pqraaa.errors import InputError
from pqraaa.parallel import launch as launching
from pqraaa.parallel.team import Team
from pqraaa.storage.atomic import check_writable

PARALLEL = True

_SHARED_SECONDS = 5.0  # that a network file system may take to show a new file on another host


@dataclass(frozen=True)
class _Rank:
    host: str
    cores: frozenset[int]
    threads: int
    blas: str


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, default=Path(), metavar="FOLDER", help="where results will go")


def run(args: argparse.Namespace, team: Team) -> int:
    launch = launching.detect()
    mismatch = launching.disagreement(launch, team.comm)
    if mismatch and launch.rank:
        return Status.DONE  # each process is a rank 0, and the first speaks for all
    ranks = team.gather_all(_this_rank())
    folder, folder_problem = _check_folder(args.output, team)
    problems = [problem for problem in (mismatch, folder_problem) if problem]
    started = f"{launch.launcher} started {launch.size or 'an unknown number'}" if launch.launcher else "none"
    fields = [
        ("pqraaa", f"{pqraaa.__version__} on Python {platform.python_version()} ({sys.executable})"),
        ("MPI", launching.library_version() or "no library found: jobs run as one process"),
        (
            "launcher",
            f"{started}; the communicator has {team.size} rank(s): {'MISMATCH' if mismatch else 'they agree'}",
        ),
        *(("BLAS", blas) for blas in sorted({rank.blas for rank in ranks})),
    ]
    hosts: dict[str, list[_Rank]] = defaultdict(list)
    for rank in ranks:
        hosts[rank.host].append(rank)
    for host, there in hosts.items():
        cores, threads = len(frozenset().union(*(rank.cores for rank in there))), sum(rank.threads for rank in there)
        crowded = " (more threads than cores: this will be slow)" if threads > cores else ""
        fields.append((f"host {host}", f"{len(there)} rank(s), {threads} BLAS thread(s), {cores} core(s){crowded}"))
    fields.append(("output", folder))
    if team.rank == 0:
        print_fields(
            [*fields, *(("PROBLEM", problem) for problem in problems), ("verdict", "not ready" if problems else "ok")]
        )
    return Status.FAILED if problems else Status.DONE


def _this_rank() -> _Rank:
    from threadpoolctl import threadpool_info

    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)
    names = sorted(
        {f"{pool['internal_api']} {pool['version']} {pool.get('architecture', '')}".strip() for pool in pools}
    )
    threads = max((pool["num_threads"] for pool in pools), default=1)
    return _Rank(socket.gethostname(), frozenset(cores), threads, ", ".join(names) or "unknown")


def _check_folder(folder: Path, team: Team) -> tuple[str, str | None]:
    """Rank 0 must be able to write there; for checkpoints, every rank must see the same folder."""
    folder = (folder.parent if folder.suffix and not folder.is_dir() else folder).absolute()
    token = folder / team.broadcast(f".pqraaa-doctor-{secrets.token_hex(4)}")
    try:
        with team.together():
            check_writable(token, True, f"output folder, on rank {team.rank}")
    except InputError as error:
        return str(folder), str(error)
    team.decide(token.touch)
    deadline = time.monotonic() + _SHARED_SECONDS
    while not (seen := token.exists()) and time.monotonic() < deadline:
        time.sleep(0.1)
    seen = team.reduce_all(seen, min)
    team.decide(token.unlink)
    problem = None if seen else f"{folder} is not the same folder on every host; put checkpoint.path on a shared one"
    return f"{folder}: writable, {size_text(shutil.disk_usage(folder).free)} free", problem
