from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import io, sparse

from pqraaa.errors import InputError
from pqraaa.sources import windows
from pqraaa.sources.files import open_samples
from pqraaa.sources.formats.detect import read_variables
from pqraaa.sources.series import natural_order

Z = np.arange(1.0, 13)
MATRICES = [sparse.random_array((5, 6), density=0.08, dtype=complex if k else float, rng=k) for k in range(12)]
WRITERS = {
    "mtx": io.mmwrite,
    "npz": sparse.save_npz,
    "mat": lambda path, A: io.savemat(path, {"A": A, "n": 5}),
}
BANNER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize("window", [300, windows.MAX_WINDOW_BYTES])
@pytest.mark.parametrize("suffix", WRITERS)
def test_patterns_are_joined(tmp_path, monkeypatch, suffix, window):
    monkeypatch.setattr(windows, "MAX_WINDOW_BYTES", window)
    folder = tmp_path / "run [2]"
    folder.mkdir()
    for k, matrix in enumerate(MATRICES):
        WRITERS[suffix](folder / f"A-{k}.{suffix}", matrix)
    source = open_samples(folder / f"A-*.{suffix}", points=Z)
    row, col, shape = source.pattern
    expected = np.array([matrix.toarray() for matrix in MATRICES])
    assert shape == (5, 6)
    assert_array_equal((row, col), np.nonzero(expected.any(axis=0)))
    assert_array_equal(source.sample(Z, np.arange(source.n_columns)), expected[:, row, col])


def test_dense_files_with_their_own_points(tmp_path):
    for k, z in enumerate([2.0, 1j, 3.0]):
        np.savez(tmp_path / f"{k}.npz", s=z, A=z * np.eye(2, 3))
    source = open_samples(tmp_path / "*.npz")
    assert (source.points.tolist(), source.shape, source.pattern) == ([2, 1j, 3], (2, 3), None)
    assert_array_equal(source.sample(np.array([1j]), np.arange(6)), [[1j, 0, 0, 0, 1j, 0]])


@pytest.mark.parametrize(
    "names",
    [
        ["A2", "A010", "A11"],
        ["A-1", "A-2"],
        ["f0p25", "f0p5"],
        ["k_-2", "k_-0.5", "k_1e-3", "k_0.25", "k_0.5"],
        ["9/A", "10/A"],
    ],
)
def test_natural_order(names):
    paths = [Path(f"{name}.mtx") for name in names]
    assert natural_order(paths[::-1]) == paths


def test_bad_series(tmp_path):
    for name, size in {"A1": 2, "A2": 2, "B1": 2, "B2": 3, "C1.1": 2, "C1.10": 2}.items():
        io.mmwrite(tmp_path / f"{name}.mtx", sparse.eye_array(size))
    for pattern, points, message in [
        ("X*", Z, "no file matches"),
        ("A*", Z, "each of the 12 points, got 2 files"),
        ("A*", None, "holds no sample point"),
        ("B*", Z[:2], r"B2.mtx: expected shape \(2, 2\)"),
        ("C*", Z[:2], "the same number"),
        ("[AB]*", Z[:4], "may not be one series"),
    ]:
        with pytest.raises(InputError, match=message):
            open_samples(tmp_path / pattern, points=points)


@pytest.mark.parametrize(
    "text",
    [
        BANNER + "% note\n\n2 2 3\n1 1 1.5D+02\n\n 2 1 -2,5\n1\t2\t-2.5 ",
        BANNER + "2 2 4\n1 1 +100\n2 1 -2.5\n1 2 -2.5\n1 1\t+50\n",
        BANNER.replace("general", "symmetric").upper() + "2 2 2\n1 1 150\n2 1 -2.5\n",
        BANNER.replace("coordinate", "array") + "2 2\n150\n-2.5\n-2.5\n0\n",
    ],
)
def test_matrix_market_as_people_save_it(tmp_path, text):
    (tmp_path / "A.MTX").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    matrix = sparse.coo_array(read_variables(tmp_path / "A.MTX")["matrix"])
    assert_array_equal(matrix.toarray(), [[150, -2.5], [-2.5, 0]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BANNER, "cut short"),
        (BANNER + "2 2 2\n1 1 1\n", "cut short"),
        (BANNER + "2 2 1\n1 1 1\n2 2 1\n", "Too many lines"),
        (BANNER + "2 2 1\n3 1 1\n", "Line 3"),
        (BANNER + "2 2 2\n1 1 1\n2 2 1 5\n", "line 4: expected 3 numbers"),
        (BANNER + "2 2 1\n1 1 1.5x\n", "line 3"),
        (BANNER + "2 2 1000000000000000\n1 1 1\n", "GiB of memory"),
        (BANNER.replace("real", "integer") + "2 2 1\n1 1 1.5\n", "line 3"),
        (BANNER.replace("general", "symmetric") + "2 2 2\n2 1 1\n1 2 1\n", "one triangle"),
    ],
)
def test_bad_matrix_market(tmp_path, text, message):
    (tmp_path / "A.mtx").write_text(text)
    with pytest.raises(InputError, match=rf"A\.mtx.*{message}"):
        read_variables(tmp_path / "A.mtx")
