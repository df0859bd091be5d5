"""Sources that start processes, or use MPI themselves."""

import os
import shutil
import signal
import sys
import time
from pathlib import Path

import launching
import pytest


@pytest.fixture
def start(job):
    """Start `pqraaa run` on a class of parent_model.py."""
    shutil.copy(Path(__file__).with_name("parent_model.py"), job.folder)

    def start(name, *options, file="parent_model.py", ranks=None, **env):
        command = [sys.executable, "-m", "pqraaa", "run", "job.toml", f"--set=source.factory={file}:{name}", *options]
        return launching.start(command, ranks=ranks, cwd=job.folder, env=env)

    return start


def succeeds(job, process):
    ended = launching.finish(process, 60)
    assert ended.returncode == 0, ended.stderr
    job.check()


def signal_all(job, process, number):
    """As SLURM does, once the source waits for its child."""
    deadline = time.monotonic() + 60
    while not (job.folder / "waiting").exists() and process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.02)
    os.killpg(process.pid, number)
    return launching.finish(process, 30)


@pytest.mark.parametrize(
    ("name", "number"),
    [("Checked", signal.SIGUSR1), ("Unchecked", signal.SIGTERM), ("KeptPool", signal.SIGTERM)],
)
def test_a_signal_that_ends_the_child_too_leaves_a_checkpoint(job, start, name, number):
    ended = signal_all(job, start(name, HANG="300"), number)
    assert ended.returncode == 75, ended.stderr
    assert f"stopped by {number.name} at a checkpoint" in ended.stderr
    succeeds(job, start(name, "--resume"))
    assert job.times_sampled()[:300].max() == 1


def test_a_signal_while_the_factory_waits_for_its_child(job, start):
    ended = signal_all(job, start("Meshing"), signal.SIGUSR1)
    assert ended.returncode == 75, ended.stderr


@pytest.mark.parametrize(("method", "file"), [("fork", "model.py"), ("spawn", "code.py"), ("forkserver", "a.b.py")])
def test_a_pool_of_workers(job, start, method, file):
    shutil.copy(job.folder / "parent_model.py", job.folder / file)
    succeeds(job, start("Pooled", file=file, METHOD=method))


@pytest.mark.launches
def test_a_source_starts_mpi_programs_unaided(job, start):
    succeeds(job, start("Launching", ranks=2, LAUNCHER=" ".join(launching.mpiexec(2))))


@pytest.mark.launches
def test_a_sources_own_message_is_left_alone(job, start):
    succeeds(job, start("Talking", ranks=2))
