"""One launcher, and a command of its own for each process."""

import shutil

import launching
import pytest

pytestmark = pytest.mark.launches


def each(job, line, ranks=2, **env):
    script = f"R=$PMI_RANK$OMPI_COMM_WORLD_RANK; {line}"
    return launching.finish(launching.start(["sh", "-c", script], ranks=ranks, cwd=job.folder, env=env), 60)


@pytest.mark.parametrize("line", ["pqraaa run $R/job.toml", "cd $R; pqraaa run job.toml"])
def test_different_jobs_are_refused_unless_each_runs_alone(job, line):
    for rank in "01":
        shutil.copytree(job.folder, job.folder / rank, ignore=shutil.ignore_patterns("0", "1"))
    ended = each(job, line)
    assert (ended.returncode, ended.stderr.count("PQRAAA_MPI=0")) == (2, 1)
    assert not list(job.folder.rglob("*.h5"))
    assert each(job, line, PQRAAA_MPI="0").returncode == 0
    for rank in "01":
        job.check(job.folder / rank / "job.h5")


def test_ranks_may_run_one_job_from_folders_of_their_own(job):
    assert each(job, "mkdir $R; cd $R; pqraaa run ../job.toml").returncode == 0
    job.check()


def test_a_serial_command_is_done_once_for_each_command_line(job, run):
    run()
    before = set(job.folder.iterdir())
    ended = each(job, "pqraaa export job.h5 -o same.npz", ranks=3)
    assert (ended.returncode, ended.stdout.count("same.npz")) == (0, 1)
    assert each(job, "pqraaa export job.h5 -o $R.npz").returncode == 0
    assert {path.name for path in set(job.folder.iterdir()) - before} == {"same.npz", "0.npz", "1.npz"}


def test_a_rank_that_waits_alone_names_the_way_out(job):
    program = (
        "from pqraaa.parallel import launch; launch._JOIN_SECONDS = 0.1; "
        "launch.join(launch.detect()); import mpi4py.MPI as m; m.COMM_WORLD.Barrier()"
    )
    # Rank 1 comes only once rank 0 has spoken.
    line = f"[ $R = 0 ] && exec 2>said; until [ $R = 0 ] || [ -s said ]; do sleep 0.05; done; python -c '{program}'"
    assert each(job, line).returncode == 0
    assert "PQRAAA_MPI=0" in (job.folder / "said").read_text()
