"""The manual's examples and the paper's experiment, as a user runs them."""

import runpy
import sys

import pytest
from launching import ROOT
from manual import run_examples


def test_the_manuals_examples_give_the_true_values(tmp_path):
    names = run_examples("extension.md", tmp_path)
    f = names["f"]
    assert names["g"](1.1, 0.2) == pytest.approx(f(1.1, 0.2), abs=1e-8)
    assert names["across"] == pytest.approx(f(0.05, 0.3), abs=1e-7)
    assert names["norm"](0, 3) == pytest.approx(3, abs=1e-3)
    assert names["values"] == pytest.approx(f(names["px"], names["py"]), abs=1e-5)


def test_the_papers_experiment_prints_its_table_and_draws_its_figures(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["extension.py", "--quick", "--out", str(tmp_path)])
    runpy.run_path(str(ROOT / "scripts/paper/extension.py"), run_name="__main__")
    degree = next(row for row in capsys.readouterr().out.splitlines() if row.startswith("| starfish: degree"))
    ours, papers = map(int, degree.split("|")[2:4])
    assert abs(ours - papers) <= 2
    assert len(list(tmp_path.glob("extension-*.png"))) == 3
