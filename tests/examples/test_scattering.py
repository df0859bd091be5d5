"""The scattering example, against the Mie series and against whole matrices."""

import importlib
import platform
import re

import numpy as np
import pytest
from launching import ROOT

import pqraaa
from pqraaa.bem import HelmholtzSource, Mesh, sphere

pytestmark = pytest.mark.skipif(platform.machine() == "aarch64", reason="fmm3dpy has no wheel for Linux on ARM")


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.syspath_prepend(ROOT / "scripts/examples")
    return importlib.import_module("scattering")


def write_obj(path, vertices, triangles):
    lines = [f"v {x} {y} {z}" for x, y, z in vertices] + [f"f {a} {b} {c}" for a, b, c in triangles + 1]
    path.write_text("\n".join(lines) + "\n")


def test_the_series_has_rayleighs_limit_and_keeps_energy(example):
    angles = np.radians(example.DEGREES)
    np.testing.assert_allclose(example.mie(1e-3), 1e-6 * (np.cos(angles) / 2 - 1 / 3), atol=1e-11)
    f = example.mie(4.0)
    scattered = np.pi * np.mean(abs(f**2 * np.sin(angles))) * 2 * np.pi
    assert scattered == pytest.approx(4 * np.pi / 4.0 * f[0].imag, rel=1e-3)


def test_the_error_falls_with_the_square_of_the_edge_also_at_interior_resonances(example):
    coarse, fine = map(importlib.import_module("scattering_rate").errors, (2, 3))
    assert (fine < [0.015, 0.035, 0.035]).all()
    assert (np.log2(coarse / fine) > 1.9).all()


def test_multipole_sums_and_the_near_field_make_the_whole_operators(example):
    mesh = Mesh(sphere(2).vertices * [1.0, 0.8, 1.2], sphere(2).triangles)
    body, k = example.Scatterer(mesh, 0.5, 3), 2.02
    u = [1, 1j] @ np.random.default_rng(0).normal(size=(2, len(mesh.vertices)))
    for name, sums in zip(("double_layer", "hypersingular"), body.point_sums(k, u), strict=True):
        whole = HelmholtzSource(mesh, 9.0, [k], operator=name, space="P1")
        row, col, shape = whole.pattern
        exact = np.zeros(shape, complex)
        exact[row, col] = whole.sample([k], np.arange(whole.n_columns))[0]
        assert abs(sums + body.near.matrix(k, name) @ u - exact @ u).max() < 1e-3 * abs(exact @ u).max()


def test_the_sweep_follows_the_solver_and_the_series_over_the_band(example, tmp_path):
    example.main(["--level", "2", "--band", "0.5", "3.5"])
    far, body = pqraaa.load("scattering.h5"), example.Scatterer(sphere(2), 0.5, 3.5)
    scale = abs(far(far.sample_points)).max()
    assert far.report.converged
    assert len(far.sample_points) <= 25
    # The inside of this polyhedron resonates at 3.24026. There the double layer alone is off by 100%, the mesh by 12%.
    for k in 0.9, 2.1, 3.24026:
        assert abs(far(k) - body.far_field(k)).max() < 1e-3 * scale
        assert abs(far(k) - example.mie(k)).max() < 0.2 * abs(example.mie(k)).max()
    assert (tmp_path / "scattering.png").is_file()


def test_a_file_may_have_other_units_and_origin_inward_normals_and_unused_vertices(example, tmp_path):
    mesh = sphere(1)
    write_obj(tmp_path / "ball.obj", [[0, 0, 0], *(1000 * mesh.vertices + 5e4)], mesh.triangles[:, ::-1] + 1)
    example.main(["ball.obj", "--band", "0.0005", "0.002"])
    found, expected = pqraaa.load("scattering.h5")(0.0013), 1000 * example.Scatterer(mesh, 0.5, 2).far_field(1.3)
    assert abs(found - expected).max() < 2e-3 * abs(expected).max()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["open.obj", "--band", "1", "2"], "must be closed, but 3 edges"),
        (["absent.obj"], "absent.obj"),
        (["--level", "1"], "cannot carry the shortest wave"),
        (["--band", "2", "1"], "the lower first"),
    ],
)
def test_what_it_cannot_solve_is_refused(example, tmp_path, capsys, arguments, message):
    write_obj(tmp_path / "open.obj", sphere(1).vertices, sphere(1).triangles[1:])
    with pytest.raises(SystemExit, match="2"):
        example.main(arguments)
    assert message in capsys.readouterr().err


def test_the_page_quotes_its_scripts():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/scattering.md").read_text("utf-8"), re.S)
    scripts = "".join((ROOT / "scripts/examples" / name).read_text() for name in ("scattering.py", "singular_part.py"))
    assert blocks
    for line in "".join(blocks).splitlines():
        assert line.strip() in scripts
