import h5py
import numpy as np
import pytest

import pqraaa
from pqraaa.quadrature import build_rule

POWERS = np.arange(6)


@pytest.fixture(scope="module")
def rule():
    x = np.linspace(0, 2, 41)
    return build_rule(x, x[:, None] ** POWERS, (0, 2))


def test_a_mapped_rule_integrates_the_mapped_family(rule):
    found = rule.mapped_to((-7, -1)).integrate(lambda x: x[:, None] ** POWERS)
    np.testing.assert_allclose(found, ((-1.0) ** (POWERS + 1) - (-7.0) ** (POWERS + 1)) / (POWERS + 1), rtol=1e-10)


def test_values_at_other_points_are_refused(rule):
    with pytest.raises(pqraaa.InputError, match="one row for each node"):
        rule.integrate(np.ones(41))


def test_hdf5_keeps_every_field(rule, tmp_path):
    rule.save(tmp_path / "rule.h5")
    np.testing.assert_equal(vars(pqraaa.load(tmp_path / "rule.h5")), vars(rule))


def test_csv_keeps_every_digit(rule, tmp_path):
    rule.save(tmp_path / "rule.CSV")
    table = np.genfromtxt(tmp_path / "rule.CSV", delimiter=",", names=True)
    assert np.array_equal(table["node"], rule.nodes) and np.array_equal(table["weight"], rule.weights)


@pytest.mark.parametrize("name", ["rule.h5", "rule.csv"])
def test_a_file_is_kept_without_overwrite(rule, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(pqraaa.InputError, match="exists"):
        rule.save(tmp_path / name, overwrite=False)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_damaged_file_is_refused(rule, tmp_path):
    rule.save(path := tmp_path / "rule.h5")
    with h5py.File(path, "r+") as file:
        del file["weights"]
        file["weights"] = [1.0]
    with pytest.raises(pqraaa.InputError, match=r"damaged.*/weights"):
        pqraaa.load(path)
