"""The job templates under a real SLURM, from a folder with spaces in its name."""

import shutil
import sys
import time

import launching
import pytest
from sweep_folder import SweepFolder

import pqraaa
from pqraaa.cli.commands.init import shipped

pytestmark = pytest.mark.slurm


def command(job, *words, env=None):
    return launching.finish(launching.start(words, cwd=job.folder, env=env), 90)


def submit(job, template, *arguments, options=("--ntasks=2",), env=None):
    script = shutil.copy(shipped()[template], job.folder)
    ended = command(job, "sbatch", "--parsable", *options, script, *arguments, env=env)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout.strip().partition(";")[0]


def wait_until(job, condition):
    deadline = time.monotonic() + launching.TIME_LIMIT
    while not condition():
        assert time.monotonic() < deadline, logs(job)
        time.sleep(0.2)


def states(job, number):
    return set(command(job, "squeue", "--noheader", "--states=all", "--format=%T", "--jobs", number).stdout.split())


def wait_for_success(job, number):
    wait_until(job, lambda: not states(job, number) & {"PENDING", "RUNNING", "COMPLETING"})
    assert states(job, number) == {"COMPLETED"}, logs(job)


def logs(job):
    return "".join(path.read_text() for path in job.folder.glob("slurm-*.out"))


def test_one_node_and_a_dependent_validation(job):
    fit = submit(job, "single-node", job.config)
    check = submit(job, "validate", job.result, options=["--ntasks=2", f"--dependency=afterok:{fit}"])
    wait_for_success(job, fit)
    job.check()
    assert pqraaa.load(job.result).report.n_ranks == 2
    wait_for_success(job, check)
    assert (job.folder / "job.png").read_bytes().startswith(b"\x89PNG")


def test_many_nodes(job):
    (job.folder / "first.sh").write_text("unset SLURM_NTASKS SLURM_NPROCS")  # as in SLURM 23.02.3
    options, env = ["--nodes=1", "--ntasks-per-node=3"], {"BASH_ENV": "./first.sh"}
    wait_for_success(job, submit(job, "multi-node", job.config, options=options, env=env))
    assert "no estimate" not in logs(job)
    job.check()
    assert pqraaa.load(job.result).report.n_ranks == 3


def test_arrays_over_tolerances_and_over_configs(job):
    other = shutil.copy(job.config, job.folder / "other job.toml")
    tolerances = submit(job, "array", job.config, "1e-4", "1e-9", options=["--array=0-1"])
    configs = submit(job, "array", job.config, other, options=["--array=0-1"])
    wait_for_success(job, tolerances)
    wait_for_success(job, configs)
    for name, rtol in [("job-1e-4.h5", 1e-4), ("job-1e-9.h5", 1e-9), ("job.h5", 1e-8), ("other job.h5", 1e-8)]:
        job.check(job.folder / name, rtol)
        assert pqraaa.load(job.folder / name).report.rtol == rtol


def test_a_preemptible_job_checkpoints_requeues_itself_and_finishes(job):
    number = submit(job, "preemptible", job.config, env={"FAULT": "slow:0.25"})
    wait_until(job, lambda: job.times_sampled().any())
    command(job, "scancel", "--signal=USR1", number)
    wait_until(job, lambda: states(job, number) == {"PENDING"})
    assert "stopped by SIGUSR1" in logs(job)
    # SLURM would hold the job for two minutes, but refuses one that starts in the second in which it was ended.
    time.sleep(3)
    command(job, "scontrol", "update", f"JobId={number}", "StartTime=now")
    wait_for_success(job, number)
    assert "resuming with" in logs(job)
    job.check()
    assert job.times_sampled().max() == 1
    assert not job.leftovers()


def test_the_time_limit_is_read_from_slurm(job):
    program = "from pqraaa.cli.stopping import seconds_left; print(seconds_left(None, 60))"
    ended = command(job, "srun", "--ntasks=1", "--mem=500M", "--time=10", "python", "-c", program)
    assert 400 < float(ended.stdout) <= 540


def test_srun_without_the_right_mpi_flag_is_refused(job):
    ended = command(job, "srun", "--ntasks=2", "--mem=1G", "--mpi=none", "pqraaa", "run", "job.toml")
    assert (ended.returncode, ended.stderr.count("--mpi=pmi2"), job.result.exists()) == (2, 1, False)


def test_ranks_start_mpi_programs_of_their_own(job):
    launchers = ["", " ".join(launching.mpiexec(2)), "srun --mpi=pmi2 --ntasks=2"]
    program = [sys.executable, launching.ROOT / "tests/parallel/parent.py", *launchers]
    ended = command(job, "srun", "--ntasks=2", "--mem=1G", "--mpi=pmi2", *program)
    assert ended.stdout.splitlines() == ["1 2 2"] * 2, ended.stderr


def test_the_signal_ends_a_sources_child_too(job):
    shutil.copy(launching.ROOT / "tests/cli/parent_model.py", job.folder)
    factory = "--set=source.factory=parent_model.py:Checked"
    number = submit(job, "single-node", job.config, factory, env={"HANG": "400"})
    wait_until(job, (job.folder / "waiting").exists)
    command(job, "scancel", "--signal=USR1", number)
    wait_until(job, lambda: not states(job, number) & {"RUNNING", "COMPLETING"})
    assert "ExitCode=75:0" in command(job, "scontrol", "show", "job", number).stdout, logs(job)
    assert list(job.checkpoint.iterdir())


def test_a_job_for_each_task_is_refused(job):
    for rank in "01":
        shutil.copy(job.config, job.folder / f"j{rank}.toml")
    ended = command(job, "srun", "-n2", "--mem=1G", "--mpi=pmi2", "sh", "-c", "pqraaa run j$SLURM_PROCID.toml")
    assert (ended.returncode, ended.stderr.count("PQRAAA_MPI=0")) == (2, 1)


def test_jobs_from_an_interactive_shell(job):
    typed = [
        "nohup pqraaa run job.toml -o nohup.h5 </dev/null",
        "srun --overlap pqraaa run job.toml -o srun.h5 </dev/null",
        "sbatch --parsable --mem=1G --wrap 'pqraaa run job.toml' >number",
    ]
    # The other task stands for a shell that ends at once, for want of input.
    shell = ["srun", "-n2", "--mem=2G", "--mpi=pmi2", "--pty", "sh", "-c", f"[ -t 0 ] || exit 0; {'; '.join(typed)}"]
    command(job, "python", "-c", "import pty, sys; pty.spawn(sys.argv[1:])", *shell)
    wait_for_success(job, (job.folder / "number").read_text().strip().partition(";")[0])
    assert [pqraaa.load(job.folder / f"{name}.h5").report.n_ranks for name in ("nohup", "srun", "job")] == [1, 2, 1]


def test_mpiexec_over_a_port_in_an_allocation(job):
    ended = command(job, "salloc", "-n2", "--mem=1G", *launching.mpiexec(2), "-pmi-port", "pqraaa", "run", "job.toml")
    assert ended.returncode == 0, ended.stderr
    assert pqraaa.load(job.result).report.n_ranks == 2


def test_a_sweep_is_stopped_in_a_solve_requeues_itself_and_finishes(tmp_path):
    job = SweepFolder(tmp_path)
    (job.folder / "first.sh").write_text('[ "${SLURM_RESTART_COUNT:-0}" = 0 ] || unset FAULT')
    number = submit(job, "sweep.sbatch", job.config, env={"FAULT": "hang:6", "BASH_ENV": str(job.folder / "first.sh")})
    wait_until(job, (job.folder / "waiting").exists)
    command(job, "scancel", "--signal=USR1", number)
    wait_until(job, lambda: states(job, number) == {"PENDING"})
    assert "stopped by SIGUSR1" in logs(job)
    stored, before = set(job.stored()), len(job.started())
    assert len(stored) >= before - 2
    time.sleep(3)
    command(job, "scontrol", "update", f"JobId={number}", "StartTime=now")
    wait_for_success(job, number)
    job.check()
    assert not stored & set(job.started()[before:])
