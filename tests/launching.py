"""Starting pqraaa as users do: as a process of its own, alone or under a real mpiexec, with a time limit."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

TIME_LIMIT = 240
ROOT = Path(__file__).parent.parent


def mpiexec(ranks):
    """The launcher that belongs to this Python's MPI: the venv's own if it has one."""
    launcher = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    assert launcher, "the tests need an mpiexec; install the mpich extra"
    return [launcher, "-n", str(ranks)]


def environment(**extra):
    # Open MPI refuses more ranks than cores, and to run as root as in a container, unless told.
    open_mpi = {
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    }
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return os.environ | open_mpi | {"PATH": path} | extra


def start(command, *, ranks=None, cwd=None, env=None, **options):
    return subprocess.Popen(
        [*(mpiexec(ranks) if ranks else []), *map(str, command)],
        cwd=cwd,
        env=environment(**env or {}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )


def finish(process, timeout=TIME_LIMIT):
    try:
        stdout, stderr = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        raise AssertionError(f"{process.args} still ran after {timeout} s") from None
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def python(*arguments, timeout=TIME_LIMIT, **options):
    """Run Python to its end; `ranks=P` puts it under mpiexec."""
    return finish(start([sys.executable, *arguments], **options), timeout)


def pqraaa(*arguments, **options):
    """Run the command line to its end; `ranks=P` puts it under mpiexec."""
    return python("-m", "pqraaa", *arguments, **options)
