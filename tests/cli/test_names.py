"""Names, units and named matrices in `info`, `eval`, `export` and `load`."""

import argparse
import csv
import json
import re
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from labelled import NETWORK, F, network, save_named
from launching import ROOT
from numpy.testing import assert_allclose
from scipy import io

import pqraaa
from pqraaa import stored_fit
from pqraaa.cli.evaluating import evaluate_function
from pqraaa.cli.value_files import text_cell
from pqraaa.layout import Block


@pytest.fixture
def net(cli):
    save_named("net.h5", NETWORK, 2j * np.pi * F, network, shape=(2, 2))


def table(done):
    assert done.returncode == 0, done.stderr
    header, *rows = csv.reader(done.stdout.removeprefix("# ").splitlines())
    return header, np.array([[complex(cell) for cell in row] for row in rows])


def test_info_shows_names_and_the_band(cli, net):
    fields = dict(line.split(None, 1) for line in cli("info", "net.h5").stdout.splitlines())
    assert (fields["names"], fields["point_range"]) == ("S11, S12, S21, S22", "500 MHz to 4.5 GHz")
    shown = json.loads(cli("info", "net.h5", "--json").stdout)
    assert (shown["names"], shown["impedance"]) == (list(NETWORK.names), [50, 50])
    assert_allclose(shown["point_range"], [5e8, 4.5e9])


def test_decibels_at_frequencies(cli, net):
    done = cli("eval", "net.h5", "--at", "2.4GHz", "900 MHz", "1e6khz", "--columns", "s21,0", "--format", "db")
    header, rows = table(done)
    assert header == [
        "frequency [Hz]",
        "S21 magnitude [dB]",
        "S21 phase [deg]",
        "S11 magnitude [dB]",
        "S11 phase [deg]",
    ]
    assert (rows[:, 0].tolist(), done.stderr) == ([2.4e9, 9e8, 1e9], "")
    values = 10 ** (rows[:, 1::2] / 20) * np.exp(1j * np.pi / 180 * rows[:, 2::2])
    assert_allclose(values, network(2j * np.pi * rows[:, 0])[:, [2, 0]], rtol=1e-8)


def test_the_manuals_example(cli):
    s = network(2j * np.pi * F)[:, [0, 2, 1, 3]]  # the order of a two-port's file
    np.savetxt("filter.s2p", np.column_stack([F / 1e6, s.copy().view(float)]), header="MHz S RI R 50")
    lines = re.findall(r"^pqraaa (\w+ filter.*)", (ROOT / "docs/post-processing.md").read_text("utf-8"), re.MULTILINE)
    _, evaluated, _ = (cli(*line.split()) for line in lines)
    rows = table(evaluated)[1].real
    assert_allclose(10 ** (rows[:, 1::2] / 20), abs(network(2j * np.pi * np.array([2.4e9, 9e8]))[:, [2, 0]]), atol=1e-2)
    assert Path("filter.png").exists()


def test_a_bare_number_is_z_and_gets_a_hint(cli, net):
    done = cli("eval", "net.h5", "--at", "2.4e9")
    header, rows = table(done)
    assert header == ["z", *NETWORK.names]
    assert_allclose(rows[:, 1:], network(np.array([2.4e9])), rtol=1e-6)
    assert "as in 2.4e9Hz" in done.stderr
    assert cli("eval", "net.h5", "--at", "1e10j").stderr == ""
    assert "outside the sampled range (500 MHz to 4.5 GHz)" in cli("eval", "net.h5", "--at", "900mHz").stderr


def test_units_convert_to_that_of_the_table(cli):
    save_named("r.h5", pqraaa.Labels(names=("Z",), units=("Ω",), point_name="f", point_unit="GHz"))
    header, rows = table(cli("eval", "r.h5", "--at", "1.5", "1500MHz", "--format", "ma"))
    assert header == ["f [GHz]", "Z magnitude [Ω]", "Z phase [deg]"]
    assert_allclose(rows, [[1.5, 0.4, 0]] * 2)


def test_without_names_the_output_is_plain(cli):
    save_named("r.h5", pqraaa.Labels(), n=2)
    assert cli("eval", "r.h5", "--at", "1").stdout.startswith("# z,column_0,column_1\n1.0,")
    cli("eval", "r.h5", "--at", "1", "-o", "a.npz")
    assert set(np.load("a.npz")) == {"z", "values"}
    assert "have no unit" in cli("eval", "r.h5", "--at", "1Hz").stderr
    assert "have no names" in cli("eval", "r.h5", "--at", "1", "--columns", "S21").stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--at", "1mhz"], "joined to Hz"),
        (["--at", "1nm"], "joined to Hz"),
        (["--at", "1GHz", "--columns", "S31"], "the names are 'S11', 'S12'"),
        (["--at", "1GHz", "--format", "db", "-o", "a.npy"], "holds one"),
        (["--at", "1GHz", "--matrix", "S"], "no named matrices"),
    ],
)
def test_bad_input_is_refused(cli, net, options, message):
    done = cli("eval", "net.h5", *options)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr


def test_awkward_names_choose_their_columns_and_stay_text(cli):
    names = ("=1+1", "S(1,2)", 'say "x"', "0", "a\nb\x1b", "u", "U", "twin", "twin", "")
    save_named("r.h5", pqraaa.Labels(names=names, point_name="=f,x"))
    header, _ = table(cli("eval", "r.h5", "--at", "1"))
    assert header == ["'=f_x", "'=1+1", *names[1:4], r"a\nb\x1b", *names[5:9], "column_9"]
    _, rows = table(cli("eval", "r.h5", "--at", "1", "--columns", 'U,S(1,2),say "x", =1+1,"0",9'))
    assert_allclose(rows[0, 1:], 1 / (2 + np.array([6, 1, 2, 0, 3, 9])))
    assert "taken as a number" in cli("eval", "r.h5", "--at", "1", "--columns", "0").stderr
    assert "names the columns 7, 8" in cli("eval", "r.h5", "--at", "1", "--columns", "twin").stderr
    assert "\x1b" not in cli("info", "r.h5").stdout


@given(st.text('a=+-@,; "', min_size=1), st.sampled_from(",\t "))
def test_no_cell_is_a_formula_however_the_line_is_split(name, separator):
    line = f"z{separator}{text_cell(name, separator)}"
    assert next(csv.reader([line], delimiter=separator))[1].replace("'", "") == name
    for guess in {",", ";", separator}:
        assert not any(cell.lstrip(" ").startswith(tuple("=+-@")) for cell in next(csv.reader([line], delimiter=guess)))


def test_files_of_arrays_hold_the_names(cli, net):
    for name in ("a.npz", "a.mat", "a.h5"):
        cli("eval", "net.h5", "--at", "1GHz", "--columns", "S22,S12", "--format", "db", "-o", name)
    with h5py.File("a.h5") as file:
        stored = {"names": file["names"].asstr()[()], "points": file["points"][()], "db": file["db"][()]}
    for name in ("b.npz", "b.mat"):
        cli("export", "net.h5", "--columns", "S22,S12", "-o", name)
    for found in (np.load("a.npz"), io.loadmat("a.mat", squeeze_me=True), stored):
        assert (list(found["names"]), found["points"]) == (["S22", "S12"], 1e9)
        assert_allclose(found["db"].ravel(), 20 * np.log10(abs(network(np.array([2e9j * np.pi]))[0, [3, 1]])))
    for found in (np.load("b.npz"), io.loadmat("b.mat", squeeze_me=True)):
        assert (list(found["names"]), found["point_unit"], found["point_factor"]) == (["S22", "S12"], "Hz", 2j * np.pi)


def test_a_table_brings_its_names_to_validate(cli):
    z = np.linspace(1, 3, 40)
    for name, header in (("a.csv", "f [GHz],=1+1,_b"), ("b.csv", "f [MHz],_b,=1+1")):
        np.savetxt(name, np.column_stack([z, z, abs(z - 2.01)]), delimiter=",", header=header, comments="")
    cli("fit", "a.csv", "-o", "r.h5", "--rtol", "1e-2")
    done = cli("validate", "r.h5")
    assert re.search(r"column 1 \(_b\) at z = ([\d.]+) \(\1 GHz\)", done.stdout)
    assert "in the source" not in done.stderr
    Path("b.toml").write_text('[source]\nkind = "file"\npath = "b.csv"')
    warnings = cli("validate", "r.h5", "--config", "b.toml").stderr
    assert "column 0 is '=1+1' in the result, but '_b' in the source" in warnings
    assert "the points are in 'GHz' in the result, but in 'MHz'" in warnings


def test_load_and_roots_take_names(net):
    assert list(pqraaa.load("net.h5", columns="S21").columns) == [2]
    part = pqraaa.load("net.h5", columns=["S22", 0])
    assert (list(part.columns), part.labels.names) == ([3, 0], ("S22", "S11"))
    assert_allclose(part.roots("S22"), part.roots(3))
    with pytest.raises(ValueError, match="no column is named 'S3'"):
        pqraaa.load("net.h5", columns=np.array(["S3"]))


def test_any_function_with_labels_is_evaluated(tmp_path):
    def function(z):
        return network(z).reshape(-1, 2, 2)

    function.labels, function.sample_points = NETWORK, 2j * np.pi * F
    options = {"at": ["1GHz"], "columns": "S21", "format": "ri", "output": tmp_path / "a.txt"}
    evaluate_function(argparse.Namespace(**options, force=False, result=tmp_path / "r.h5"), function)()
    value = network(np.array([2e9j * np.pi]))[0, 2]
    assert_allclose(np.loadtxt(tmp_path / "a.txt"), [1e9, value.real, value.imag])


def test_a_named_matrix_is_picked(cli, monkeypatch):
    monkeypatch.setattr(stored_fit, "_PIECE_ENTRIES", 1)
    source = SimpleNamespace(n_columns=4, sample=lambda z, columns: 1 / (z[:, None] + 1 + columns))
    source.pattern = np.array([0, 2, 1, 2]), np.array([0, 0, 1, 2]), (3, 3)
    source.blocks = {"V": Block(0, 2, 2), "K": Block(2, 1, 3)}
    pqraaa.fit_source(np.linspace(0, 1, 40), source).save("r.h5")
    assert "V (2 x 2), K (1 x 3)" in cli("info", "r.h5").stdout
    header, rows = table(cli("eval", "r.h5", "--at", "1", "--matrix", "K"))
    assert header[1:] == ["column_1", "column_3"]
    assert_allclose(rows[0, 1:], [1 / 3, 1 / 5])
    assert cli("export", "r.h5", "--at", "1", "--matrix", "K", "-o", "k.mtx").stderr == ""
    assert_allclose(io.mmread("k.mtx").toarray(), [[1 / 3, 0, 1 / 5]])
    cli("export", "r.h5", "--form", "matrix-state-space", "--matrix", "V", "-o", "v.mat")
    e, a, b, c = (io.loadmat("v.mat")[key].toarray() for key in "EABC")
    assert_allclose(c @ np.linalg.solve(e - a, b), np.diag([1 / 2, 1 / 4]), atol=1e-9)
    assert "--matrix NAME picks one" in cli("export", "r.h5", "--at", "1", "-o", "all.mtx").stderr
    cli("export", "r.h5", "-o", "all.npz")
    assert np.load("all.npz")["matrix_extents"].tolist() == [[0, 2, 2], [2, 1, 3]]
    assert "has the matrices V, K" in cli("export", "r.h5", "--matrix", "W", "-o", "w.npz").stderr
    assert not Path("w.npz").exists()
