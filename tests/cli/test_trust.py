"""A result alone never makes a command run code, and one's own results need no flag."""

import os
import shutil
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import launching
import pytest
import tomli_w
from fitted import write_job

import pqraaa
from pqraaa.cli import plugins, signature
from pqraaa.cli.kinds import split


@pytest.fixture
def made(cli, tmp_path, monkeypatch):
    """Run made/job.toml, whose code leaves a mark when it is imported. Unsigned is as from an earlier release."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    (tmp_path / "made").mkdir()
    monkeypatch.chdir(tmp_path / "made")
    write_job()
    code = Path("job.py").read_text().replace("self, n", "self, n, name=''")
    Path("job.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()\n{code}")

    def make(*options, signed=True, result="job.h5"):
        assert cli("run", "job.toml", "-o", result, *options).returncode == 0
        (tmp_path / "ran").unlink()
        if not signed:
            with h5py.File(result, "r+") as file:
                del file.attrs["signature"]

    return make


@pytest.fixture
def allowed(cli, tmp_path):
    """Validate, and return whether the code ran; all that is said must agree with that."""

    def validate(result="job.h5", *options):
        done = cli("validate", result, *options)
        if not (tmp_path / "ran").exists():
            assert done.returncode == 2
            assert all(word in done.stderr for word in ("names code to run", "--config", "--trust")), done.stderr
            return False
        (tmp_path / "ran").unlink()
        assert (done.returncode, 'running factory = "' in done.stderr) == (0, True), done.stderr
        return True

    return validate


def forge(result, output=None, **source):
    with h5py.File(result, "r+") as file:
        tables = tomllib.loads(file.attrs["config"])
        tables["source"] |= source
        tables["output"]["path"] = str(output or tables["output"]["path"])
        file.attrs["config"] = tomli_w.dumps(tables)


def test_a_signed_result_may_be_moved_and_copied_but_not_edited(made, allowed):
    made()
    pqraaa.load("job.h5").save("../copy.h5")
    forge("job.h5", args={"n": 12, "name": "other"})
    assert not allowed()
    Path("job.toml").unlink()
    assert allowed("../copy.h5")


def test_a_result_from_someone_else(made, allowed, cli, tmp_path, monkeypatch):
    made()
    Path("job.toml").rename("../mine.txt")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "another"))
    signature.sign("")
    assert not allowed()
    assert "job.py:Source" in cli("validate", "job.h5").stderr
    for options in (["--columns", "0"], ["--what", "columns"]):
        done = cli("plot", "job.h5", "-o", "a.svg", "--force", *options)
        assert (done.returncode, "--trust" in done.stderr) == (0, True)
    for command, *options in (["info"], ["eval", "--at", "0.5"], ["export", "-o", "a.npz"]):
        assert cli(command, "job.h5", *options).returncode == 0
    assert not (tmp_path / "ran").exists()
    assert allowed("job.h5", "--trust")
    assert not allowed()
    assert "running factory" in cli("plot", "job.h5", "-o", "b.svg", "--what", "columns", "--trust").stderr
    Path("../mine.txt").rename("mine.txt")
    assert allowed("job.h5", "--config", "mine.txt")


@pytest.mark.parametrize(
    ("override", "after_a_move"),
    [("fit.rtol=1e-5", True), ("source.args.n=5", True), ("source.args.name=other", False)],
)
def test_an_unsigned_result_needs_its_config(made, allowed, monkeypatch, tmp_path, override, after_a_move):
    (tmp_path / "out").mkdir()
    made("--set", override, signed=False, result="../out/a.h5")
    monkeypatch.chdir(tmp_path)
    assert allowed("out/a.h5")
    Path("out/a.h5").rename("b.h5")
    assert allowed("b.h5") == after_a_move
    Path("made/job.toml").unlink()
    assert not allowed("b.h5")


def test_a_module_is_vouched_for_by_the_current_folder_only_in_place(made, allowed, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path / "made")
    Path("job.py").write_text(Path("job.py").read_text().replace("self.n_columns = n", "self.n_columns = n; mark()"))
    Path("job.py").write_text("def mark(): " + Path("job.py").read_text())
    Path("job.py").rename("trusted_model.py")
    Path("job.toml").write_text(Path("job.toml").read_text().replace("job.py", "trusted_model"))
    made(signed=False, result=tmp_path / "a.h5")
    assert allowed("../a.h5")
    Path("../a.h5").rename("a.h5")
    assert not allowed("a.h5")


def test_a_config_vouches_only_for_its_own_code(made, allowed):
    made(signed=False)
    shutil.copy("job.py", "other.py")
    for factory in (f"{Path.cwd()}/other.py:Source", f"{Path.cwd()}/job.py:np", "builtins:dict"):
        forge("job.h5", factory=factory)
        assert not allowed()


@pytest.mark.parametrize("place", ["{made}/", "", "./", "~/unpacked/", "/proc/self/cwd/", "/dev/fd/../cwd/", "{link}/"])
def test_an_archive_cannot_vouch_for_itself(made, allowed, monkeypatch, tmp_path, place):
    made(signed=False)
    monkeypatch.chdir((tmp_path / "made").rename(tmp_path / "unpacked"))
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "link").symlink_to("/proc/self/cwd")
    place = place.format(made=tmp_path / "made", link=tmp_path / "link")
    Path("job.toml").write_text(Path("job.toml").read_text().replace("job.py", f"{place}job.py"))
    forge("job.h5", output=f"{place}job.h5", factory=f"{place}job.py:Source")
    assert not allowed()


def test_an_ordinary_link_is_a_place_like_any_other(made, allowed, tmp_path):
    made(signed=False)
    (tmp_path / "link").symlink_to("made")
    forge("job.h5", output=tmp_path / "link/job.h5", factory=f"{tmp_path}/link/job.py:Source")
    assert allowed()


def test_a_colleagues_folder_is_not_ones_own(made, allowed, monkeypatch):
    made()
    monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    assert not allowed()


def test_data_needs_no_trust_unless_its_kind_forgets_to_say_so(cli, monkeypatch):
    assert all(hasattr(plugins.module("kinds", name), "CODE") for name in plugins.names("kinds"))
    assert cli("init", "split").returncode == cli("run", "split.toml").returncode == 0
    Path("split.toml").unlink()
    assert cli("validate", "split.h5").returncode == 0
    monkeypatch.delattr(split, "CODE")
    assert "names code to run" in cli("validate", "split.h5").stderr


def test_a_home_that_cannot_be_written_fails_no_job(made, allowed, tmp_path):
    (tmp_path / "state").write_text("not a folder")
    made()
    assert allowed()


def test_jobs_that_start_at_once_get_one_private_key(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    with ThreadPoolExecutor(8) as pool:
        (only,) = set(pool.map(signature.sign, ["config"] * 8))
    assert signature.verify("config", only)
    assert [(path.name, path.stat().st_mode & 0o777) for path in (tmp_path / "pqraaa").iterdir()] == [("key", 0o600)]


@pytest.mark.launches
def test_three_ranks(made, tmp_path):
    assert launching.pqraaa("run", "job.toml", ranks=3).returncode == 0
    Path("job.toml").unlink()
    done = launching.pqraaa("validate", "job.h5", ranks=3)
    assert (done.returncode, done.stderr.count("running factory")) == (0, 1), done.stderr
    (tmp_path / "ran").unlink()
    done = launching.pqraaa("validate", "job.h5", ranks=3, env={"XDG_STATE_HOME": str(tmp_path / "another")})
    assert (done.returncode, done.stderr.count("--trust"), (tmp_path / "ran").exists()) == (2, 1, False)
