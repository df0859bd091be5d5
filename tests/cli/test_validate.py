import re
from pathlib import Path

import launching
import numpy as np
import pytest
from fitted import WAVES, run_job, save_of_kind, write_job

import pqraaa
from pqraaa import stored_fit
from pqraaa.engine import comparison

TABLE = Path("job.h5.validation.csv")
# Zero at the 60 sample points of [0, 1], so no fit can know of it.
HIDDEN = "1e-3 * np.sin(59 * np.pi * z) * np.exp(-100 * (z - 0.7) ** 2)"


def read(path=TABLE):
    *points, error, ratio, column = np.loadtxt(path, delimiter=",", ndmin=2).T
    return points[0] + 1j * points[1] if len(points) == 2 else points[0], error, ratio, column


def assert_table_is_right(function, scale="column", atol=0.0):
    z, error, ratio, column = read()
    r = pqraaa.load("job.h5")
    scales = abs(function(r.sample_points)).max(axis=0 if scale == "column" else None)
    size = abs(function(z) - r(z).reshape(len(z), -1))
    ratios = size / (atol + 1e-6 * scales)
    np.testing.assert_allclose(error, (size / scales).max(axis=1), rtol=1e-4, atol=1e-14)
    np.testing.assert_allclose(ratio, ratios.max(axis=1), rtol=1e-4, atol=1e-8)
    np.testing.assert_allclose(ratios[np.arange(len(z)), column.astype(int)], ratio, rtol=1e-4, atol=1e-8)
    assert not np.isin(z, r.sample_points).any()


@pytest.mark.parametrize("fit", [{}, {"scale": "global"}, {"atol": 1e-9}, {"atol": 1e-5, "scale": "global"}])
def test_the_table_holds_the_errors_against_the_promise(cli, monkeypatch, fit):
    monkeypatch.setattr(stored_fit, "_PIECE_ENTRIES", 300)
    monkeypatch.setattr(comparison, "_TILE_ENTRIES", 1)
    function = run_job(cli, n=100, **fit)
    before = Path("job.h5").read_bytes()
    done = cli("validate", "job.h5")
    assert done.returncode == 0
    assert "within the tolerance" in done.stdout
    assert len(read()[0]) == 2 * 59
    assert_table_is_right(function, **fit)
    assert Path("job.h5").read_bytes() == before


@pytest.mark.parametrize("grid", [{"start": "0.1j", "stop": "2j", "spacing": "log"}, {"center": 1, "radius": 0.5}])
def test_complex_grids(cli, grid):
    function = run_job(cli, grid=grid | {"count": 80})
    assert cli("validate", "job.h5", "--points", 33).returncode == 0
    z = read()[0]
    assert len(z) == 33
    np.testing.assert_allclose(abs(z - 1) - 0.5 if "radius" in grid else z.real, 0, atol=1e-14)
    assert_table_is_right(function)


def test_what_hides_between_the_samples_is_found(cli):
    run_job(cli, formula=f"np.exp(z) + (j == 11) * {HIDDEN}")
    done = cli("validate", "job.h5")
    assert done.returncode == 3
    assert "ABOVE" in done.stdout
    assert float(re.search(r"column 11 at z = ([\d.]+)", done.stdout)[1]) == pytest.approx(0.7, abs=0.01)
    assert read()[1].max() == pytest.approx(1e-3 * np.sin(np.pi / 3) / np.e, rel=0.01)


def test_a_miss_at_a_sample_point_fails_too(cli):
    run_job(cli)
    write_job("other", f"{WAVES} + (j == 3) * (z == 1)")
    done = cli("validate", "job.h5", "--config", "other.toml")
    assert done.returncode == 3
    assert "column 3 at z = 1:" in done.stdout


def test_a_split_form(cli):
    Path("job.toml").write_text(
        '[source]\nkind = "split"\nterms = [{matrix = [[1, 0], [2, 3]], function = "exp(z)"},'
        '{matrix = [[0, 1], [1, 0]], function = "i*z"}]\n[grid]\nstart = 0\nstop = 1\ncount = 50\n[fit]\nrtol = 1e-6'
    )
    assert cli("run", "job.toml").returncode == cli("validate", "job.h5").returncode == 0
    assert_table_is_right(lambda z: np.outer(np.exp(z), [1, 0, 2, 3]) + np.outer(1j * z, [0, 1, 1, 0]))


def test_gaps_and_omitted_points_are_left_out_and_named(cli):
    band = np.linspace(1, 2, 41)
    np.savetxt("z.txt", np.random.default_rng(0).permutation(np.concatenate([-band, band])))
    run_job(cli, formula="np.sign(z) * (z - 1.5) / (z - 1.5)", grid={"path": "z.txt"}, nan_policy="omit")
    done = cli("validate", "job.h5")
    assert done.returncode == 0
    assert "1 gap(s) in the grid, the first from -1 to 1" in done.stdout
    assert "2 stretch(es) up to an omitted point" in done.stdout


@pytest.mark.parametrize(("policy", "status"), [("raise", 2), ("omit", 0)])
def test_a_source_that_is_not_finite_at_a_new_point(cli, policy, status):
    run_job(cli, formula="np.sin(z) / z", grid={"start": -15.5, "stop": 15.5, "count": 32}, nan_policy=policy, rtol=0.1)
    done = cli("validate", "job.h5", "--points", 31)
    assert done.returncode == status
    assert re.search("not finite.* z = 0 in column 0", done.stdout + done.stderr)


def test_a_source_that_is_finite_at_the_samples_alone_does_not_pass(cli):
    run_job(cli, formula="np.where(z % 1, np.nan, z)", grid={"start": 0, "stop": 9, "count": 10}, nan_policy="omit")
    done = cli("validate", "job.h5")
    assert done.returncode == 2
    assert "nothing can be checked" in done.stderr


@pytest.mark.parametrize(("formula", "status"), [(WAVES, 0), (f"{WAVES} + {HIDDEN}", 3)])
def test_a_file_is_checked_at_its_points_or_against_a_finer_one(cli, formula, status):
    function = write_job(formula=formula)
    for name, z in (("data", np.linspace(0, 1, 60)), ("fine", np.linspace(0.001, 0.999, 170))):
        np.savez(name, z=z, values=function(z))
    assert cli("fit", "data.npz", "-o", "job.h5", "--rtol", 1e-6).returncode == 0
    done = cli("validate", "job.h5", "--points", 5)
    assert done.returncode == 0
    assert re.search("between +NOT checked", done.stdout)
    assert "at the sample points only" in done.stdout
    assert "--config" in done.stderr
    assert "--points has no effect" in done.stderr
    Path("fine.toml").write_text('[source]\nkind = "file"\npath = "fine.npz"')
    assert cli("validate", "job.h5", "--config", "fine.toml").returncode == status
    assert_table_is_right(function)


def test_a_result_from_python_needs_a_config(cli):
    function, z = write_job(rtol=0.5), np.linspace(0.2, 0.9, 70)
    pqraaa.fit(z, function(z), rtol=1e-6).save("job.h5")
    done = cli("validate", "job.h5")
    assert done.returncode == 2
    assert "--config" in done.stderr
    assert cli("validate", "job.h5", "--config", "job.toml").returncode == 0
    assert_table_is_right(function)


def test_a_named_table_is_replaced_only_by_force(cli):
    run_job(cli)
    assert cli("validate", "job.h5", "-o", "errors.TSV", "--points", 7).returncode == 0
    assert cli("validate", "job.h5", "-o", "errors.TSV").returncode == 2
    assert np.loadtxt("errors.TSV", delimiter="\t").shape == (7, 4)
    assert cli("validate", "job.h5", "-o", "errors.TSV", "--force").returncode == 0
    assert len(np.loadtxt("errors.TSV")) == 118
    assert not TABLE.exists()


def test_bad_input_is_refused(cli):
    np.savetxt("z.txt", np.linspace(0, 1, 60))
    run_job(cli, grid={"path": "z.txt"})
    write_job("other", n=5)
    save_of_kind("tensor.h5", "tensor")
    for arguments, message in [
        (["job.h5", "--points", 0], "--points: expected a number from 1"),
        (["job.h5", "--config", "other.toml"], "12 columns, but the source has 5"),
        (["job.h5", "-o", "job.h5", "--force"], "ends in .csv"),
        (["job.h5", "-o", "z.txt", "--force"], "is an input"),
        (["tensor.h5"], 'kind "tensor", but validate needs'),
        (["job.toml"], "not an HDF5 file"),
    ]:
        done = cli("validate", *arguments)
        assert (done.returncode, message in done.stderr) == (2, True), done.stderr
    Path("job.py").unlink()
    assert "give --config" in cli("validate", "job.h5").stderr
    assert not TABLE.exists()


def test_a_failing_source_is_not_blamed_on_the_result_and_keeps_the_old_table(cli):
    run_job(cli)
    cli("validate", "job.h5")
    before = TABLE.read_bytes()
    write_job("other", "float('broken')")
    done = cli("validate", "job.h5", "--config", "other.toml")
    assert done.returncode == 1
    assert "other.py" in done.stderr
    assert TABLE.read_bytes() == before


def test_a_result_that_is_replaced_meanwhile_is_noticed(cli):
    run_job(cli)
    fit = stored_fit.open_fit(Path("job.h5"), "validate")
    run_job(cli, formula=f"2 * {WAVES}")
    with pytest.raises(ValueError, match="was replaced"):
        next(fit.pieces(range(12)))


@pytest.mark.launches
@pytest.mark.parametrize(("n", "scale"), [(2, "column"), (100, "global")])
def test_three_ranks_with_empty_and_uneven_slabs(cli, n, scale):
    function = run_job(cli, formula=f"{WAVES} + (j == {n - 1}) * {HIDDEN}", n=n, scale=scale)
    done = launching.pqraaa("validate", "job.h5", ranks=3)
    assert done.returncode == 3, done.stderr
    assert done.stdout.count(f"column {n - 1} at z") == 1
    assert_table_is_right(function, scale)
