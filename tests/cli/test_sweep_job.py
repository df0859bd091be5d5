"""`kind = "solver"` in one process."""

import shutil

import numpy as np
import pytest
from sweep_folder import COMMAND, FUNCTION, SweepFolder, has_ended, wait_until

import pqraaa
from pqraaa.adaptive.external import Command
from pqraaa.cli.config import read_config


def test_the_shipped_example(cli):
    assert cli("init", "sweep").stdout.split() == ["sweep.toml", "sweep.py"]
    assert cli("init", "sweep.sbatch").returncode == cli("run", "sweep.toml").returncode == 0
    h, z = 1 / 2001, np.linspace(1, 30, 300)[:, None]
    angle = 2 * np.arcsin(h / 2 * np.sqrt(z**2 + 0.1j * z))  # the difference equation's Green's function
    low, high = (extreme(np.arange(1, 2001), 601) for extreme in (np.minimum, np.maximum))
    exact = h * np.sin(low * angle) * np.sin((2001 - high) * angle) / (np.sin(angle) * np.sin(2001 * angle))
    assert (np.abs(pqraaa.load("sweep.h5")(z.ravel()) - exact) <= 1e-6 * np.abs(exact).max(axis=0)).all()


def test_a_program_from_dry_run_to_plot(cli, tmp_path):
    job = SweepFolder(tmp_path)
    assert "makes no solve" in cli("run", job.config, "--dry-run").stdout
    assert not job.started()
    assert not job.store.exists()
    ended = cli("run", job.config)
    assert (ended.returncode, "error estimated at" in ended.stderr) == (0, True)
    job.check()
    solves = job.started()
    assert set(solves) == set(job.stored()) == set(pqraaa.load(job.result).sample_points)
    assert len(list(job.store.glob("run-*/log.txt"))) == len(solves)
    assert "(estimated)" in cli("info", job.result).stdout
    assert "nothing to do" in cli("run", job.config, "--resume").stderr
    assert cli("plot", job.result, "--columns", "0:3", "-o", "a.png").returncode == 0
    assert job.started() == solves
    ended = cli("validate", job.result, "--points", 4)
    assert (ended.returncode, "4 new solve(s)" in ended.stderr) == (0, True)
    assert len(set(job.started())) == len(job.started()) == len(solves) + 4
    assert pqraaa.validate(job.result, pqraaa.load_source(job.config), points=1)


def test_the_result_of_another_runs_nothing(cli, tmp_path, monkeypatch):
    job = SweepFolder(tmp_path)
    assert cli("run", job.config, "--set=source.max_solves=4").returncode == 3
    job.config.unlink()
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "another user"))
    ended = cli("validate", shutil.copy(job.result, "copy.h5"))
    assert (ended.returncode, "--trust" in ended.stderr, len(job.started())) == (2, True, len(job.stored()))


def test_the_store_serves_other_tolerances_and_bands_but_no_other_source(cli, tmp_path):
    job = SweepFolder(tmp_path, f'{FUNCTION}\ninputs = ["mesh"]')
    (job.folder / "mesh").write_text("coarse")
    again = ["run", job.config, "--resume", "--force"]
    assert cli(*again, "--set=fit.max_solves=5").returncode == 3
    assert cli(*again, "--set=fit.rtol=1e-9", "--set=source.accuracy=1e-14").returncode == 0
    job.check(1e-9)
    assert cli(*again, "--set=grid.start=3", "--set=grid.stop=8").returncode == 0
    job.check(z=np.linspace(3, 8, 300))
    assert sorted(job.started(), key=abs) == sorted(job.stored(), key=abs)

    (job.folder / "mesh").write_text("fine")
    ended, before = cli(*again), job.stored()
    assert (ended.returncode, f"file {job.folder / 'mesh'} (was" in ended.stderr) == (2, True)
    assert "earlier-1" in cli("run", job.config, "--force").stderr
    assert len(list(job.store.glob("earlier-1/solve-*.npz"))) == len(before)
    assert len(job.started()) == len(before) + len(job.stored())


def test_a_circle(cli, tmp_path):
    job = SweepFolder(tmp_path, grid='center = "3-1j"\nradius = 1')
    assert cli("run", job.config).returncode == cli("validate", job.result).returncode == 0
    job.check(z=3 - 1j + np.exp(1j * np.linspace(0, 7, 300)))
    assert np.allclose(np.abs(np.array(job.started()) - (3 - 1j)), 1)
    assert "outside" not in cli("eval", job.result, "--at", "3", "3-2j", "2-1j").stderr


@pytest.mark.parametrize(
    ("source", "fault", "said"),
    [
        (COMMAND, "raise", "status 1 after saying 'RuntimeError: the matrix is singular'"),
        (COMMAND, "nan", "holds nan"),
        (COMMAND, "short", "shape (11,)"),
        (COMMAND, "silent", "did not write solution"),
        (FUNCTION, "raise", "singular (at "),
    ],
)
def test_a_failed_solve_is_named_and_loses_nothing(cli, tmp_path, monkeypatch, source, fault, said):
    job = SweepFolder(tmp_path, source)
    monkeypatch.setenv("FAULT", f"{fault}:4")
    ended = cli("run", job.config)
    message = ended.stderr.splitlines()[-1]
    assert (ended.returncode, job.stored()) == (1, job.started()[:4])
    assert said in message
    assert f"z = {job.started()[4].real:.12g}" in message
    assert source == FUNCTION or any(str(log) in message for log in job.store.glob("run-*/log.txt"))


def test_a_timeout_ends_the_programs_children_too(cli, tmp_path, monkeypatch):
    job = SweepFolder(tmp_path, f"{COMMAND}\ntimeout = 1")
    monkeypatch.setenv("FAULT", "hang")
    ended = cli("run", job.config)
    assert (ended.returncode, "timeout of 1 s" in ended.stderr) == (1, True)
    wait_until(lambda: has_ended(job.waiting()))


def test_no_output_of_an_earlier_attempt_is_read(tmp_path):
    assert Command(["sh", "-c", "echo 1 >out"], tmp_path, "out", lambda path: path.read_text())(2.0) == "1\n"
    with pytest.raises(pqraaa.SolveError, match="did not write"):
        Command(["true"], tmp_path, "out", lambda path: path.read_text())(2.0)


def test_paths_and_placeholders(tmp_path):
    words = '["./run", "--mesh=job.toml", "data", "data/", "{config_folder}/new", "{z}", "{re},{im}", "{x}", "{out}"]'
    job = SweepFolder(tmp_path, f"command = {words}")
    (job.folder / "data").mkdir()
    command, here = Command(read_config(job.config).source["command"], tmp_path, "u", print), job.folder
    assert command.filled_in(complex(0.1 + 0.2, -2), tmp_path) == [
        *(f"{here}/run", f"--mesh={here}/job.toml", "data", f"{here}/data/", f"{here}/new"),
        *("0.30000000000000004-2.0j", "0.30000000000000004,-2.0", "{x}", f"{tmp_path}/u"),
    ]


@pytest.mark.parametrize(
    ("source", "option", "said"),
    [
        ('command = ["./absent", "{z}", "{out}"]', "", "absent does not exist"),
        ('command = ["./job.toml", "{z}", "{out}"]', "", "is not executable"),
        ('command = "solver {z} {out}"', "", "a list of texts"),
        ('command = ["true", "{out}"]', "", "not told the point"),
        ('command = ["true", "{re}", "{out}"]', "grid.stop=1+2j", "{im}"),
        ('command = ["true", "{z}"]', "", "add {out}"),
        (COMMAND, "source.output=../all.txt", "own folder"),
        (COMMAND, "source.ranks_per_solve=2", "is for a function"),
        (f"{COMMAND}\n{FUNCTION}", "", "exactly one"),
        (FUNCTION, "source.timeout=3", "needs source.command"),
        (FUNCTION, "source.args.size=3", "size"),
        (FUNCTION, "source.ranks_per_solve=2", "multiple of 2"),
        (FUNCTION, "source.accuracy=0.1", "source.accuracy must"),
        (f"{FUNCTION}\nmax_solves = 9", "fit.max_solves=8", "keep one"),
        (FUNCTION, "grid.stop=0.5", "grid: stop"),
        (FUNCTION, "checkpoint.path=job.toml", "name a folder"),
    ],
)
def test_bad_input_costs_no_solve(cli, tmp_path, source, option, said):
    job = SweepFolder(tmp_path, source)
    for dry in ([], ["--dry-run"]):
        ended = cli("run", job.config, *dry, *[f"--set={option}"] * bool(option))
        assert (ended.returncode, job.started(), job.store.exists()) == (2, [], False)
        assert said in ended.stderr
