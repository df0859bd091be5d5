"""The environment for programs that a rank starts. With the launcher's variables, they would pose as that rank."""

import os
import re

from pqraaa.parallel.launch import INHERITED_RANK, announced

# Named one by one, since users' own settings have the same prefixes.
_OF_MPI = re.compile(
    r"""
    PMI_(FD|PORT|ID|RANK|SIZE|JOBID|KVSNAME|HOSTNAME|SPAWNED|CONTROL_PORT|SHARED_SECRET|LOCAL_\w+|UNIVERSE_SIZE)
    | HYDI_\w+ | MPI_LOCAL(NRANKS|RANKID) | MV2_COMM_WORLD_\w+ | PALS_(RANKID|LOCAL_RANKID|APID|APINFO) | ALPS_APP_PE
    | PMIX_(ID|RANK|NAMESPACE|HOSTNAME|VERSION|SERVER_\w+|DSTORE_\w+|GDS_MODULE|SECURITY_MODE|BFROP_BUFFER_TYPE)
    | OMPI_(COMM_WORLD_\w+|UNIVERSE_SIZE|WORLD_\w+|APP_CTX_NUM_PROCS|NUM_APP_CTX|FIRST_RANKS|ARGV|COMMAND|FILE_LOCATION)
    | OMPI_MCA_(ess|ess_base_\w+|pmix|initial_wdir|num_procs|mpi_oversubscribe|shmem_RUNTIME_QUERY_hint)
    | OMPI_MCA_orte_(ess_\w+|\w+_uri|\w+_session_dir|launch|app_num|num_nodes|bound_at_launch|precondition_transports)
    | ORTE_SCHIZO_DETECTION | PRTE_LAUNCHED
    """,
    re.VERBOSE,
)
# srun would take these for options, and Open MPI for a sign that srun started it.
_OF_STEP = re.compile(
    r"""SLURM_(
    STEP_?ID | STEP_\w+ | PROCID | LOCALID | GTIDS | TASK_PID | PTY_\w+ | SRUN_COMM_\w+ | PMIX?_\w*(MAPPING|PORT)\w*
    | DISTRIBUTION | (CPU|MEM)_BIND\w* | EXTERNAL_LAUNCHER
    )""",
    re.VERBOSE,
)
_OF_ALL_RANKS = ("SLURM_NTASKS", "SLURM_NPROCS", "SLURM_NTASKS_PER_NODE")  # no default for one rank's srun
# These mislead no MPI library, and scripts name their scratch folders or pick their GPU by them.
_RANK_NUMBERS = re.compile(r"PMI_RANK|MPI_LOCALRANKID|(OMPI|MV2)_COMM_WORLD_\w*RANK|SLURM_(PROC|LOCAL)ID")
# Otherwise the mpiexec of every rank would pick the job's first node, and Open MPI's also its first cores.
_STAY_HERE = {
    "HYDRA_RMK": "user",
    "OMPI_MCA_ras": "^slurm",
    "PRTE_MCA_ras": "^slurm",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}


def child_environment() -> dict[str, str]:
    """Return a copy of `os.environ` in which an MPI program starts afresh: alone, under mpiexec or under srun.

    The user's own settings and the SLURM job are kept. A child's srun may share the cores of this process, and
    where this is one of several ranks, a child's mpiexec stays on its node.
    """
    several = not announced().alone
    nested = "SLURM_STEP_ID" in os.environ or (several and "SLURM_JOB_ID" in os.environ)
    kept = {
        name: value
        for name, value in os.environ.items()
        if not (_OF_MPI.fullmatch(name) or (nested and _OF_STEP.fullmatch(name)) or (several and name in _OF_ALL_RANKS))
    }
    return ({"SLURM_OVERLAP": "1"} if nested else {}) | (_STAY_HERE if several else {}) | kept


def clear_for_children() -> None:
    """Let children that are given no environment inherit much the same. Call once MPI is joined, if it is.

    `os.environ` stays as it is for the user's Python code. With `PQRAAA_MPI=0`, that code may join MPI itself.
    """
    if os.environ.get("PQRAAA_MPI") == "0":
        return
    wanted = child_environment()
    for name in os.environ.keys() - wanted.keys() | {"ORTE_SCHIZO_DETECTION"}:  # which Open MPI sets as it starts
        if not _RANK_NUMBERS.fullmatch(name):
            os.unsetenv(name)
    for name in wanted.keys() - os.environ.keys():
        os.putenv(name, wanted[name])
    if "PMI_RANK" in os.environ:
        os.putenv(INHERITED_RANK, "1")
