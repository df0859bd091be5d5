"""The manual's example and the paper's experiment, as a user runs them."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]


def test_the_manuals_example_agrees_with_direct_quadrature(tmp_path):
    example = tmp_path / "example.py"
    example.write_text(re.search(r"```python\n(.*?)```", (ROOT / "docs/hedgehog.md").read_text("utf-8"), re.S)[1])
    names = runpy.run_path(str(example))
    direct = names["flow"](names["feet"][20] + 0.05 * names["normals"][20])
    np.testing.assert_allclose(names["targets"][1], direct, rtol=0, atol=1e-8)


def test_the_papers_experiment_prints_its_table_and_draws_its_figure(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["hedgehog.py", "--quick", "--out", str(tmp_path)])
    runpy.run_path(str(ROOT / "scripts/paper/hedgehog.py"), run_name="__main__")
    table = {row.split("|")[1].strip(): row.split("|")[3] for row in capsys.readouterr().out.splitlines()}
    assert float(table["Error in the gap, joint fit, 100 points"]) < 1e-6
    assert (tmp_path / "hedgehog.png").read_bytes().startswith(b"\x89PNG")
