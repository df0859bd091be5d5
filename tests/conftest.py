import subprocess

import pytest
from hypothesis import settings

from pqraaa.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--slurm", action="store_true", help="submit the job templates to the SLURM that sbatch reaches")


def pytest_configure(config):
    config.addinivalue_line("markers", "slurm: submits real jobs, so it runs only with --slurm")
    config.addinivalue_line("markers", "launches: starts an mpiexec of its own")


def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.get_closest_marker("slurm") and not config.getoption("--slurm"):
            item.add_marker(pytest.mark.skip(reason="needs --slurm"))


@pytest.fixture(autouse=True, scope="session")
def state_folder(tmp_path_factory):
    """Jobs keep the user's key there, and must not find or make the real one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture
def comm():
    """The world, for tests marked `mpi`. Imported here, since a process that has joined MPI cannot start mpiexec."""
    from mpi4py import MPI

    return MPI.COMM_WORLD


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, in an empty folder: `cli("info", "a.h5").returncode`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return subprocess.CompletedProcess(arguments, status, *capsys.readouterr())

    return run
