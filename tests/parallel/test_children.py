import os
from pathlib import Path

import launching
import pytest

from pqraaa import child_environment

OWN = {
    "PATH": "/bin",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_orte_tmpdir_base": "/scratch",
    "OMPI_MCA_hwloc_base_binding_policy": "socket",
    "PMIX_MCA_gds": "hash",
    "PMI_DEBUG": "1",
    "SLURM_JOB_ID": "7",
    "SLURM_MPI_TYPE": "pmi2",
}


@pytest.mark.launches
def test_ranks_start_mpi_programs_of_their_own():
    ended = launching.python(Path(__file__).with_name("parent.py"), "", " ".join(launching.mpiexec(2)), ranks=2)
    assert ended.stdout.splitlines() == ["1 2"] * 2, ended.stderr


def test_the_users_settings_survive(monkeypatch):
    launchers = {"PMI_FD": "9", "PMI_SIZE": "4", "SLURM_STEP_ID": "0", "SLURM_NTASKS": "4", "SLURM_CPU_BIND": "0x1"}
    monkeypatch.setattr(os, "environ", OWN | launchers)
    assert child_environment().items() >= OWN.items()
    assert not child_environment().keys() & launchers


def test_a_lone_process_leaves_the_whole_allocation_to_its_child(monkeypatch):
    monkeypatch.setattr(os, "environ", OWN | {"SLURM_NTASKS": "8", "SLURM_PROCID": "0"})
    assert child_environment() == os.environ
