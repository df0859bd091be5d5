"""Jobs under a real mpiexec that are killed, starved of disk or started wrongly. A hang fails the time limit."""

import sys

import launching
import pytest

import pqraaa

pytestmark = pytest.mark.launches

EVERY_BLOCK = ["--set", "checkpoint.every=1e-9"]


def run(job, *options, ranks, fault="", **more):
    return launching.pqraaa("run", "job.toml", *options, ranks=ranks, cwd=job.folder, env={"FAULT": fault}, **more)


@pytest.mark.parametrize(
    ("moment", "before", "after"), [("10", 2, 1), ("450", 2, 3), ("merge", 3, 2), ("write", 2, 4), ("written", 2, 1)]
)
def test_kill_9_then_resume_on_another_number_of_ranks(job, moment, before, after):
    assert run(job, *EVERY_BLOCK, ranks=before, fault=f"kill:{moment}").returncode not in (0, 3)
    assert job.result.exists() == (moment == "written")
    ended = run(job, "--resume", ranks=after)
    assert ended.returncode == 0, ended.stderr
    job.check()
    assert (job.times_sampled() - 1).clip(0).sum() <= before * job.model["BLOCK"]  # the block that each rank was in
    assert not job.leftovers()


def test_a_signal_to_one_rank_stops_all(job):
    ended = run(job, ranks=3, fault="SIGUSR1:450")
    assert ended.returncode == 75
    assert ended.stderr.count("stopped by SIGUSR1") == 1
    assert run(job, "--resume", ranks=2).returncode == 0
    job.check()
    assert job.times_sampled().max() == 1


@pytest.mark.parametrize(
    ("fault", "options", "message"),
    [
        ("raise:450", [], "failed on rank 1: ArithmeticError: the solver diverged"),
        ("stuck:300", [], "failed on rank 1: ArithmeticError: the solver diverged"),
        ("full:40000", [], "cannot write"),
        ("full:2000", EVERY_BLOCK, "cannot write a checkpoint"),
        ("kill:450", [], None),
    ],
)
def test_a_fault_ends_the_job_and_leaves_an_earlier_result_alone(job, fault, options, message):
    job.result.write_text("earlier")
    ended = run(job, "--force", *options, ranks=2, fault=fault, timeout=60)
    assert ended.returncode not in (0, 3, 75)
    assert job.result.read_text() == "earlier"
    assert not list(job.folder.rglob("*.partial"))
    if message:
        assert (ended.returncode, ended.stderr.count(message)) == (1, 1)
        assert "Traceback" not in ended.stderr


def test_two_jobs_aimed_at_one_output(job):
    command = [sys.executable, "-m", "pqraaa", "run", "job.toml", "--force", *EVERY_BLOCK, "--set"]
    racing = [
        launching.start([*command, f"fit.rtol={rtol}"], ranks=2, cwd=job.folder, env={"FAULT": "slow:0.02"})
        for rtol in (1e-5, 1e-9)
    ]
    assert [launching.finish(process).returncode for process in racing] == [0, 0]
    job.check(rtol=pqraaa.load(job.result).report.rtol)


def test_bad_input_gives_one_message_on_several_ranks(job):
    for options, message in [(["--set", "fit.rtol=7"], "fit.rtol must be"), (["--nonsense"], "unrecognized")]:
        ended = run(job, *options, ranks=3)
        assert (ended.returncode, ended.stderr.count(message)) == (2, 1)


def test_a_launcher_that_mpi_did_not_join_is_refused(job):
    srun = {"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "0"}
    ended = launching.pqraaa("run", "job.toml", cwd=job.folder, env=srun)
    assert (ended.returncode, job.result.exists()) == (2, False)
    assert "--mpi=pmi2" in ended.stderr
    ended = launching.pqraaa("doctor", cwd=job.folder, env=srun)
    assert ended.returncode == 1
    assert "MISMATCH" in ended.stdout


def test_doctor(job):
    unset = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "")
    ended = launching.pqraaa("doctor", ranks=2, cwd=job.folder, env=unset)
    assert ended.returncode == 0
    assert "2 rank(s), 2 BLAS thread(s)" in ended.stdout
    assert "they agree" in ended.stdout
    ended = launching.pqraaa("doctor", "-o", "missing", ranks=2, cwd=job.folder)
    assert ended.returncode == 1
    assert "does not exist" in ended.stdout


def test_the_mpirun_script(job):
    launching.pqraaa("init", "mpirun", cwd=job.folder)
    ended = launching.finish(launching.start(["./mpirun.sh", 2, job.config], cwd=job.folder))
    assert ended.returncode == 0, ended.stderr
    job.check()
    assert pqraaa.load(job.result).report.n_ranks == 2
