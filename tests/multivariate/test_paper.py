"""The paper's table, and the script that reproduces its section."""

import runpy
from pathlib import Path

import pytest

from pqraaa.multivariate import fit_tensor

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts/paper/multivariate.py"))


@pytest.mark.parametrize("name", ["f1", "f2"])
def test_error_and_terms_match_the_table(name):
    case = SCRIPT["CASES"][name]
    r = fit_tensor(case.grids(), case.function, rtol=case.rtol)
    assert SCRIPT["frobenius_error"](r, case.function, case.grids(1.5)) <= 2 * case.error
    assert all(terms <= degree + 3 for terms, degree in zip(r.n_terms, case.degrees, strict=True))


def test_quick_run(tmp_path, capsys):
    SCRIPT["main"](["--quick", "--out", str(tmp_path)])
    rows = {line.split(" | ")[0][2:]: line.split(" | ") for line in capsys.readouterr().out.splitlines()}
    assert float(rows["two_step"][1]) < 1e-9 and "CoarseGridWarning" in rows["2^-10"][-1]
    assert len(list(tmp_path.glob("multivariate-*.png"))) == 3
