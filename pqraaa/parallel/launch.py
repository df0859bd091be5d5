"""How this process was started, and joining MPI if it was started as one of several.

This is the only module that imports mpi4py, and it does so only under a launcher: a lone process needs no MPI
library, and starting MPI inside an `srun` shell can abort. It loads no NumPy, so threads can be limited first.
"""

import os
import sys
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pqraaa.errors import InputError

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
INHERITED_RANK = "PQRAAA_INHERITED_RANK"  # tells a child that PMI_RANK is only its parent's number

# (launcher, size, rank). mpirun comes first: inside a SLURM job, SLURM's variables then describe its helpers.
_ANNOUNCEMENTS = (
    ("mpirun", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("mpirun", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("mpirun", "PMI_SIZE", "PMI_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_RANK_ONLY = ("PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID", "ALPS_APP_PE")
_FIRST_SPECIAL_STEP = 0xFFFFFFF0  # SLURM numbers the batch script and salloc's shell from here
_JOIN_SECONDS = 30.0


@dataclass(frozen=True)
class Launch:
    """What the environment says: the launcher's name, if any, its process count, if it tells, and this rank."""

    launcher: str | None = None
    size: int | None = 1
    rank: int = 0

    @property
    def alone(self) -> bool:
        return self.size == 1


def detect() -> Launch:
    """Return the `announced` launch, unless `PQRAAA_MPI=0` or `1` overrides whether MPI is joined."""
    forced = os.environ.get("PQRAAA_MPI")
    launch = Launch() if forced == "0" else announced(even_in_shell=forced == "1")
    return Launch(launch.launcher or "the launcher", None) if forced == "1" and launch.alone else launch


def announced(even_in_shell: bool = False) -> Launch:
    """Read the launcher's variables."""
    environment = os.environ
    by_mpirun = any(name in environment for name in ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS"))
    if not (by_mpirun or even_in_shell) and _in_shell():
        return Launch()
    for launcher, size, rank in _ANNOUNCEMENTS:
        if _number(size) > 0 and not (by_mpirun and launcher == "srun"):
            by_srun = not by_mpirun and _number("SLURM_STEP_NUM_TASKS") == _number(size)
            return Launch("srun" if by_srun else launcher, _number(size), _number(rank))
    for name in _RANK_ONLY:
        if name in environment and not (name == "PMI_RANK" and INHERITED_RANK in environment):
            return Launch("the launcher", None, _number(name))
    return Launch()


def user_set_threads() -> bool:
    return any(os.environ.get(name) for name in THREAD_VARIABLES)


def limit_threads(launch: Launch) -> None:
    """Give each of several ranks one BLAS thread, unless the user chose a number. Call before NumPy loads."""
    if not (launch.alone or user_set_threads()):
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


def join(launch: Launch) -> Any:
    """Return the world communicator, or None for a lone process."""
    if launch.alone:
        return None
    try:
        with _notice_if_slow(launch):
            from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"started by {launch.launcher}, but no MPI library could be loaded ({str(error).splitlines()[0]}); "
            "load your site's MPI module, or install pqraaa's mpich extra"
        ) from None
    return MPI.COMM_WORLD


def joined_library() -> Any:
    """Return mpi4py's `MPI`, in a process that has a communicator."""
    from mpi4py import MPI

    return MPI


def _notice_if_slow(launch: Launch) -> AbstractContextManager[object]:
    """MPI waits for ever for a rank that never starts it. It holds the GIL meanwhile, so a process keeps the time."""
    notice = f"pqraaa: waiting for the other processes of {launch.launcher}; if none will come, set PQRAAA_MPI=0"
    program = f"import select, sys; select.select([0], [], [], {_JOIN_SECONDS})[0] or sys.exit(sys.argv[1])"
    if launch.rank:
        return nullcontext()
    import subprocess

    return subprocess.Popen([sys.executable, "-IS", "-c", program, notice], stdin=subprocess.PIPE)


def disagreement(launch: Launch, comm: Any) -> str | None:
    """Say what is wrong if the launcher started other processes than MPI has joined."""
    size, rank = (1, 0) if comm is None else (comm.Get_size(), comm.Get_rank())
    if size == launch.size or (launch.size is None and (size > 1 or rank == launch.rank)):
        return None
    remedy = (
        "give srun the interface of your MPI: --mpi=pmi2 for MPICH and the mpich wheel, --mpi=pmix for Open MPI "
        "(srun --mpi=list shows what there is)"
        if launch.launcher == "srun"
        else "use the mpirun that belongs to the MPI library in use, or srun with the right --mpi= "
        "(pqraaa doctor names the library)"
    )
    return (
        f"{launch.launcher} started {launch.size or 'several'} processes, but MPI joined {size}, so each would run "
        f"the whole job and write the same file; {remedy}; or set PQRAAA_MPI=0 if each has a job of its own"
    )


def library_version() -> str | None:
    """Return the first line of the MPI library's description, without starting MPI; None if there is none."""
    try:
        import mpi4py

        mpi4py.rc.initialize = False  # has no effect once MPI is joined
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    return " ".join(MPI.Get_library_version().strip("\0").splitlines()[0].split())


def _in_shell() -> bool:
    """Whether SLURM's variables were only inherited, from an interactive shell or by a batch job that it submitted."""
    if _number("SLURM_STEP_ID") >= _FIRST_SPECIAL_STEP:
        return True
    # Every srun and sbatch passes on the variables of the step that called it, but names its own task.
    task, with_pty = _number("SLURM_TASK_PID"), "SLURM_PTY_PORT" in os.environ
    if "SLURM_STEP_NUM_TASKS" in os.environ:
        with suppress(OSError):
            _, parent, _, _, terminal = Path(f"/proc/{task}/stat").read_bytes().rpartition(b")")[2].split()[:5]
            if with_pty and int(terminal):
                return task != os.getpid()
            if b"/slurm_script\0" in Path(f"/proc/{task}/cmdline").read_bytes():
                return True
            return b".batch]" in Path(f"/proc/{int(parent)}/cmdline").read_bytes()  # the script has called exec
    return with_pty and os.isatty(0)


def _number(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else 0
