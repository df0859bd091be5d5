import pickle
from pathlib import Path

import launching
import numpy as np
import pytest

import pqraaa
from pqraaa.bem import HelmholtzSource, Mesh, sphere
from pqraaa.errors import InputError
from pqraaa.sources.protocol import FactoredSource

GRID = np.linspace(0.5, 12, 40)


@pytest.fixture(scope="module")
def bempp():
    """Rows of bempp-cl's matrices at order 14, from scripts/make_bem_references.py."""
    return dict(np.load(Path(__file__).with_name("bempp_references.npz")))


@pytest.fixture(scope="module")
def skewed(bempp):
    return Mesh(bempp["skewed_vertices"], bempp["skewed_triangles"])


@pytest.fixture(scope="module")
def source(skewed):
    return HelmholtzSource(skewed, 0.6, GRID)


def scaled_error(values, exact):
    return (np.abs(values - exact).max(axis=0) / np.abs(exact).max(axis=0)).max()


@pytest.mark.parametrize("name", ["sphere", "skewed"])
@pytest.mark.parametrize("band", [[0], [1], [2], [3], [0, 1, 2, 3]], ids=["tiny", "small", "large", "damped", "all"])
@pytest.mark.parametrize("rtol", [1e-3, 1e-6])
def test_entries_agree_with_bempp(bempp, name, band, rtol):
    z = bempp["wavenumbers"][band]
    source = HelmholtzSource(Mesh(bempp[f"{name}_vertices"], bempp[f"{name}_triangles"]), 5.0, z, rtol=rtol)
    row, col, _ = source.pattern
    columns = np.flatnonzero(np.isin(row, bempp["rows"]))
    assert len(columns) == 128 * len(bempp["rows"])
    exact = bempp[f"{name}_entries"][band][:, np.searchsorted(bempp["rows"], row[columns]), col[columns]]
    assert scaled_error(source.sample(z, columns), exact) <= rtol / 5


@pytest.mark.parametrize("radius", [0, 0.3, 0.77, 1e300])
def test_the_pattern_is_that_of_a_search_through_all_pairs(skewed, radius):
    centroids = skewed.vertices[skewed.triangles].mean(axis=1)
    near = np.linalg.norm(centroids[:, None] - centroids, axis=2) <= radius
    near |= (skewed.triangles[:, None, :, None] == skewed.triangles[None, :, None, :]).any(axis=(2, 3))
    expected = []
    for i, j in zip(*np.nonzero(np.triu(near)), strict=True):
        expected += [(i, j)] if i == j else [(i, j), (j, i)]
    row, col, shape = HelmholtzSource(skewed, radius, GRID).pattern
    assert list(zip(row, col, strict=True)) == expected
    assert (shape, row.dtype, col.dtype) == ((128, 128), np.int32, np.int32)


def test_the_size_of_the_full_job():
    mesh, z = sphere(6), np.linspace(0.5, 40, 500)
    source = HelmholtzSource(mesh, 0.06, z)
    assert source.n_columns == 1_014_152
    assert HelmholtzSource(mesh, 0, z).n_columns == 425_936
    assert source.factors(z).shape[1] <= 13


def test_a_column_does_not_depend_on_its_company(source):
    assert isinstance(source, FactoredSource)
    everything = source.coefficients(np.arange(source.n_columns))
    some = np.random.default_rng(0).integers(source.n_columns, size=200)
    assert everything.dtype == float
    np.testing.assert_array_equal(source.coefficients(some), everything[:, some])
    np.testing.assert_array_equal(source.factors(GRID[7:8]), source.factors(GRID)[7:8])
    assert scaled_error(source.sample(GRID, some), source.factors(GRID) @ everything[:, some]) < 1e-14
    assert source.sample(GRID, np.arange(0)).shape == (len(GRID), 0)
    for columns in (range(0), range(101, 230)):
        for part, whole in zip(source.pattern_of(columns)[:2], source.pattern[:2], strict=True):
            np.testing.assert_array_equal(part, whole[columns.start : columns.stop])


def test_a_source_can_be_sent_to_another_process(source):
    columns = np.arange(50)
    copy = pickle.loads(pickle.dumps(source))
    np.testing.assert_array_equal(copy.coefficients(columns), source.coefficients(columns))


@pytest.mark.parametrize(("size", "shift"), [(1e-30, 0), (1e30, 0), (1, 4096)])
def test_entries_scale_with_the_cube_of_the_unit_of_length(skewed, source, size, shift):
    moved = HelmholtzSource(Mesh(skewed.vertices * size + shift, skewed.triangles), 0.6 * size, GRID / size)
    columns = np.arange(300)
    assert scaled_error(moved.sample(GRID / size, columns) / size**3, source.sample(GRID, columns)) < 1e-7


@pytest.mark.parametrize(
    "path",
    [lambda t: 0.5 + 11 * t, lambda t: 6 + 3 * np.exp(2j * np.pi * t), lambda t: 5j + 20 * t, lambda t: 30 + t],
    ids=["real", "circle", "damped", "narrow"],
)
def test_points_between_the_grid_points_are_accurate(skewed, path):
    grid, between = path((np.arange(9) + 0.3) / 9), path((np.arange(8) + 0.8) / 9)
    columns, both = np.arange(150), np.concatenate([grid, between])
    exact = HelmholtzSource(skewed, 0.6, both, rtol=1e-9).sample(both, columns)
    assert scaled_error(HelmholtzSource(skewed, 0.6, grid).sample(both, columns), exact) <= 2e-7


@pytest.mark.parametrize("z", [13.0, -13.0, 5 - 1j, np.nan])
def test_points_outside_the_band_are_refused(source, z):
    with pytest.raises(InputError, match=r"^z: .*(outside the band|finite)"):
        source.sample(np.array([1.0, z]), np.arange(3))


def test_entries_lost_to_damping_are_refused(skewed):
    source = HelmholtzSource(skewed, 5.0, [40j])
    with pytest.raises(InputError, match=r"triangles 0 and \d+ .*damping"):
        source.coefficients(np.arange(255))


def test_the_cost_follows_the_work(skewed):
    source = HelmholtzSource(skewed, 5.0, [1.0])
    centroids = skewed.vertices[skewed.triangles].mean(axis=1)
    row, col, _ = source.pattern_of(range(255))
    apart = np.linalg.norm(centroids[row] - centroids[col], axis=1)
    cost = source.cost(np.arange(255))
    assert 0 < cost[apart > 1.5].max() < cost[(apart > 0.5) & (apart < 0.8)].mean()


def test_a_fit_meets_its_tolerance_between_the_points(skewed, source):
    grid = np.linspace(GRID[0], GRID[-1], 100)
    result = pqraaa.fit_source(grid, source, rtol=1e-6)
    between = (grid[1:] + grid[:-1]) / 2
    exact = HelmholtzSource(skewed, 0.6, grid, rtol=1e-9).sample(between, np.arange(source.n_columns))
    assert scaled_error(result(between), exact) <= 1.2e-6  # the fit's rtol, and a fifth of it for the entries


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mesh": "sphere:2"}, "mesh: expected"),
        ({"radius": -1}, "radius: expected"),
        ({"radius": np.nan}, "radius: expected"),
        ({"radius": "1"}, "radius: expected"),
        ({"rtol": 1e-15}, "rtol: .*1e-13"),
        ({"rtol": None}, "rtol: "),
        ({"wavenumbers": []}, "wavenumbers: expected at least one"),
        ({"wavenumbers": [1, np.inf]}, "wavenumbers: .*index 1"),
        ({"wavenumbers": [[1, 2]]}, "wavenumbers: expected a vector"),
        ({"wavenumbers": ["a"]}, "wavenumbers: expected real or complex"),
        ({"wavenumbers": [1e6]}, "wavenumbers: .*unit of length"),
        ({"wavenumbers": [-100j]}, "wavenumbers: .*Im kappa at least"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(InputError, match=message):
        HelmholtzSource(**{"mesh": sphere(1), "radius": 0.5, "wavenumbers": GRID} | change)


@pytest.mark.parametrize("columns", [[-1], [10**9], [0.5], [[0]]])
def test_bad_columns_are_refused(source, columns):
    with pytest.raises(InputError, match="columns: expected"):
        source.coefficients(np.array(columns))


def test_a_near_field_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("pqraaa.bem.columns.machine_memory", lambda: 2**27)
    with pytest.raises(InputError, match=r"radius: .*more than 1,048,576 entries"):
        HelmholtzSource(sphere(6), 10.0, GRID)


@pytest.mark.launches
def test_ranks_share_the_counting(source):
    program = """
import numpy as np
from mpi4py import MPI
from pqraaa.bem import HelmholtzSource, Mesh, sphere
for mesh in (sphere(2), Mesh(np.eye(3), [[0, 1, 2]])):
    shared, alone = (HelmholtzSource(mesh, 0.5, [1.0], comm=comm).pattern for comm in (MPI.COMM_WORLD, None))
    np.testing.assert_equal(shared, alone)
"""
    done = launching.python("-c", program, ranks=3)
    assert done.returncode == 0, done.stderr


def test_a_source_that_is_coarser_than_the_fit_is_named():
    with pytest.warns(pqraaa.FitWarning, match="accurate to 0.0002 only"):
        pqraaa.fit_source(GRID, HelmholtzSource(sphere(1), 0, GRID, rtol=1e-3), rtol=1e-6)


def test_a_lone_operator_has_its_name():
    r = pqraaa.fit_source(GRID, HelmholtzSource(sphere(1), 0, GRID, operator="double_layer"), rtol=1e-6)
    assert r.blocks == ("double_layer",)
    assert (r.matrix(2, "double_layer") != r.matrix(2)).nnz == 0


def test_the_hypersingular_operator_warns_of_seams():
    corners = sphere(0).vertices[sphere(0).triangles]
    soup = Mesh(
        (corners + 1e-9 * np.random.default_rng(0).random(corners.shape)).reshape(-1, 3), np.arange(24).reshape(8, 3)
    )
    with pytest.warns(pqraaa.FitWarning, match="has seams"):
        HelmholtzSource(soup, 0, GRID, operator="hypersingular", space="P1")
