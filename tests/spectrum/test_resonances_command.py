"""`pqraaa resonances`, and the page of the manual."""

import csv
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from manual import run_examples
from numpy.testing import assert_allclose

import pqraaa
from pqraaa.labels import Labels
from pqraaa.spectrum.resonance import resonances

FREQUENCIES, QUALITY = np.array([1.25e9, 2.5e9]), np.array([50, 400])
SHAPES = np.array([[[1, 0.5], [0.5, 0.25]], [[0.25, -0.5], [-0.5, 1]]])
NAMES = ("S11", "S12", "S21", "$\\x1b^$\x1b")


def network(s, columns):
    poles = 2 * np.pi * FREQUENCIES * (1j - 0.5 / QUALITY)
    return (poles.real / (s[:, None] - poles) @ SHAPES.reshape(2, 4) + np.exp(-1e-9 * s[:, None]))[:, columns]


@pytest.fixture
def result(cli):
    labels = Labels(names=NAMES, point_unit="Hz", point_factor=2j * np.pi)
    source = SimpleNamespace(n_columns=4, shape=(2, 2), sample=network, labels=labels)
    pqraaa.fit_source(2j * np.pi * np.linspace(1e9, 3e9, 300), source, rtol=1e-10).save("r.h5")
    return "r.h5"


def test_the_table_and_its_files(cli, result, monkeypatch):
    monkeypatch.setattr("pqraaa.spectrum.resonance_response.PIECE_ENTRIES", 1)
    done = cli("resonances", result, "-o", "t.csv", "--shapes", "s.npy", "--plot", "t.png")
    header, first, second, last = done.stdout.splitlines()
    assert (done.returncode, done.stderr) == (0, "")
    assert "frequency [Hz]" in header and last.startswith("2 resonance(s)")
    assert float(first.split()[1]) == pytest.approx(1.25e9) and first.split()[3:] == ["50", "0", "S11"]
    assert second.isprintable()
    with Path("t.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert_allclose([float(row["frequency [Hz]"]) for row in rows], FREQUENCIES, rtol=1e-9)
    assert_allclose([float(row["quality"]) for row in rows], QUALITY, rtol=1e-6)
    assert_allclose(np.load("s.npy"), SHAPES, atol=1e-7)
    assert Path("t.png").read_bytes().startswith(b"\x89PNG")


def test_the_marks_stand_on_the_curves_at_the_frequencies(result):
    lines = {line.get_label(): line for line in resonances(result).plot().axes[0].lines}
    x, y = lines["resonances"].get_data()
    assert_allclose(x, FREQUENCIES, rtol=1e-9)
    assert_allclose(y, abs(network(2j * np.pi * x, [0, 3])).diagonal(), rtol=1e-6)


def test_an_undamped_mode_has_a_bound_on_q_and_a_constant_has_nothing(cli):
    x = np.linspace(0, 1, 50)
    pqraaa.fit(x, 1 / (x - 0.3) + np.exp(x), rtol=1e-9).save("undamped.h5")
    pqraaa.fit(x, np.ones(50)).save("constant.h5")
    assert " > " in cli("resonances", "undamped.h5", "--plot", "a.svg").stdout
    done = cli("resonances", "constant.h5", "--plot", "b.svg", "--shapes", "s.npy")
    assert (done.stdout, np.load("s.npy").shape) == ("0 resonance(s) in the band\n", (0,))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.h5"], "missing.h5"),
        (["r.h5", "-o", "t.txt"], "-o: expected a name that ends in .csv"),
        (["r.h5", "-o", "t.csv", "--plot", "t.gif"], "--plot: expected"),
        (["r.h5", "-o", "t.csv", "--shapes", "old.npy"], "--shapes: old.npy exists"),
        ([Path(__file__).parents[1] / "release/early/rule-v1.h5"], 'kind "quadrature"'),
    ],
)
def test_bad_input_writes_nothing(cli, result, arguments, message):
    Path("old.npy").write_text("old")
    done = cli("resonances", *arguments)
    assert done.returncode == 2 and message in done.stderr
    assert not Path("t.csv").exists() and Path("old.npy").read_text() == "old"


def test_the_page_finds_the_modes_of_its_chain(tmp_path):
    table = run_examples("resonances.md", tmp_path)["t"]
    order = np.arange(1, 201)
    squares = 1600 * np.sin(np.pi * order / 402) ** 2 - 0.025**2
    inside = (squares > 0.1**2) & (squares < 4**2)
    assert_allclose(table.frequencies, np.sqrt(squares[inside]), rtol=1e-7)
    assert_allclose(table.quality, table.frequencies / 0.05, rtol=1e-5)
    modes = np.sin(np.pi * np.outer(order[inside], order) / 201)
    assert_allclose(table.shapes, modes / modes[np.arange(len(table)), table.columns][:, None], atol=1e-4)
