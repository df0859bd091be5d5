"""Locks, odd names and network file systems."""

import errno
import fcntl
import os
from pathlib import Path

import h5py
import launching
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pqraaa
from pqraaa.sources.files import open_samples

Z = np.linspace(0, 1, 30)
F = 1 / np.add.outer(Z, [1.0, 2.0, 3.0])
WAYS = [{}, {"locking": False}, {"locking": True}, {"locking": "best-effort"}, {"mode": "r+"}]


@pytest.fixture
def samples(tmp_path):
    with h5py.File(tmp_path / "samples.h5", "w") as file:
        file.update({"z": Z, "F": F})
    return tmp_path / "samples.h5"


@pytest.fixture
def result(tmp_path):
    pqraaa.fit(Z, F).save(tmp_path / "result.h5")
    return tmp_path / "result.h5"


@pytest.mark.parametrize("way", WAYS, ids=str)
def test_the_user_has_the_same_file_open(samples, result, way):
    with h5py.File(result, **way) as file:
        assert_array_equal(pqraaa.load(result).weights, file["weights"])
    earlier = open_samples(samples)
    with h5py.File(samples, **way) as file:
        for source in (earlier, open_samples(samples)):
            assert_array_equal(source.sample(Z, np.arange(3)), file["F"])


def test_samples_that_are_rewritten_are_not_mixed_with_the_old(samples):
    source = open_samples(samples)
    with h5py.File(samples, "w") as file:
        file.update({"F": 2 * F, "z": 2 * Z, "more": Z})
    with pytest.raises(pqraaa.InputError, match="has changed"):
        source.sample(Z, np.arange(3))


def test_locks_that_are_demanded_and_fail(samples, result):
    for path, command in [(result, ["info"]), (samples, ["fit", "-o", result, "--force"])]:
        with path.open("r+b") as held:
            fcntl.flock(held, fcntl.LOCK_EX)
            ended = launching.pqraaa(*command, path, env={"HDF5_USE_FILE_LOCKING": "TRUE"})
            assert (ended.returncode, "damaged" in ended.stderr) == (2, False)
            assert "HDF5_USE_FILE_LOCKING" in ended.stderr
    with result.open("r+b") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        pqraaa.load(result)


def test_a_folder_whose_name_is_not_utf8(cli, tmp_path, monkeypatch):
    folder = tmp_path / os.fsdecode("Messdaten-Größe".encode("latin-1"))
    folder.mkdir()
    monkeypatch.chdir(folder)
    assert cli("init", "model").returncode == 0
    result = folder / "model.h5"
    for command in [
        ("run", "model.toml", "--set=source.args.count=50"),
        ("info", result),
        ("validate", result),
        ("export", result, "-o", folder / "r.mat"),
        ("eval", result, "--at=1.5", "-o", folder / "values.h5"),
        ("plot", result, "-o", folder / "r.png"),
        ("doctor",),
    ]:
        ended = cli(*command)
        assert ended.returncode == 0, ended.stderr


def test_nfs_reports_the_failure_of_a_link_that_worked(cli, samples, monkeypatch):
    link = os.link

    def repeated(*names):
        link(*names)
        raise OSError(errno.EEXIST, "File exists")

    monkeypatch.setattr(os, "link", repeated)
    assert cli("fit", samples, "-o", "a.h5").returncode == 0
    assert [path.name for path in Path().glob("a.*")] == ["a.h5"]
