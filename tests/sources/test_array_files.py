import tempfile
from contextlib import suppress

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import io, sparse

from pqraaa.errors import InputError
from pqraaa.sources import windows
from pqraaa.sources.files import open_samples
from pqraaa.sources.formats import hdf5, stored
from pqraaa.sources.formats.detect import read_variables
from pqraaa.sources.grids import read_points

Z = np.linspace(1, 2, 7)
F = np.random.default_rng(0).normal(size=(7, 3, 4, 2)) @ [1, 1j]


def write_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


def write_mat73(path, variables):
    """As MATLAB writes: a header, at least two axes, reversed, compressed, and compound complex numbers."""

    def compound(array):
        return np.rec.fromarrays([array.real, array.imag], names="real,imag") if array.imag.any() else array

    with h5py.File(path, "w", userblock_size=512) as file:
        file["title"] = np.full((7, 1), 65, np.uint16)
        file["title"].attrs["MATLAB_class"] = np.bytes_("char")
        for name, value in variables.items():
            if sparse.issparse(value):
                group = file.create_group(name)
                group.update(data=compound(value.data), ir=np.uint64(value.indices), jc=np.uint64(value.indptr))
                group.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            else:
                file.create_dataset(name, data=compound(np.atleast_2d(value).T), compression="gzip")
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


WRITERS = {
    "a.h5": write_hdf5,
    "a.npz": lambda path, variables: np.savez_compressed(path, **variables),
    "a.mat": lambda path, variables: io.savemat(path, variables, do_compression=True),
    "b.MAT": write_mat73,
}


def everything(source):
    return source.sample(source.points, np.arange(source.n_columns)).reshape(-1, *source.shape)


@pytest.mark.parametrize("axis", [0, 1, 2])
@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("values", [F, F.real, F.astype(np.complex64)], ids=["complex", "real", "single"])
def test_variables_and_axis_are_found(tmp_path, name, axis, values):
    WRITERS[name](tmp_path / name, {"w": Z, "H": np.moveaxis(values, 0, axis), "step": 0.1})
    source = open_samples(tmp_path / name)
    assert_array_equal(source.points, Z)
    assert_array_equal(everything(source), values, strict=True)
    assert_array_equal(read_points(tmp_path / name), Z)


@pytest.mark.parametrize("name", WRITERS)
def test_ambiguity_is_reported_and_options_settle_it(tmp_path, name):
    square = np.arange(49).reshape(7, 7)
    WRITERS[name](tmp_path / name, {"z": Z, "f": 1 / Z, "G": square})
    with pytest.raises(InputError, match=r"points=z values=G axis=1.*Set points or values or axis"):
        open_samples(tmp_path / name)
    with pytest.raises(InputError, match="Set axis to choose"):
        open_samples(tmp_path / name, points="z", values="G")
    with pytest.raises(InputError, match=r"values = 'g' names no array.*G \(7, 7\)"):
        open_samples(tmp_path / name, values="g")
    assert_array_equal(everything(open_samples(tmp_path / name, points="z", values="G", axis=-1)), square.T)
    assert_array_equal(everything(open_samples(tmp_path / name, values="f")), 1 / Z, strict=True)


def test_structs_groups_and_sparse_variables(tmp_path):
    io.savemat(tmp_path / "a.mat", {"run": {"z": Z, "F": F, "note": "text"}})
    write_hdf5(tmp_path / "a.h5", {"run/z": Z, "run/F": F.astype(">c16"), "run/up": h5py.SoftLink("/")})
    assert_array_equal(everything(open_samples(tmp_path / "a.mat", values="run.F")), F)
    assert_array_equal(everything(open_samples(tmp_path / "a.h5", values="/run/F")), F, strict=True)
    matrix = sparse.csc_array(np.triu(F[0]))
    write_mat73(tmp_path / "b.mat", {"A": matrix, "O": sparse.csc_array((3, 4))})
    variables = read_variables(tmp_path / "b.mat")
    assert_array_equal(variables["A"].toarray(), matrix.toarray())
    assert (variables["O"].shape, variables["O"].nnz) == ((3, 4), 0)


@pytest.fixture
def small_windows(monkeypatch):
    monkeypatch.setattr(windows, "WINDOW_BYTES", 600)
    monkeypatch.setattr(windows, "MAX_WINDOW_BYTES", 1500)
    monkeypatch.setattr(stored, "_SHORTEST_RUN", 48)
    monkeypatch.setattr(hdf5, "_SMALL_CHUNK", 64)


@pytest.mark.parametrize("seed", range(60))
def test_any_layout_gives_the_same_samples(tmp_path, small_windows, seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, [60, 12, 7][seed % 3], size=seed % 3 + 1).tolist())
    values = rng.normal(size=(9, *shape, 2)) @ [1, 1j]
    axis, z = int(rng.integers(values.ndim)), rng.normal(size=9) + 1j * rng.integers(2, size=9)
    array = np.moveaxis(values, 0, axis)
    path = tmp_path / ("a.h5" if seed % 4 else "a.npy")
    if seed % 4:
        chunks = tuple(int(rng.choice([1, length, rng.integers(length) + 1])) for length in array.shape)
        with h5py.File(path, "w") as file:
            file.create_dataset("F", data=array, chunks=chunks, compression="lzf" if seed % 4 > 1 else None)
    else:
        np.save(path, np.array(array, order="F" if seed % 8 else "C"))

    source, matrix = open_samples(path, points=z, axis=axis), values.reshape(9, -1)
    start, stop = sorted(rng.choice(source.n_columns + 1, 2, replace=False))
    if seed % 5:
        source.expect(range(start, stop))
    for rows in (rng.permutation(9)[:2], rng.permutation(9), np.arange(9), rng.permutation(9)[:3]):
        blocks = np.array_split(np.arange(start, stop), 3)
        for columns in (*blocks, np.flatnonzero(rng.random(source.n_columns) < 0.2)):
            assert_array_equal(source.sample(z[rows], columns), matrix[np.ix_(rows, columns)])


@pytest.mark.parametrize("chunks", [(1, 200), (7, 1), (3, 10)])
def test_a_slab_unpacks_each_of_its_chunks_once(tmp_path, small_windows, monkeypatch, chunks):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("F", data=np.ones((7, 200)), chunks=chunks, compression="gzip")
    reads, read = np.zeros((7, 200), int), h5py.Dataset.__getitem__

    def counted(dataset, box):
        reads[box] += 1
        return read(dataset, box)

    monkeypatch.setattr(h5py.Dataset, "__getitem__", counted)
    source = open_samples(tmp_path / "a.h5", points=Z)
    source.expect(range(50, 150))
    for start in range(50, 150, 4):
        source.sample(Z, np.arange(start, start + 4))
    assert (reads[:, 50:150] == 1).all()
    assert reads.sum() == 7 * max(100, chunks[1])


def test_no_scratch_space(tmp_path, small_windows, monkeypatch):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("F", data=np.ones((7, 200)), chunks=(1, 200), compression="gzip")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(InputError, match="TMPDIR"):
        everything(open_samples(tmp_path / "a.h5", points=Z))


def test_points_are_looked_up(tmp_path):
    write_hdf5(tmp_path / "a.h5", {"z": np.float32([0.3, 0.1, 0.3]), "F": [[1, np.nan], [3, 4], [1, np.nan]]})
    source = open_samples(tmp_path / "a.h5")
    assert_array_equal(source.sample(source.points[[1, 0]] + 0j, np.arange(2)), [[3, 4], [1, np.nan]])
    with pytest.raises(InputError, match=r"own points only, and 0\.2 is not one"):
        source.sample(np.array([0.2]), np.arange(2))


@pytest.mark.parametrize("name", [*WRITERS, "a.npy"])
def test_cut_files_are_refused_and_damaged_ones_do_not_crash(tmp_path, name):
    path = tmp_path / name
    WRITERS.get(name, lambda path, _: np.save(path, F))(path, {"z": Z, "F": F})
    content, points = path.read_bytes(), Z if name == "a.npy" else None
    for length in (0, 3, 20, 100, 130, len(content) // 2, len(content) - 9):
        path.write_bytes(content[:length])
        with pytest.raises(InputError, match=name):
            everything(open_samples(path, points=points))
    for at in range(0, len(content), len(content) // 10):
        damaged = tmp_path / f"{at}{name}"
        damaged.write_bytes(content[:at] + bytes(8) + content[at + 8 :])
        with suppress(InputError):
            assert everything(open_samples(damaged, points=points)).size > 0


def test_wrong_kinds(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}, []], object))
    np.save(tmp_path / "F.npy", F)
    (tmp_path / "array.csv").write_bytes((tmp_path / "F.npy").read_bytes())
    (tmp_path / "text.h5").write_text("1,2\n3,4\n")
    np.savez(tmp_path / "words.npz", note="text")
    with h5py.File(tmp_path / "result.h5", "w") as file:
        file.attrs["format"] = "pqraaa"
    for name, message in {
        "objects.npy": "expected an array of numbers",
        "F.npy": "found no vector of points.*set points",
        "array.csv": "expected a text table.*got a .npy array",
        "text.h5": "expected an HDF5 file",
        "words.npz": "holds no array of numbers",
        "result.h5": "got a result",
        "missing.h5": "no such file",
    }.items():
        with pytest.raises(InputError, match=f"{name}: .*{message}"):
            open_samples(tmp_path / name)
    with pytest.raises(InputError, match="pairs does not apply"):
        open_samples(tmp_path / "F.npy", points=Z, pairs=True)


def test_parts_never_written_are_not_read_as_zeros(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("plain", (7, 4), float)
        file.create_dataset("stopped", (7, 4), float, chunks=(1, 4))[:5] = 1
        file.create_dataset("filled", (7, 4), float, chunks=(1, 4), fillvalue=0)[:5] = 1
        layout = h5py.VirtualLayout((7, 4), float)
        layout[:] = h5py.VirtualSource("shard.h5", "F", (7, 4))
        file.create_virtual_dataset("virtual", layout)
    for name, message in {
        "plain": "never written",
        "stopped": "never written",
        "virtual": "shard.h5",
    }.items():
        with pytest.raises(InputError, match=message):
            everything(open_samples(tmp_path / "a.h5", points=Z, values=name))
    assert everything(open_samples(tmp_path / "a.h5", points=Z, values="filled")).sum() == 20
    write_hdf5(tmp_path / "shard.h5", {"F": np.ones((7, 4))})
    assert everything(open_samples(tmp_path / "a.h5", points=Z, values="virtual")).sum() == 28


def test_more_than_memory_is_refused_at_once(tmp_path):
    sparse.save_npz(tmp_path / "a.npz", sparse.coo_array(([1.0], ([0], [0])), shape=(7, 10**14)))
    with pytest.raises(InputError, match=r"needs [\d,.]+ GiB of memory"):
        open_samples(tmp_path / "a.npz", points=Z)
