import sys
from pathlib import Path

import numpy as np
import pytest
from fitted import run_job, save_of_kind
from matplotlib.figure import Figure

import pqraaa

TABLE = Path("job.h5.validation.csv")


@pytest.fixture
def plot(cli, monkeypatch):
    """Run `pqraaa plot job.h5`, and return its outcome with the axes; rendering is slow, so it is skipped."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **_: (figures.append(figure), path.touch()))

    def run(*options):
        done = cli("plot", "job.h5", "-o", "a.png", "--force", *options)
        return done, figures.pop().axes if figures else []

    return run


def line(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_data()


@pytest.mark.parametrize(
    ("name", "mark", "what"),
    [("a.PNG", b"\x89PNG", "error"), ("a.pdf", b"%PDF", "poles"), ("a.svg", b"<svg", "columns")],
)
def test_formats_and_force(cli, name, mark, what):
    run_job(cli)
    cli("validate", "job.h5")
    assert cli("plot", "job.h5", "-o", name, "--what", what).returncode == 0
    assert mark in Path(name).read_bytes()[:400]
    assert "--force" in cli("plot", "job.h5", "-o", name).stderr


def test_the_panels_show_the_result(cli, plot):
    function = run_job(cli, formula="(j + 1) / (z - 0.5 - 0.2j) + np.exp(z)")
    cli("validate", "job.h5")
    r, (_, (error, convergence, poles, columns)) = pqraaa.load("job.h5"), plot("--columns", "4")
    np.testing.assert_array_equal(line(error, "worst column"), np.loadtxt(TABLE, delimiter=",")[:, :2].T.clip(3e-17))
    np.testing.assert_array_equal(line(convergence, "estimate")[1], r.report.history)
    x, y = line(poles, "poles")
    assert abs(x + 1j * y - 0.5 - 0.2j).min() < 1e-5
    x, y = line(columns, "column 4")
    np.testing.assert_allclose(y, function(x)[:, 4].real, atol=1e-4)
    np.testing.assert_array_equal(columns.lines[1].get_data(), [r.sample_points, function(r.sample_points)[:, 4].real])


@pytest.mark.parametrize(
    ("grid", "label", "scale"),
    [
        ({"start": "0.01j", "stop": "2j", "spacing": "log", "count": 80}, "Im z", "log"),
        ({"radius": 0.5, "count": 80}, "angle on the circle of samples", "linear"),
        ({"path": "z.npy"}, "Re z", "linear"),
    ],
)
def test_complex_grids_get_their_own_axis(cli, plot, grid, label, scale):
    np.save("z.npy", np.random.default_rng(0).random((80, 2)) @ [1, 1j])
    run_job(cli, grid=grid)
    cli("validate", "job.h5")
    error, *_ = plot()[1]
    assert (error.get_xlabel(), error.get_xscale()) == (label, scale)


def test_a_missing_or_stale_validation_says_what_to_run(cli, plot):
    run_job(cli)
    done, axes = plot()
    assert (done.returncode, len(axes)) == (0, 3)
    assert "run: pqraaa validate job.h5" in done.stderr
    assert plot("--what", "error")[0].returncode == 2
    cli("validate", "job.h5")
    run_job(cli, rtol=1e-3)
    done, _ = plot("--what", "error")
    assert done.returncode == 2
    assert "another result; for the error over z, run: pqraaa validate job.h5" in done.stderr


def test_a_table_may_be_saved_again_but_not_cut_short(cli, plot):
    run_job(cli)
    cli("validate", "job.h5", "-o", "errors.csv")
    text = Path("errors.csv").read_text()
    Path("errors.csv").write_text(text.replace(",", ";").replace(".", ","), encoding="utf-16", newline="\r\n")
    (axes,) = plot("--what", "error", "--validation", "errors.csv")[1]
    np.testing.assert_array_equal(line(axes, "worst column")[0], np.loadtxt(text.splitlines(), delimiter=",")[:, 0])
    Path("errors.csv").write_text("\n".join(text.splitlines()[:50]))
    assert "has 48 rows, but was written with 118" in plot("--validation", "errors.csv")[0].stderr


def test_a_result_without_a_source_is_drawn_with_its_support_values(plot):
    pqraaa.fit([1.0], [2.0]).save("job.h5")
    done, axes = plot("--columns", "0")
    assert (done.returncode, len(axes)) == (0, 3)
    assert "only those at the support points" in done.stderr


def test_bad_input_is_refused(cli, plot, monkeypatch):
    run_job(cli)
    assert "1 to 10 columns" in plot("--columns", "0:12")[0].stderr
    assert "--what leaves out" in plot("--columns", "0", "--what", "poles")[0].stderr
    assert "not a table from pqraaa validate" in plot("--validation", "job.toml")[0].stderr
    assert "ends in .png" in cli("plot", "job.h5", "-o", "a.gif").stderr
    save_of_kind("job.h5", "tensor")
    assert 'kind "tensor", but plot needs' in plot()[0].stderr
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    done, _ = plot()
    assert done.returncode == 2
    assert "pqraaa[plot]" in done.stderr
