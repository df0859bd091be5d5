"""Stopping and resuming, in one process. Ranks and kills are in test_faults.py."""

import signal

import pytest

from pqraaa.cli.stopping import seconds_from

EVERY_BLOCK = ["--set", "checkpoint.every=1e-9"]


@pytest.fixture(autouse=True)
def signals_as_they_were():
    handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGUSR1)}
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGUSR1"])
def test_a_signal_stops_at_a_checkpoint_and_nothing_is_repeated(run, job, name):
    ended = run(fault=f"{name}:250")
    assert (ended.returncode, job.result.exists()) == (75, False)
    assert f"stopped by {name}" in ended.stderr
    assert job.times_sampled().sum() == 260
    assert run("--resume").returncode == 0
    job.check()
    assert set(job.times_sampled()) == {1}
    assert not job.leftovers()


def test_a_time_limit_stops_the_job(run, job):
    assert run("--time-limit", "0.001").returncode == 75
    assert run("--resume").returncode == 0
    job.check()


def test_slurms_end_time_stops_the_job(run, monkeypatch):
    monkeypatch.setattr("time.time", lambda: 1_999_999_990.0)
    monkeypatch.setenv("SLURM_JOB_END_TIME", "2000000000")
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    assert "stopped by the time limit" in run().stderr


def test_resume_starts_afresh_without_a_checkpoint_and_accepts_its_own_result(run, job):
    assert run("--resume").returncode == 0
    assert "nothing to do" in run("--resume").stderr
    assert set(job.times_sampled()) == {1}
    assert run("--resume", "--set", "fit.rtol=1e-9").returncode == 2


def test_skeleton_sampling_resumes(run, job, monkeypatch):
    skeleton = ["--set", "fit.sampling=skeleton"]
    calls = iter(range(10**6))
    monkeypatch.setattr("pqraaa.cli.stopping.received", lambda: "SIGTERM" if next(calls) > 25 else None)
    assert run(*skeleton).returncode == 75
    monkeypatch.setattr("pqraaa.cli.stopping.received", lambda: None)
    ended = run(*skeleton, "--resume")
    assert "resuming with" in ended.stderr
    assert "probed, not certified" in ended.stdout
    job.check()


def test_a_checkpoint_of_another_job_is_refused_and_kept(run, job):
    run(fault="SIGTERM:250")
    model = job.folder / "faulty_model.py"
    original = model.read_text()
    assert "fit.rtol (was 1e-08, is 1e-09)" in run("--resume", "--set", "fit.rtol=1e-9").stderr
    assert "other values in column 0" in run("--resume", fault="shift:1e-6").stderr
    model.write_text(original + "# changed\n")
    ended = run("--resume")
    assert ended.returncode == 2
    assert "faulty_model.py" in ended.stderr
    model.write_text(original)
    assert run("--resume").returncode == 0
    assert set(job.times_sampled()) == {1}


def test_a_job_killed_before_its_first_piece_was_renamed_starts_afresh(run, job):
    run(fault="SIGTERM:10")
    (piece,) = job.checkpoint.iterdir()
    piece.rename(f"{piece}.0123abcd.partial")
    assert run("--resume").returncode == 0
    job.check()
    assert not job.leftovers()


def test_damaged_parts_are_redone(run, job):
    run(*EVERY_BLOCK, fault="SIGTERM:250")
    cut, flipped, emptied = (next(job.checkpoint.glob(f"*-{start}-{start + 20}-*")) for start in (0, 100, 200))
    cut.write_bytes(cut.read_bytes()[:500])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    emptied.write_bytes(b"")
    ended = run("--resume")
    assert (ended.returncode, ended.stderr.count("is damaged")) == (0, 3)
    job.check()
    assert (job.times_sampled() - 1).sum() == 60


@pytest.mark.parametrize(
    ("text", "seconds"), [("90", 90), ("2:05", 125), ("1:00:00", 3600), ("2-01:00:30", 176430), ("UNLIMITED", None)]
)
def test_times_as_slurm_writes_them(text, seconds):
    assert seconds_from(text) == seconds


def test_a_slurm_that_does_not_tell_its_time_limit(run, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("SLURM_JOB_END_TIME", raising=False)
    assert "give --time-limit" in run().stderr
    assert "give --time-limit" not in run("--force", "--time-limit=1:00:00").stderr
