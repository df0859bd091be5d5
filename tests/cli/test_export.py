from pathlib import Path

import numpy as np
import pytest
from fitted import save_of_kind
from scipy import io, sparse

import pqraaa
from pqraaa import stored_fit
from pqraaa.storage import exports

Z = np.linspace(0, 1, 60)


class Source:
    """Four entries of a 3 x 5 matrix, not in the order of its rows."""

    n_columns = 4
    pattern = (np.array([2, 0, 1, 0]), np.array([4, 0, 2, 3]), (3, 5))

    def sample(self, z, columns):
        return np.column_stack([z**2, 1 / (z + 2), 1j * z, z / (z - 1j)])[:, columns]


def values(z):
    return Source().sample(np.array([z]), np.arange(4))[0]


def matrix(z):
    return sparse.coo_array((values(z), Source.pattern[:2]), shape=(3, 5)).toarray()


@pytest.fixture
def export(cli):
    pqraaa.fit_source(Z, Source()).save("r.h5")

    def run(name, *options):
        done = cli("export", "r.h5", "-o", name, *options)
        assert done.returncode == 0, done.stderr
        if name.endswith(".mtx"):
            return io.mmread(name)
        return io.loadmat(name, squeeze_me=True) if name.endswith(".mat") else dict(np.load(name))

    return run


@pytest.mark.parametrize(("name", "base"), [("r.mat", 1), ("r.NPZ", 0)])
def test_barycentric_form_with_the_indices_of_its_reader(export, name, base):
    found = export(name)
    terms = found["weights"] / (0.3 - found["support_points"])
    np.testing.assert_allclose(terms @ found["support_values"] / terms.sum(), values(0.3), rtol=1e-9)
    assert found["index_base"] == base
    assert (found["row"] - base).tolist() == [2, 0, 1, 0]
    assert (found["col"] - base).tolist() == [4, 0, 2, 3]
    assert found["shape"].tolist() == [3, 5]


@pytest.mark.parametrize("name", ["r.mat", "r.npz"])
def test_pole_residue_form_of_some_columns(export, name):
    found = export(name, "--form", "pole-residue", "--columns", "3,0")
    polynomial = np.polynomial.polynomial.polyval(0.3 - found["center"], found["polynomial"])
    np.testing.assert_allclose(1 / (0.3 - found["poles"]) @ found["residues"] + polynomial, values(0.3)[[3, 0]])
    assert (found["columns"] - found["index_base"]).tolist() == [3, 0]
    assert found["form_error"] < 1e-12


def test_state_space(export):
    found = export("r.mat", "--form", "state-space")
    np.testing.assert_allclose(found["C"] @ np.linalg.solve(0.3 * found["E"] - found["A"], found["B"]), values(0.3))


@pytest.mark.parametrize("name", ["r.mat", "r.npz"])
def test_matrix_state_space(export, name):
    found = export(name, "--form", "matrix-state-space")
    for key in "EABC" if name == "r.npz" else "":
        entries = found[f"{key}_data"], (found[f"{key}_row"], found[f"{key}_col"])
        found[key] = sparse.coo_array(entries, shape=found[f"{key}_shape"])
    e, a, b, c = (found[key].toarray() for key in "EABC")
    np.testing.assert_allclose(c @ np.linalg.solve(0.3 * e - a, b), matrix(0.3), atol=1e-9)


def test_the_matrix_at_a_point_in_each_format(export, monkeypatch):
    monkeypatch.setattr(stored_fit, "_PIECE_ENTRIES", 1)
    export("a.npz", "--at", "0.3")
    for found in (export("a.mtx", "--at", "0.3"), export("a.mat", "--at", "0.3")["A"], sparse.load_npz("a.npz")):
        np.testing.assert_allclose(found.toarray(), matrix(0.3), rtol=1e-9)
    assert export("b.mtx", "--at", "0.3", "--columns", "1:3").nnz == 2


def test_a_dense_matrix_keeps_its_orientation_and_all_digits(cli):
    r = pqraaa.fit(Z, np.exp(np.multiply.outer(Z, np.arange(6).reshape(2, 3))))
    r.save("r.h5")
    done = cli("export", "r.h5", "-o", "a.mtx", "--at", "-0.1")
    assert "outside the sampled range" in done.stderr
    np.testing.assert_array_equal(io.mmread("a.mtx").toarray(), r(-0.1))


def test_a_form_that_misses_the_tolerance_is_written_with_status_3(cli):
    pqraaa.fit(Z, 1 / (Z - 1.1 - 0.1j) ** 4, rtol=1e-12).save("r.h5")
    done = cli("export", "r.h5", "-o", "r.npz", "--form", "pole-residue")
    assert done.returncode == 3
    assert "by more than the fit's tolerance" in done.stderr
    assert np.load("r.npz")["form_error"] > 1e-12


def test_a_file_is_replaced_only_by_force(cli, export):
    Path("r.mat").write_text("mine")
    assert cli("export", "r.h5", "-o", "r.mat").returncode == 2
    assert Path("r.mat").read_text() == "mine"
    assert export("r.mat", "--force")["form"] == "barycentric"


@pytest.mark.parametrize("options", [[], ["--form", "state-space"], ["--at", "0.5"]])
def test_what_a_mat_file_cannot_hold_is_refused(cli, export, monkeypatch, options):
    monkeypatch.setattr(exports, "MAT_BYTES", 50)
    done = cli("export", "r.h5", "-o", "r.mat", *options)
    assert done.returncode == 2
    assert "2 GiB" in done.stderr
    assert [path.name for path in Path().iterdir()] == ["r.h5"]
    assert export("r.npz", *options)


def test_bad_input_is_refused(cli, export):
    pqraaa.fit(Z, np.exp(Z)).save("scalar.mat")
    save_of_kind("rule.h5", "quadrature")
    for arguments, message in [
        (["r.h5", "-o", "a.mtx"], "--at"),
        (["r.h5", "-o", "a.xls"], "ends in .mat"),
        (["r.h5", "-o", "a.mtx", "--at", "one"], "expected a real or complex number"),
        (["r.h5", "-o", "a.mtx", "--at", "1", "--columns", "1,1"], "only once"),
        (["r.h5", "-o", "a.mat", "--columns", "2:9"], "within 0:4"),
        (["r.h5", "-o", "a.mat", "--columns", "4:"], "chooses none"),
        (["scalar.mat", "-o", "a.mtx", "--at", "1"], "values are matrices"),
        (["scalar.mat", "-o", "a.mat", "--form", "matrix-state-space"], "use --form state-space"),
        (["scalar.mat", "-o", "scalar.mat", "--force"], "is an input"),
        (["rule.h5", "-o", "a.mat"], 'kind "quadrature", but export needs'),
    ]:
        done = cli("export", *arguments)
        assert (done.returncode, message in done.stderr) == (2, True), done.stderr
    assert not list(Path().glob("a.*"))
