"""`pqraaa fit` and `kind = "file"`."""

from pathlib import Path

import h5py
import launching
import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from scipy import io, sparse

import pqraaa

Z = np.linspace(-1, 1, 40)
BETWEEN = (Z[1:] + Z[:-1]) / 2


def exact(z):
    return 1 / np.add.outer(z, np.arange(2, 12).reshape(2, 5) + 1j)


def matrix(z):
    return sparse.coo_array([[1 / (z + 2), 0], [z, 3]])


def test_a_table_from_a_spreadsheet(cli):
    rows = (f"{z:.17g};{f.real:.17g};{f.imag:.17g}".replace(".", ",") for z, f in zip(Z, 1 / (Z - 2j), strict=True))
    Path("Messung 1.CSV").write_bytes("\r\n".join(["Prüfstand", "", "z;Re f;Im f", *rows]).encode("cp1252"))
    done = cli("fit", "Messung 1.CSV", "-o", "r.h5")
    assert done.returncode == 0 and "1 complex column" in done.stderr
    assert_allclose(pqraaa.load("r.h5").poles(), [2j], atol=1e-10)


def test_a_question_about_a_table_and_its_answer(cli):
    with Path("steps.txt").open("w") as file:
        for pole in (2j, 3j):
            h = 1 / (Z - pole)
            np.savetxt(file, np.c_[Z, 20 * np.log10(abs(h)), np.angle(h, deg=True)], header="f/kHz gain phase")
    refused = cli("fit", "steps.txt", "-o", "r.h5")
    assert refused.returncode == 2 and "Set block" in refused.stderr
    done = cli("fit", "steps.txt", "-o", "r.h5", "--block", "2", "--polar", "db-deg")
    assert done.returncode == 0 and "column 2 in dB at the phase column 3 in degrees" in done.stderr
    assert_allclose(pqraaa.load("r.h5").poles(), [3j], atol=1e-10)
    assert pqraaa.load("r.h5").labels.point_unit == "kHz"


@pytest.mark.parametrize("source", ['points = "z.txt"', "[grid]\nstart = -1\nstop = 1\ncount = 40"])
def test_a_config_gives_the_points_of_an_npy_file(cli, source):
    Path("job").mkdir()
    np.save("job/F.npy", np.moveaxis(exact(Z), 0, -1))
    np.savetxt("job/z.txt", Z)
    Path("job/a.toml").write_text(f'[source]\nkind = "file"\npath = "F.npy"\n{source}\n')
    assert cli("run", "job/a.toml").returncode == 0
    assert_allclose(pqraaa.load("job/a.h5")(BETWEEN), exact(BETWEEN), rtol=1e-9)


def test_single_precision_missing_values_and_repeated_points(cli):
    values = exact(np.r_[Z, Z[:3]]).astype(np.complex64)
    values[7, 1, 1] = np.nan
    io.savemat("a.mat", {"z": np.r_[Z, Z[:3]], "F": values})
    refused = cli("fit", "a.mat", "-o", "r.h5")
    assert refused.returncode == 2 and "nan_policy" in refused.stderr
    assert cli("fit", "a.mat", "-o", "r.h5", "--nan-policy", "omit").returncode == 0
    result = pqraaa.load("r.h5")
    assert (result.report.rtol, len(result.sample_points)) == (1e-5, 39)
    assert_allclose(result(Z), exact(Z), rtol=2e-5)


@pytest.mark.parametrize("expanded", [False, True])
def test_a_series_of_matrices(cli, expanded):
    z = np.arange(12.0)
    for k in range(12):
        io.mmwrite(f"A{k}.mtx", matrix(z[k]))
    np.save("z.npy", z)
    files = sorted(map(str, Path().glob("A*.mtx"))) if expanded else ["A*.mtx"]
    assert cli("fit", *files, "--points", "z.npy", "-o", "r.h5").returncode == 0
    assert_allclose(pqraaa.load("r.h5").matrix(2.5).toarray(), matrix(2.5).toarray(), rtol=1e-9)


@pytest.mark.parametrize("name", ["ring slot.s2p", "ntwk1.s2p", "tee.s3p"])
def test_touchstone(cli, name):
    path = Path(skrf.data.__file__).parent / name
    assert cli("fit", path, "-o", "r.h5", "--rtol", "1e-6").returncode == 0
    network = skrf.Network(path)
    assert_allclose(pqraaa.load("r.h5")(2j * np.pi * network.f), network.s, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.h5"], "missing.h5: no such file"),
        (["empty.csv"], "empty.csv: the file is empty"),
        (["ragged.txt"], "ragged.txt, line 2"),
        (["two.npz"], "Set points or values"),
        (["two.npz", "--points", "z.npy"], "names no file"),
        (["two.npz", "--points", "z", "--axis", "3"], "axis 3"),
        (["two.npz", "--points", "z", "--rtol", "-1"], "rtol"),
        (["two.npz", "--points", "z", "-o", "two.npz", "--force"], "is an input"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(cli, arguments, message):
    Path("empty.csv").touch()
    Path("ragged.txt").write_text("1 2 3\n2 3\n3 4 5\n")
    np.savez("two.npz", z=Z, f=np.exp(Z))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = cli("fit", "-o", "r.h5", *arguments)
    assert done.returncode == 2 and message in done.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.launches
def test_three_ranks_share_a_compressed_file(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["z"] = Z
        file.create_dataset("F", data=np.moveaxis(exact(Z), 0, 1), chunks=(2, 8, 2), compression="gzip")
    done = launching.pqraaa("fit", "a.h5", "-o", "r.h5", ranks=3, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("values from F") == 1
    assert_allclose(pqraaa.load(tmp_path / "r.h5")(BETWEEN), exact(BETWEEN), rtol=1e-9)
