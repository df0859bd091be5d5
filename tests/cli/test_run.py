import json
import tomllib

import launching
import numpy as np
import pytest
import scipy.io
from families import scaled_error
from numpy.testing import assert_allclose

import pqraaa
from pqraaa.cli.commands.init import shipped


def test_a_job_prints_its_summary_and_stores_its_resolved_config(run, cli, job):
    ended = run("--set", "fit.max_terms=40")
    assert ended.returncode == 0
    job.check()
    summary = dict(line.split(maxsplit=1) for line in ended.stdout.splitlines())
    assert {"assemble", "qr", "aaa", "merge", "rank", "terms", "error"} <= set(summary)
    info = json.loads(cli("info", "job.h5", "--json").stdout)
    assert (info["n_terms"], info["n_columns"], info["report"]["converged"]) == (int(summary["terms"]), 600, True)
    config = tomllib.loads(info["config"])
    assert (config["fit"]["max_terms"], config["fit"]["scale"], config["grid"]["spacing"]) == (40, "column", "linear")
    assert "lebesgue_constant" in cli("info", "job.h5").stdout
    (job.folder / "again.toml").write_text(info["config"])
    assert cli("run", "again.toml", "-o", "again.h5").returncode == 0


def test_paths_start_at_the_config_and_the_output_option_at_the_current_folder(cli, job, tmp_path):
    assert cli("run", job.config, "--set", "output.path=near.h5").returncode == 0
    assert cli("run", job.config, "-o", "here.h5").returncode == 0
    job.check(job.folder / "near.h5")
    job.check(tmp_path / "here.h5")


def test_a_result_is_replaced_only_with_force(run, job):
    job.result.write_text("earlier")
    for options in ([], ["--resume"]):
        ended = run(*options)
        assert (ended.returncode, job.result.read_text()) == (2, "earlier")
        assert "--force" in ended.stderr
    assert not job.times_sampled().any()
    assert run("--force").returncode == 0
    job.check()


def test_a_job_that_does_not_converge_is_written_and_exits_3(run, cli):
    ended = run("--set", "fit.max_terms=3")
    assert ended.returncode == 3
    assert "raise max_terms" in ended.stderr
    assert not pqraaa.load("job.h5").report.converged
    assert "did not converge" in cli("eval", "job.h5", "--at", "1", "--columns", "0").stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "fit.rtoll=1e-3"], "fit.rtoll: unknown key; did you mean rtol?"),
        (["--set", "grids.count=3"], "grids: unknown table"),
        (["--set", "fit.rtol=tight"], "fit.rtol: expected a finite number, got 'tight'"),
        (["--set", "fit.rtol=2"], "fit.rtol must be"),
        (["--set", "fit.rtol=0"], "fit.rtol must be"),
        (["--set", "fit.max_terms=true"], "fit.max_terms: expected a whole number"),
        (["--set", "fit.support=[0.7]"], "support must hold sample points"),
        (["--set", "grid.count=0"], "grid.count"),
        (["--set", "grid.start=one"], "grid.start"),
        (["--set", "source.kind=laplace"], "source.kind: expected"),
        (["--set", "source.factory=gone.py:make"], "source.factory: expected a file"),
        (["--set", "source.factory=faulty_model.py:nothing"], "source.factory"),
        (["--set", "source.factory=no.such.module:make"], "source.factory: cannot import"),
        (["--set", "source.args.size=3"], "source.args: make_source: got an unexpected keyword argument 'size'"),
        (["--set", "checkpoint.every=-1"], "checkpoint.every"),
        (["--set", "checkpoint.path=no/such/folder"], "checkpoint.path"),
        (["--set", "output.path=no/such.h5"], "output.path: the folder"),
        (["--set", "output.path=/proc/version.h5"], "output.path"),
        (["--set", "rtol"], "--set: expected table.key=value"),
        (["-o", "."], "is a folder"),
        (["-o", "job.toml", "--force"], "the config itself"),
        (["-o", "faulty_model.py", "--force"], "an input of this job"),
        (["--time-limit", "soon"], "time_limit"),
    ],
)
def test_a_bad_config_exits_2_before_any_work(run, job, options, message):
    ended = run(*options)
    assert (ended.returncode, ended.stdout) == (2, "")
    assert message in ended.stderr
    assert "Traceback" not in ended.stderr
    assert not job.times_sampled().any()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("[source\n", "line 1"),
        ("[fit]\nrtol = 1e-6\n", "source.kind: this key is required"),
        ("source = 3\n", "source: expected a table"),
        ('[source]\nkind = "helmholtz"\nmesh = "sphere:1"\nradius = 0\n', "grid: this table is required"),
        ('[source]\nkind = "helmholtz"\nmesh = "gone.stl"\nradius = 0\n[grid]\n', "source.mesh: expected a file"),
    ],
)
def test_a_broken_config_file_is_named(run, job, text, message):
    job.config.write_text(text)
    ended = run()
    assert ended.returncode == 2
    assert message in ended.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_as_windows_saves_it(run, job, encoding):
    job.config.write_text("# für Wellen\n" + job.config.read_text(), encoding, newline="\r\n")
    assert run().returncode == 0
    job.check()


@pytest.mark.parametrize(
    ("grid", "points"),
    [
        ('start = "1+0.5i"\nstop = [9, 0.5]\ncount = 40', np.linspace(1, 9, 40) + 0.5j),
        ('spacing = "circle"\ncenter = 5\nradius = 2\ncount = 40', 5 + 2 * np.exp(2j * np.pi * np.arange(40) / 40)),
        ('path = "points.txt"', np.arange(40) / 4),
    ],
)
def test_grids(run, job, grid, points):
    np.savetxt(job.folder / "points.txt", np.arange(40) / 4)
    job.config.write_text(job.config.read_text().replace("start = 0.5\nstop = 40\ncount = 60", grid))
    assert run().returncode == 0
    assert_allclose(pqraaa.load(job.result).sample_points, points)


def test_eval_prints_a_table_or_writes_a_file(run, cli, job):
    run()
    z = np.array([2.5, -1e-3 + 0.1j])
    expected = job.model["values"](z, np.arange(3, 6))
    at = ["eval", "job.h5", "--at", "2.5", "-1e-3+0.1i", "--columns", "3:6"]
    ended = cli(*at)
    assert "outside the sampled range" in ended.stderr
    table = np.loadtxt(ended.stdout.splitlines(), complex, delimiter=",")
    assert_allclose(table, np.column_stack([z, expected]), rtol=1e-6)
    for name, read in [
        ("v.npy", np.load),
        ("v.mat", lambda path: scipy.io.loadmat(path)["values"]),
        ("v.TSV", lambda path: np.loadtxt(path, complex)[:, 1:]),
    ]:
        assert cli(*at, "-o", name).returncode == 0
        assert_allclose(read(name), table[:, 1:], rtol=1e-15)
    for bad in (["-o", "v.npy"], ["-o", "v.xls"], ["-o", "job.h5", "--force"], ["--at", "x"], ["--columns", "0:601"]):
        assert cli(*at, *bad).returncode == 2


def test_a_dry_run_estimates_the_result_from_a_sample_and_writes_nothing(run, job):
    ended = run("--dry-run", "--ranks", "4")
    assert (ended.returncode, job.result.exists()) == (0, False)
    assert "about 150 a rank" in ended.stdout
    run()
    size = float(ended.stdout.split("disk")[1].split()[1]) * 1024
    assert size == pytest.approx(pqraaa.load(job.result).support_values.nbytes, rel=0.3)


def test_init_lists_and_writes_every_template_and_keeps_what_is_there(cli, tmp_path):
    listed = [line.split()[0] for line in cli("init").stdout.splitlines()]
    assert {"sphere", "sphere-full", "model", "preemptible", "mpirun"} <= set(listed)
    assert cli("init", "model").stdout.split() == ["model.toml", "model.py"]
    assert cli("run", "model.toml", "--set", "source.args.count=100").returncode == 0
    (tmp_path / "model.py").write_text("mine")
    assert cli("init", "model").returncode == 2
    assert (tmp_path / "model.py").read_text() == "mine"
    for name in listed:
        assert cli("init", name, "--force").returncode == 0
        assert (tmp_path / shipped()[name].name).read_bytes() == shipped()[name].read_bytes()
    assert "did you mean sphere?" in cli("init", "spere").stderr


@pytest.mark.launches
def test_the_near_field_job_on_two_ranks(cli, tmp_path):
    from pqraaa.bem import HelmholtzSource, sphere

    cli("init", "sphere")
    ended = launching.pqraaa("run", "sphere.toml", "--set", "source.mesh=sphere:3", ranks=2, cwd=tmp_path)
    assert ended.returncode == 0, ended.stderr
    r, between = pqraaa.load("sphere.h5"), np.linspace(0.5, 10, 37)
    source = HelmholtzSource(sphere(3), 0.2, between, rtol=1e-9)
    assert scaled_error(r, between, source.sample(between, np.arange(source.n_columns))) <= 1e-6
    assert np.array_equal(r.pattern[:2], source.pattern[:2])
    assert abs(r.matrix(3.0) - r.matrix(3.0).T).max() < 1e-18


def test_a_lone_process_never_loads_mpi(job):
    program = "import sys; sys.modules['mpi4py'] = None; from pqraaa.cli.main import main; sys.exit(main())"
    assert launching.python("-c", program, "run", "job.toml", cwd=job.folder).returncode == 0
    job.check()
    assert "no library found" in launching.python("-c", program, "doctor", cwd=job.folder).stdout
