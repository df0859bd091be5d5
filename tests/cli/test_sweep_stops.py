"""Sweeps as processes of their own: on several ranks, stopped, killed and resumed."""

import os
import signal

import launching
import pytest
from sweep_folder import FUNCTION, SweepFolder, has_ended, wait_until

pytestmark = pytest.mark.launches


def resume(job, ranks=None, *options):
    """Finish the job, which must solve no stored point again."""
    stored, before = job.stored(), len(job.started())
    ended = launching.finish(job.start("--resume", *options, ranks=ranks))
    assert ended.returncode == 0, ended.stderr
    assert not set(job.started()[before:]) & set(stored)
    job.check()


def test_kills_lose_only_the_solves_under_way(tmp_path):
    job = SweepFolder(tmp_path, FUNCTION)
    for ranks, moment in [(2, 1), (3, 4), (1, 3), (2, 2)]:
        stored, before = set(job.stored()), len(job.started())
        assert launching.finish(job.start("--resume", fault=f"kill:{before + moment}", ranks=ranks)).returncode
        assert not set(job.started()[before:]) & stored
        assert len(set(job.started()[before:]) - set(job.stored())) <= ranks
    resume(job, 3)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 75), (signal.SIGKILL, -9)])
def test_the_program_ends_with_the_job(tmp_path, number, status):
    job = SweepFolder(tmp_path)
    process = job.start(fault="hang:4")
    sleeper = job.waiting()
    process.send_signal(number)
    assert launching.finish(process).returncode == status
    wait_until(lambda: has_ended(sleeper))
    assert job.stored() == job.started()[:-1]
    resume(job, 2)


def test_a_solve_that_outlasts_the_time_limit_is_ended(tmp_path):
    job = SweepFolder(tmp_path)
    ended = launching.finish(job.start("--time-limit=3", fault="hang:2"), 30)
    assert (ended.returncode, "stopped by the time limit" in ended.stderr) == (75, True)
    assert len(job.started()) <= len(job.stored()) + 1


def test_groups_of_ranks_stop_resume_and_validate(tmp_path):
    job = SweepFolder(tmp_path, f"{FUNCTION}\nranks_per_solve = 2")
    process = job.start(fault="hang:4", ranks=2)
    wait_until(lambda: len(job.started()) > 4)
    os.kill(job.waiting(), signal.SIGUSR1)  # the other rank waits for this one inside the solver
    assert launching.finish(process, 60).returncode == 75
    resume(job, 4)
    ended = launching.pqraaa("validate", job.result, ranks=4)
    assert ended.returncode == 0, ended.stderr
