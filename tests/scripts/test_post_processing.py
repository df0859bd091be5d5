import csv
import runpy
import sys
from pathlib import Path

import launching
import numpy as np
import pytest
from fitted import run_job
from scipy.special import spherical_jn, spherical_yn

import pqraaa
from pqraaa.bem import sphere

SCRIPTS = launching.ROOT / "scripts"


@pytest.fixture
def script(monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        capsys.readouterr()
        runpy.run_path(str(SCRIPTS / name), run_name="__main__")
        return capsys.readouterr().out.splitlines()

    return run


def test_evaluate_result_needs_no_pqraaa(cli, script, monkeypatch):
    function = run_job(cli)
    z = [0.123, pqraaa.load("job.h5").support_points[0], 0.5 + 0.01j]
    monkeypatch.setitem(sys.modules, "pqraaa", None)
    found = np.loadtxt(script("evaluate_result.py", "job.h5", *z, "--columns", "2:5"), complex, delimiter=",")
    np.testing.assert_allclose(found, np.column_stack([z, function(z)[:, 2:5]]), rtol=2e-6)
    with pytest.raises(SystemExit, match="2"):
        script("evaluate_result.py", "job.h5", 0.5, "--columns", "2:50")


def test_frequency_sweep_agrees_with_the_series_for_a_sphere(cli, script):
    Path("job.toml").write_text(
        '[source]\nkind = "helmholtz"\nmesh = "sphere:3"\nradius = 0.4\n'
        "[grid]\nstart = 0.5\nstop = 2.5\ncount = 40\n[fit]\nrtol = 1e-6"
    )
    assert cli("run", "job.toml").returncode == cli("validate", "job.h5").returncode == 0
    kappa, real, imag = np.loadtxt(script("frequency_sweep.py", "job.h5", "--count", 5), delimiter=",").T
    # The flat triangles lie inside the unit sphere, so the reference is the sphere of their volume.
    mesh = sphere(3)
    radius = np.cbrt(abs(np.linalg.det(mesh.vertices[mesh.triangles])).sum() / (8 * np.pi))
    n = np.arange(30)[:, None]
    bessel, neumann = spherical_jn(n, kappa * radius), spherical_yn(n, kappa * radius)
    series = 1j / kappa * ((2 * n + 1) * (-1.0) ** n * bessel / (bessel + 1j * neumann)).sum(axis=0)
    # The mesh's own error is of the order of (kappa h)^2, with h^2 the area of a triangle: 1% at the highest kappa.
    np.testing.assert_array_less(abs((real + 1j * imag) / series - 1), (1 + kappa**2) * (4 * np.pi / 512) / 12)
    with pytest.raises(SystemExit, match="2"):
        script("frequency_sweep.py", "job.h5", "--stop", 3)
    assert cli("run", "job.toml", "--force", "--set", "source.operator=double_layer").returncode == 0
    with pytest.raises(SystemExit, match="2"):
        script("frequency_sweep.py", "job.h5")


def test_timing_table(cli, script):
    run_job(cli)
    r, name = pqraaa.load("job.h5"), Path("job.h5").rename("a_b, c|d.h5")
    (row,) = csv.DictReader(script("timing_table.py", name, "--format", "csv"))
    assert [row[key] for key in ("result", "columns", "points", "degree")] == [
        name.name,
        "12",
        "60",
        str(r.n_terms - 1),
    ]
    times = [float(row[key]) for key in ("t_F", "t_QR", "t_AAA", "t_fin")]
    assert times == pytest.approx(list(r.report.timings.values()), abs=5e-4)
    assert float(row["error"]) == pytest.approx(r.report.error, rel=0.01)
    assert script("timing_table.py", name, name)[3].startswith(r"| a_b, c\|d.h5 | 1 ")
    assert script("timing_table.py", name, "--format", "latex")[2].startswith(r"\texttt{a\symbol{95}b, c|d.h5} & 1 ")
