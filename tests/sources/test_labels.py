"""The names and units that files give."""

import h5py
import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

import pqraaa
from pqraaa.sources.files import open_samples

Z = np.linspace(1, 2, 5)


def test_touchstone_labels_reach_the_result(tmp_path):
    (path := tmp_path / "a.s2p").write_text("# MHz S RI R 75\n1 11 0 21 0 12 0 22 0\n2 11 0 21 0 12 0 22 0\n")
    source = open_samples(path)
    labels = pqraaa.fit_source(source.points, source).labels
    assert [f"S{value.real:.0f}" for value in source.sample(source.points, np.arange(4))[0]] == list(labels.names)
    assert (labels.point_name, labels.point_unit, labels.parameter) == ("frequency", "Hz", "S")
    assert labels.impedance == (75, 75)
    assert_allclose(source.points / labels.point_factor, [1e6, 2e6])


def test_eleven_ports_have_distinct_names(tmp_path):
    skrf.Network(f=[1, 2], s=np.zeros((2, 11, 11)), f_unit="Hz").write_touchstone(tmp_path / "a.s11p")
    names = open_samples(tmp_path / "a.s11p").labels.names
    assert len(set(names)) == 121 and (names[10], names[110]) == ("S1,11", "S11,1")


VERSION_2 = "[Version] 2.0\n# Hz S RI\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n{}\n[Network Data]"


@pytest.mark.parametrize(
    ("head", "impedance", "name"),
    [
        ("# Hz S RI", (50, 50), "S12"),
        ("# R 25 Hz Z RI", (25, 25), "S12"),
        ("# Hz S RI R 50\n! Port Impedance 50 0 50 0", (50, 50), "S12"),
        ("# Hz S RI\n! Port Impedance41.3 0.2 41.3 0.2", (), "S12"),
        (VERSION_2.format("[Reference] 50\n75"), (50, 75), "S12"),
        (VERSION_2.format("[Mixed-Mode Order] D1,2 C1,2"), (100, 25), "Sdc12"),
    ],
)
def test_the_reference_impedance(tmp_path, head, impedance, name):
    (path := tmp_path / "a.s2p").write_text(f"{head}\n1 0.1 0 0.2 0 0.3 0 0.4 0\n")
    labels = open_samples(path).labels
    assert (labels.impedance, labels.names[1]) == (impedance, name)


def test_variable_names(tmp_path):
    np.savez(tmp_path / "a.npz", omega=Z, H=np.ones((2, 5, 2)))
    labels = open_samples(tmp_path / "a.npz").labels
    assert labels == pqraaa.Labels(names=("H[0,0]", "H[0,1]", "H[1,0]", "H[1,1]"), point_name="omega")
    np.savez(tmp_path / "b.npz", points=Z, values=np.ones((5, 2)))
    assert open_samples(tmp_path / "b.npz").labels == pqraaa.Labels()


def test_hdf5_attributes_and_dimension_scales(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["run/f"], file["run/u"], file["run/dof"] = Z, np.ones((5, 5)), list("abcde")
        file["run/f"].attrs["units"], file["run/u"].attrs["units"] = "kHz", np.bytes_(b"m")
        for axis, name in enumerate(["run/dof", "run/f"]):
            file[name].make_scale()
            file["run/u"].dims[axis].attach_scale(file[name])
    source = open_samples(tmp_path / "a.h5")
    assert "axis 1" in source.description
    assert source.labels == pqraaa.Labels(names=tuple("abcde"), units=("m",) * 5, point_name="f", point_unit="kHz")
