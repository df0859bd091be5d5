"""NetCDF, PETSc, compressed text, and the formats that are only named."""

import bz2
import gzip
import lzma
import pickle
import zipfile

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import io, sparse

from pqraaa.errors import InputError
from pqraaa.sources import text
from pqraaa.sources.files import open_samples
from pqraaa.sources.formats.detect import read_variables
from pqraaa.sources.one_point import read_values

A = np.array([[1.5, 0, 2], [0, -3, 0]])


def test_netcdf_3_with_packing_and_a_record_dimension(tmp_path):
    with io.netcdf_file(tmp_path / "a.nc", "w") as file:
        file.createDimension("w", None)
        file.createDimension("dof", 3)
        file.createVariable("w", "d", ["w"])[:] = [1, 2, 3]
        file.variables["w"].units = "rad/s"
        packed = file.createVariable("u", "h", ["w", "dof"])
        packed[:] = [[0, 1, 2], [-1, -2, 5], [6, 7, 8]]
        packed.scale_factor, packed.add_offset, packed.units = 0.5, 10.0, "m"
        packed._Unsigned, packed._FillValue = "true", np.int16(-1)
    source = open_samples(tmp_path / "a.nc")
    assert_array_equal(source.sample([2], range(3)), [[np.nan, 10 + 65534 / 2, 12.5]])
    assert (source.labels.point_unit, source.labels.units) == ("rad/s", ("m",) * 3)
    (tmp_path / "b.nc").write_bytes((tmp_path / "a.nc").read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        open_samples(tmp_path / "b.nc")


def test_a_bad_scale_factor(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["points"], file["values"] = [1, 2], [3, 4]
        file["values"].attrs["scale_factor"] = "large"
    with pytest.raises(InputError, match="one number in the attribute scale_factor"):
        open_samples(tmp_path / "a.h5")


@pytest.mark.parametrize("index", [">i4", ">i8"])
@pytest.mark.parametrize(("scalar", "factor"), [(">f8", 1), (">c16", 1 + 2j)])
def test_petsc(tmp_path, index, scalar, factor):
    def pack(integers, numbers):
        return np.array(integers, index).tobytes() + (factor * np.array(numbers)).astype(scalar).tobytes()

    content = pack([1211216, 2, 3, 3, 2, 1, 0, 2, 1], [1.5, 2, -3]) + pack([1211214, 2], [4, 5])
    (path := tmp_path / "A.mat").write_bytes(content + pack([1211216, 2, 3, -1], A))
    found = read_variables(path)
    assert_array_equal(found["matrix"].toarray(), factor * A)
    assert_array_equal(found["vector"], [4 * factor, 5 * factor])
    assert_array_equal(found["matrix_2"], factor * A)
    path.write_bytes(content[:-4])
    with pytest.raises(InputError, match="cut short"):
        read_variables(path)


@pytest.mark.parametrize(("suffix", "library"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compressed_text(tmp_path, monkeypatch, suffix, library):
    io.mmwrite(tmp_path / "A.mtx", sparse.coo_array(A))
    packed = library.compress((tmp_path / "A.mtx").read_bytes())
    (path := tmp_path / f"A.mtx.{suffix}").write_bytes(packed)
    assert_array_equal(read_values(path).toarray(), A)
    (network := tmp_path / f"a.s1p.{suffix}").write_bytes(library.compress(b"# Hz S RI\n1 2 3\n"))
    assert read_values(network) == 2 + 3j
    path.write_bytes(packed[:-12])
    with pytest.raises(InputError, match="cut short"):
        read_values(path)
    monkeypatch.setattr(text, "MAX_TEXT_BYTES", 500)
    path.write_bytes(library.compress(b"%%MatrixMarket" + b"\n" * 1000))
    with pytest.raises(InputError, match="unpacks to more than"):
        read_values(path)


def test_a_long_line_is_refused_before_it_is_split(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE_BYTES", 8)
    (path := tmp_path / "a.txt").write_text("1 2\n2 345678\n3 4")
    assert len(open_samples(path).points) == 3
    path.write_text("1 2\n2 3456789\n3 4")
    with pytest.raises(InputError, match=r"line 2: is longer than the 8 bytes"):
        open_samples(path)


def test_one_endless_row_is_refused(tmp_path):
    (path := tmp_path / "a.txt").write_text("1 " * 1_000_001)
    with pytest.raises(InputError, match="one line of 1,000,001 fields"):
        open_samples(path)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (pickle.dumps(A), "pickle"),
        (gzip.compress(b"\x93NUMPY", mtime=0), "a .npy array, but compressed"),
        (b"CDF\x05" + bytes(60), "CDF-5"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"BIO-LOGIC MODULAR FILE\x1a", "BioLogic"),
        (b"#!TDV112\x01\0", "Tecplot"),
        ("Title: a\nDate: b\nPlotname: AC\nNo. Variables: 2\nBinary:\n".encode("utf-16-le"), "SPICE raw"),
        (b"CITIFILE A.01.00\nBEGIN\n1,2\nEND\n", "CITIfile"),
        (b"    -1\n    58\nResponse\n1 2\n", "Universal File"),
        (b'{"f": [\n1,\n2\n]}', "JSON"),
        (b"<!DOCTYPE html>\n1 2\n", "HTML"),
        (b"title\n 3 1 1 1\nRUA   2 2 2 0\n(16I5) (16I5)\n1 2 3\n", "Harwell-Boeing"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, content, name):
    (tmp_path / "a.dat").write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.dat: is .*{name}"):
        open_samples(tmp_path / "a.dat")


def test_a_workbook_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.csv", "w") as book:
        book.writestr("[Content_Types].xml", "")
    with pytest.raises(InputError, match="spreadsheet"):
        open_samples(tmp_path / "a.csv")
