import os

import pytest

from pqraaa.parallel import launch
from pqraaa.parallel.launch import Launch

SRUN = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "2", "SLURM_STEP_ID": "0"}


@pytest.fixture
def environment(monkeypatch):
    variables = {}
    monkeypatch.setattr(os, "environ", variables)
    return variables


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, Launch()),
        ({"SLURM_NTASKS": "8", "SLURM_PROCID": "0"}, Launch()),  # a batch script
        (SRUN, Launch("srun", 4, 2)),
        (SRUN | {"PMI_SIZE": "4", "PMI_RANK": "2"}, Launch("srun", 4, 2)),
        (SRUN | {"PMI_SIZE": "16", "PMI_RANK": "9", "MPI_LOCALNRANKS": "4"}, Launch("mpirun", 16, 9)),
        (SRUN | {"OMPI_COMM_WORLD_SIZE": "3", "OMPI_COMM_WORLD_RANK": "1"}, Launch("mpirun", 3, 1)),
        (SRUN | {"MPI_LOCALNRANKS": "2", "PMI_ID": "1"}, Launch("the launcher", None, 1)),  # mpiexec -pmi-port
        (SRUN | {"SLURM_STEP_ID": "4294967290"}, Launch()),  # salloc's shell
        (SRUN | {"PQRAAA_MPI": "0"}, Launch()),
        ({"PMIX_RANK": "5"}, Launch("the launcher", None, 5)),
        ({"PQRAAA_MPI": "1"}, Launch("the launcher", None, 0)),
    ],
)
def test_the_launcher_is_read_from_the_environment(environment, variables, expected):
    environment.update(variables)
    assert launch.detect() == expected


def test_ranks_get_one_thread_unless_the_user_chose(environment):
    environment.clear()
    launch.limit_threads(Launch())
    assert not environment
    launch.limit_threads(Launch("mpirun", 2, 0))
    assert environment["OPENBLAS_NUM_THREADS"] == "1"
    environment.clear()
    environment["OMP_NUM_THREADS"] = "4"
    launch.limit_threads(Launch("mpirun", 2, 0))
    assert environment == {"OMP_NUM_THREADS": "4"}
