"""The paper's families on smaller grids, its script, and the manual's example."""

import runpy
import sys

import mpmath
import pytest
from launching import ROOT
from manual import run_examples

from pqraaa.quadrature import build_rule

PATH = str(ROOT / "scripts/paper/quadrature.py")
SCRIPT = runpy.run_path(PATH)


@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize("family", ["Ψ1", "Ψ2"])
@pytest.mark.parametrize(
    ("rtol", "positive", "most_nodes", "largest_error"),
    # The classes lie outside the families, and log x is 18 at the first point, so the paper's rules lose two digits.
    [(1e-5, False, 28, 2e-3), (1e-10, False, 47, 2e-8), (1e-10, True, 40, 1e-9)],
)
def test_errors_on_the_test_classes_follow_the_tolerance(family, known, rtol, positive, most_nodes, largest_error):
    x, values, integrals = SCRIPT["sampled_family"](family, 1000, 600)
    rule = build_rule(x, values, rtol=rtol, integrals=integrals if known else None, positive=positive)
    assert rule.converged and rule.n_nodes <= most_nodes and rule.absolute_weight_sum < 2
    assert max(SCRIPT["class_errors"](family, rule)) <= largest_error
    assert not positive or (rule.weights > 0).all()


def test_the_script_prints_its_tables_and_draws_its_figures(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [PATH, "--quick", "--out", str(tmp_path)])
    runpy.run_path(PATH, run_name="__main__")
    rows = [row.split("|") for row in capsys.readouterr().out.splitlines() if row.startswith("| positive")]
    assert len(rows) == 4 and all(float(row[7]) < 1e-4 for row in rows)
    assert len(list(tmp_path.glob("quadrature-*.png"))) == 3


def test_the_manuals_example(tmp_path):
    exact = mpmath.quad(lambda x: x**mpmath.pi * mpmath.exp(x), [0, 1])
    assert run_examples("quadrature.md", tmp_path)["value"] == pytest.approx(float(exact), abs=1e-8)
