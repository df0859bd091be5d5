"""What a solver writes at one point."""

import h5py
import numpy as np
import pytest
from scipy import io, sparse

from pqraaa.errors import InputError
from pqraaa.sources.one_point import read_values

A = np.array([[1.5, 0], [2j, -3], [0, 0.25]])


def write_hdf5(file):
    with h5py.File(file, "w") as stored:
        stored["u"] = A


@pytest.mark.parametrize(
    "write",
    [
        lambda file: np.save(file, A),
        lambda file: np.savez(file, z=2.0, u=A),
        lambda file: sparse.save_npz(file, sparse.csr_array(A)),
        lambda file: io.savemat(file, {"u": A}),
        lambda file: io.mmwrite(file, sparse.coo_array(A)),
        lambda file: np.savetxt(file, A),
        write_hdf5,
    ],
)
def test_the_content_tells_the_format(tmp_path, write):
    with (tmp_path / "solution").open("w+b") as file:
        write(file)
    assert np.array_equal(sparse.coo_array(read_values(tmp_path / "solution")).toarray(), A)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1.5\n", {}, 1.5),
        ("re,im\n1,2\n3,4\n", {}, [1 + 2j, 3 + 4j]),
        ("1 2\n3 4\n", {"pairs": True}, [1 + 2j, 3 + 4j]),
        ("1 2\n3 4\n", {"pairs": False}, [[1, 2], [3, 4]]),
        ("7 1 2\n8 3 4\n", {"pairs": True, "values": "2"}, [1 + 2j, 3 + 4j]),
        ("x;p\n0,5;1,5\n0,7;2,5\n", {"values": "p"}, [1.5, 2.5]),
        ("20 0\n40 0\n", {"polar": "db-deg"}, [10, 100]),
        ("7 1 2\n8 3 4\n", {"polar": "abs-rad"}, "pair up"),
        ("1 2\n3 4\n", {}, "set pairs"),
        ("7 1 2\n8 3 4\n", {"pairs": True}, "pair up"),
        ("1,500\n2,250\n", {}, "may be"),
        ("1\n2\nerror\n", {}, "line 3"),
    ],
)
def test_tables(tmp_path, text, options, expected):
    (path := tmp_path / "solution").write_text(text)
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            read_values(path, **options)
    else:
        assert np.array_equal(read_values(path, **options), expected)
