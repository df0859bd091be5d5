"""Files as instruments and solvers write them, against the formulas that they were made from."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pqraaa.errors import InputError
from pqraaa.sources.files import open_samples
from pqraaa.sources.formats.detect import read_variables

FOLDER = Path(__file__).parent / "awkward"
# The response H is given in parts in this file, which NumPy reads as it stands.
H = np.loadtxt(FOLDER / "repeated-frequency.txt", skiprows=1, usecols=(1, 2)) @ [1, 1j]


def read(name, **options):
    source = open_samples(FOLDER / name, **options)
    return source.points, source.sample(source.points, np.arange(source.n_columns)), source


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("minus-im.mpt", {}),
        ("minus-z-primes.csv", {"pairs": True}),
        ("z-primes-among-others.z", {"pairs": True, "values": ["5", "6"]}),
        ("z-primes-among-others.z", {"pairs": True, "values": "Z"}),
        ("counter-first.csv", {}),
        ("time-first.csv", {}),
    ],
)
def test_an_impedance(name, options):
    f, values, source = read(name, **options)
    assert_allclose(f, np.logspace(0, 4, 41))
    assert_allclose(values, 10 + 100 / (1 + 1j * f[:, None] / 100))
    assert (source.labels.names, source.labels.point_unit) == (("Z",), "Hz")


@pytest.mark.parametrize(
    ("name", "unit"), [("db-degrees.csv", "GHz"), ("abs-radians.tec", "rad/s"), ("level-phase.frd", "Hz")]
)
def test_magnitude_and_phase_are_joined_on_request(name, unit):
    assert_allclose(read(name, pairs=True)[1], H[:, None])
    _, values, source = read(name)
    assert values.shape == (201, 2) and "a magnitude and a phase: set pairs" in source.description
    assert source.labels.point_unit == unit


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("polar-cells.txt", {}),
        ("cartesian-cells.txt", {}),
        ("trailer.csv", {}),
        ("two-blocks.txt", {"block": "columns"}),
    ],
)
def test_five_samples(name, options):
    assert_allclose(read(name, **options)[1], H[:5, None])


def test_repeated_points_and_numbers_above_the_header():
    f, values, source = read("repeated-frequency.txt", pairs=True)
    assert_allclose(values, np.column_stack([H, 1 / (1 + 1j * f)]))
    assert source.labels.names == ("v(a)", "v(b)")
    f, values, _ = read("numeric-preamble.z", pairs=True, values="Z")
    assert (f.tolist(), values.ravel().tolist()) == ([1, 10, 100], [9 - 1j, 8 - 2j, 7 - 3j])


@pytest.mark.parametrize(
    ("name", "question"),
    [
        ("points-in-header.txt", "set axis to 1"),
        ("points-in-first-row.csv", "set axis to 1"),
        ("two-blocks.txt", "line 12: a second block.*Set block"),
        ("two-blocks-two-grids.txt", "line 108: a second block.*Set block"),
    ],
)
def test_questions(name, question):
    with pytest.raises(InputError, match=question):
        read(name)


def test_their_answers():
    f, values, source = read("points-in-header.txt", axis=1)
    assert_allclose(values, np.exp(1j * np.outer([1, 2, 3], [0.1, 0.2, 0.3, 0.4])), atol=1e-6)
    assert (f.tolist(), source.labels.names[1], source.labels.units[1]) == ([100, 200, 300], "acpr.p_t at X=0.2", "Pa")
    z, values, _ = read("points-in-first-row.csv", axis=1)
    assert_allclose(values, 1 / np.add.outer(z, [1, 2]))
    assert read("points-in-first-row.csv", axis=0)[1].shape == (3, 49)
    z, values, _ = read("two-blocks-two-grids.txt", block=2)
    assert_allclose(values[:, 0], 2 / (z + 0.9999))
    with pytest.raises(InputError, match="line 108: this block has other points"):
        read("two-blocks-two-grids.txt", block="columns")


def test_names_stay_as_they_are():
    assert read("names.csv")[2].labels.names == ("=1+1", "a$b^{$c", 'say "x"')


def test_netcdf_and_petsc():
    z, values, _ = read("packed.nc", points="omega")
    assert_allclose(values[:, 0], np.where(np.arange(201) == 7, np.nan, 1 / (z + 1)), atol=5e-6)
    z, values, _ = read("classic.nc")
    assert_allclose(values[:, 0], 1 / (z + 1))
    assert read_variables(FOLDER / "matrix.petsc")["matrix"].toarray().tolist() == [[1, 0], [0, 2]]
