"""Starting pqraaa as users do: as a process of its own, alone or under a real mpiexec, with a time limit."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

TIME_LIMIT = 240
ROOT = Path(__file__).parent.parent


def mpiexec(ranks):
    """The launcher that belongs to this Python's MPI: $MPIEXEC, or the venv's own if it has one."""
    name = os.environ.get("MPIEXEC", "mpiexec")
    launcher = shutil.which(name, path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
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


def run_mpi_tests(ranks, arguments):
    """Run pytest on every rank. Show rank 0's output, and after a failure or a hang that of all."""
    with tempfile.TemporaryDirectory() as folder:
        program = (
            "import sys, pytest; from mpi4py import MPI; "
            "sys.stdout = sys.stderr = open(f'{sys.argv[1]}/{MPI.COMM_WORLD.rank}', 'w', buffering=1); "
            "status = pytest.main(sys.argv[2:]); "
            # A rank that has failed leaves the others waiting in the next collective call.
            "MPI.COMM_WORLD.Abort(status) if status == 1 else sys.exit(status)"
        )
        try:
            ended = python("-c", program, folder, *arguments, ranks=ranks)
        except AssertionError as hang:
            ended = subprocess.CompletedProcess([], 1, "", f"{hang}\n")
        logs = sorted(Path(folder).iterdir())
        if ended.returncode in (0, 5):
            print(logs[0].read_text().splitlines()[-1])
        else:
            print(*(f"--- rank {log.name}\n{log.read_text()}" for log in logs), ended.stdout, ended.stderr, sep="\n")
    return ended.returncode


if __name__ == "__main__":
    sys.exit(run_mpi_tests(int(sys.argv[1]), sys.argv[2:]))
