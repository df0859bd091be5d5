from pathlib import Path

import families
import h5py
import numpy as np
import pytest
from families import Table, Z
from numpy.testing import assert_allclose, assert_array_equal

import pqraaa
from pqraaa.storage.atomic import replacing


@pytest.fixture
def saved(tmp_path):
    source = Table(Z, families.waves(12))
    source.pattern = (np.arange(12) // 3, np.arange(12) % 5, (4, 5))
    r = pqraaa.fit_source(Z, source)
    r.save(tmp_path / "a.h5")
    return r, tmp_path / "a.h5"


def test_plain_h5py_reads_the_documented_layout(saved):
    r, path = saved
    with h5py.File(path) as file:
        assert [file.attrs[name] for name in ("format", "format_version", "kind")] == ["pqraaa", 1, "barycentric"]
        cauchy = file["weights"][()] / (7.7 - file["support_points"][()])
        assert_allclose(cauchy @ file["support_values"][()] / cauchy.sum(), families.waves(12, [7.7])[0], rtol=1e-9)
        assert_array_equal(file["sample_points"], Z)
        assert_array_equal(file["pattern/col"], np.arange(12) % 5)
        assert file["report"].attrs["error"] == r.report.error
    assert [entry.name for entry in path.parent.iterdir()] == ["a.h5"]


@pytest.mark.parametrize("shape", [(), (1,), (2, 3)])
def test_a_round_trip_keeps_values_shape_and_report(tmp_path, shape):
    r = pqraaa.fit(Z, families.waves(int(np.prod(shape))).real.reshape(len(Z), *shape))
    r.save(str(tmp_path / "a.h5"))
    loaded = pqraaa.load(str(tmp_path / "a.h5"))
    assert_array_equal(loaded(Z), r(Z), strict=True)
    np.testing.assert_equal(vars(loaded.report), vars(r.report))


@pytest.mark.parametrize("columns", [range(3, 7), slice(-4, None), slice(1, 9, 3), [9, 2, 2], 5, slice(None, None, -1)])
def test_loading_some_columns(saved, columns, tmp_path):
    r, path = saved
    index = np.atleast_1d(np.arange(12)[columns])
    part = pqraaa.load(path, columns=columns)
    assert list(part.columns) == index.tolist()
    assert_array_equal(part.support_values, r.support_values[:, index])
    assert_array_equal(part.pattern.row, index // 3)
    assert_array_equal(part.roots(index[0]), r.roots(index[0]))
    part.save(tmp_path / "part.h5")
    assert_array_equal(pqraaa.load(tmp_path / "part.h5")(1.0), part(1.0))


@pytest.mark.parametrize("columns", [range(5, 13), slice(0, 13), [12], [-1], [1.5], "0:3"])
def test_columns_that_are_not_there_are_refused(saved, columns):
    with pytest.raises(ValueError, match="within 0:12"):
        pqraaa.load(saved[1], columns=columns)


def test_files_that_are_no_results_are_named(saved, tmp_path):
    good, path = saved[1].read_bytes(), tmp_path / "bad.h5"
    with pytest.raises(ValueError, match=r"bad\.h5: no such file"):
        pqraaa.load(path)
    for content, message in [(b"", "is empty"), (b"z,f\n", "not an HDF5 file"), (good[:-50], "damaged.*truncated")]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            pqraaa.load(path)
    for change, message in [
        (lambda file: file.attrs.modify("format_version", 2), "format version 2.*upgrade"),
        (lambda file: file.attrs.modify("kind", "future"), "does not know"),
        (lambda file: file.attrs.pop("format"), "not a pqraaa result"),
        (lambda file: file.pop("weights"), "damaged.*weights"),
    ]:
        path.write_bytes(good)
        with h5py.File(path, "r+") as file:
            change(file)
        with pytest.raises(ValueError, match=message):
            pqraaa.load(path)


def test_a_second_writer_neither_replaces_the_first_nor_loses_its_own(tmp_path):
    path = tmp_path / "a.h5"
    with pytest.raises(OSError, match="left alone") as raised, replacing(path, overwrite=False) as partial:
        partial.write_text("second")
        path.write_text("first")
    assert path.read_text() == "first"
    assert Path(str(raised.value).rpartition(" is in ")[2]).read_text() == "second"


@pytest.mark.parametrize("fault", ["link", "storage", "virtual", "plugin", None])
def test_a_result_cannot_lead_to_other_files_or_plugins(saved, tmp_path, fault):
    r, path = saved
    other, shape = str(tmp_path / "other.h5"), r.weights.shape
    r.save(other)
    with h5py.File(path, "r+") as file:
        del file["weights"]
        if fault == "link":
            file["report/way"], file["weights"] = h5py.ExternalLink(other, "/"), h5py.SoftLink("/report/way/weights")
        elif fault == "storage":
            file.create_dataset("weights", shape, float, external=other)
        elif fault == "virtual":
            layout = h5py.VirtualLayout(shape, complex)
            layout[:] = h5py.VirtualSource(other, "weights", shape)
            file.create_virtual_dataset("weights", layout)
        elif fault == "plugin":
            file.create_dataset("weights", shape, float, compression=32015, allow_unknown_filter=True)
        else:
            file.create_dataset("weights", data=r.weights, compression="gzip", shuffle=True)
    if fault:
        with pytest.raises(ValueError, match="must be self-contained"):
            pqraaa.load(path)
    else:
        assert_array_equal(pqraaa.load(path).weights, r.weights)
