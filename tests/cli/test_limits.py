"""`[limits]`: jobs that are short of memory or of disk."""

import errno
import os
import resource
import shutil
import signal
from pathlib import Path

import launching
import pytest
from numpy.testing import assert_array_equal
from sweep_folder import FUNCTION, SweepFolder

import pqraaa
from pqraaa.cli import disks, keys
from pqraaa.cli.config import byte_count
from pqraaa.parallel.memory import Gauge
from pqraaa.parallel.mounts import Mount
from pqraaa.storage import scratch

MIB = 2**20
TIGHT = "--set=limits.memory=1000MiB"


@pytest.fixture
def spills(monkeypatch):
    """Leaves a job under `TIGHT` just enough to work in, and lists the sizes of its scratch writes."""
    import scipy.linalg  # noqa: F401  # or the job sets memory aside for it

    monkeypatch.setattr(Gauge, "in_use", lambda _: 970 * MIB)
    found, write_at = [], scratch.write_at
    monkeypatch.setattr(scratch, "write_at", lambda *args: (found.append(len(args[2])), write_at(*args)))
    handler = signal.getsignal(signal.SIGTERM), signal.getsignal(signal.SIGUSR1)
    yield found
    signal.signal(signal.SIGTERM, handler[0])
    signal.signal(signal.SIGUSR1, handler[1])


def full(*arguments):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize(
    ("given", "n_bytes"),
    [(6e8, 6e8), (10**9, 1e9), ("6e8", 6e8), ("2GiB", 2**31), ("2G", 2**31), ("1.5 gb", 1.5e9), ("512Mi", 2**29)],
)
def test_sizes(given, n_bytes):
    assert byte_count(given, Path()) == n_bytes


@pytest.mark.parametrize("given", [0, -1, True, float("inf"), [], "", "0G", "-2G", "2 gallons", "GiB", "9" * 400])
def test_what_is_no_size(given):
    with pytest.raises(keys.Expected):
        byte_count(given, Path())


def test_a_limit_changes_neither_the_result_nor_its_config(run, job, spills):
    assert run().returncode == 0
    expected = pqraaa.load(job.result)
    assert not spills
    told = run(TIGHT, "--dry-run", "--force", "--set=limits.scratch=.")
    ended = run(TIGHT, "--force", "--set=limits.scratch=.")
    (story,) = (line for line in ended.stderr.splitlines() if "go to a scratch file" in line)
    assert story in told.stderr
    assert float(story.split("about ")[1].split()[0]) * 1024 == pytest.approx(sum(spills), rel=0.5)
    found = pqraaa.load(job.result)
    assert_array_equal(found.support_values, expected.support_values)
    assert_array_equal(found.weights, expected.weights)
    assert found._layout.config == expected._layout.config


@pytest.mark.parametrize(("before", "after"), [([TIGHT], []), ([], [TIGHT])])
def test_a_job_resumes_under_another_limit(run, job, spills, before, after):
    assert run(*before, fault="SIGTERM:250").returncode == 75
    assert "resuming with" in run(*after, "--resume").stderr
    job.check()
    assert spills and not job.leftovers()


@pytest.mark.parametrize(
    ("options", "free", "message"),
    [
        (["--set=limits.memory=900MiB"], 10**9, "a rank before its first sample, but has 900.0 MiB a rank"),
        (["--set=limits.memory=970.2MiB"], 10**9, "a rank even with a scratch file"),
        (["--set=limits.memory=975MiB", "--set=fit.method=sv-aaa"], 10**9, 'a rank for method = "sv-aaa"'),
        (["--set=limits.scratch=absent"], 10**9, "limits.scratch: cannot write in"),
        ([], 50_000, "for the result, but the disk of"),
        (["--set=checkpoint.every=60"], 150_000, "for checkpoints, but"),
        ([TIGHT, "--set=limits.scratch=."], 150_000, "for scratch files, but"),
    ],
)
def test_a_run_and_a_dry_run_refuse_alike(run, job, spills, monkeypatch, options, free, message):
    usage = shutil.disk_usage(job.folder)._replace(free=free)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    ended, told = run(*options), run(*options, "--dry-run")
    assert (ended.returncode, told.returncode) == (2, 2)
    assert message in ended.stderr
    assert ended.stderr.splitlines()[-1] == told.stderr.splitlines()[-1]
    assert not job.result.exists() and not job.leftovers()


def test_a_source_is_asked_only_for_the_columns_that_it_expects(run, job, spills):
    strict = """
Source.expect = lambda self, columns: setattr(self, "expected", set(columns))
lenient = Source.sample
Source.sample = lambda self, z, columns: lenient(self, z, columns) if self.expected >= set(columns) else 1 / 0
"""
    with (job.folder / "faulty_model.py").open("a") as model:
        model.write(strict)
    assert (run(TIGHT, "--dry-run").returncode, run(TIGHT).returncode) == (0, 0)
    job.check()


def test_a_temporary_folder_in_memory_is_passed_over(run, job, spills, monkeypatch):
    def mount_of(folder):
        return Mount(Path("/"), folder, "ext4" if folder == job.folder else "tmpfs", [])

    monkeypatch.setattr(disks, "mount_of", mount_of)
    assert f"scratch file in {job.folder}\n" in run(TIGHT).stderr


@pytest.mark.parametrize("writer", ["pqraaa.parallel.shared_file", "pqraaa.storage.scratch"])
def test_a_disk_that_fills_up_costs_no_finished_work(run, job, spills, monkeypatch, writer):
    write_at = scratch.write_at
    with monkeypatch.context() as patch:
        patch.setattr(f"{writer}.write_at", lambda *args: full() if len(spills) >= 3 else write_at(*args))
        ended = run(TIGHT)
    assert (ended.returncode, job.leftovers()) == (1, [job.checkpoint.name])
    assert "No space left" in ended.stderr and "run again with --resume" in ended.stderr
    assert "resuming with 600 columns" in run("--resume").stderr
    job.check()


def test_a_sweep_that_outgrows_its_limit_ends_with_its_solves_kept(cli, tmp_path, monkeypatch):
    sweep = SweepFolder(tmp_path, FUNCTION)
    monkeypatch.setattr(Gauge, "in_use", lambda _: 200 * MIB * len(list(sweep.store.glob("*.npz"))))
    ended = cli("run", sweep.config, TIGHT)
    assert (ended.returncode, "finished solve(s) are kept" in ended.stderr) == (2, True)
    monkeypatch.setattr(Gauge, "in_use", lambda _: 200 * MIB)
    assert "resuming with" in cli("run", sweep.config, TIGHT, "--resume").stderr
    sweep.check()


@pytest.mark.parametrize(("mebibytes", "status"), [(260, 2), (2000, 0)])
def test_under_ulimit_v(job, mebibytes, status):
    def ulimit():
        resource.setrlimit(resource.RLIMIT_AS, (mebibytes * MIB, mebibytes * MIB))

    one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    ended = launching.pqraaa("run", "job.toml", cwd=job.folder, env=one_thread, preexec_fn=ulimit, timeout=60)
    assert (ended.returncode, job.result.exists()) == (status, not status)
    assert ("(from ulimit -v)" in ended.stderr) == bool(status)
