import sys
from pathlib import Path

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

from pqraaa.errors import InputError
from pqraaa.sources.files import open_samples

OPTIONS = "# MHz S RI R 50\n"
TWO_PORT = "1 .1 0 .2 0 .3 0 .4 .5\n2 .1 0 .2 0 .3 0 .4 .5\n"
VERSION_2 = "[Version] 2.0\n" + OPTIONS + "[Number of Ports] 2\n[Number of Frequencies] 2\n"


def read(path, text=None):
    if text is not None:
        path.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    source = open_samples(path)
    return source.points, source.sample(source.points, np.arange(source.n_columns)).reshape(-1, *source.shape)


def test_the_samples_of_scikit_rf():
    paths = sorted(Path(skrf.data.__file__).parent.glob("*.s?p"))
    assert len(paths) > 10
    for path in paths:
        network, (z, values) = skrf.Network(path), read(path)
        assert_allclose(z, 2j * np.pi * network.f, rtol=1e-15)
        assert_allclose(values, network.s, rtol=1e-15)


@pytest.mark.parametrize(
    "text",
    [
        OPTIONS + TWO_PORT,
        "! µ-strip\n# ri R 50 S mhz\n" + TWO_PORT.replace(".5", "5,0D-1 ! note"),
        OPTIONS + TWO_PORT + "1 2 .5 10 .3\n2 2 .5 10 .3\n",
        VERSION_2 + "[Two-Port Data Order] 21_12\n[Reference] 50\n75\n[Network Data]\n" + TWO_PORT + "[End]",
    ],
)
def test_two_ports_are_stored_by_column(tmp_path, text):
    z, values = read(tmp_path / "A.S2P", text)
    assert_allclose(z, [2e6j * np.pi, 4e6j * np.pi])
    assert_allclose(values, [[[0.1, 0.3], [0.2, 0.4 + 0.5j]]] * 2)


def test_triangle(tmp_path):
    rows = "1 1 0 2 0 3 0\n2 1 0 2 0 3 0\n"
    text = VERSION_2 + "[Two-Port Data Order] 21_12\n[Matrix Format] Lower\n[Network Data]\n" + rows
    assert_allclose(read(tmp_path / "a.ts", text)[1], [[[1, 2], [2, 3]]] * 2)


@pytest.mark.parametrize(
    "text",
    [
        "# Hz Z RI R 50\n1 3 0\n",
        f"# Hz Y RI R 50\n1 {1 / 3} 0\n",
        "[Version] 2.0\n# Hz Z RI R 50\n[Number of Ports] 1\n[Network Data]\n1 150 0\n",
        f"# Hz S DB R 50\n1 {20 * np.log10(0.5)} 360\n",
    ],
)
def test_150_ohms_reflect_one_half(tmp_path, text):
    assert_allclose(read(tmp_path / "a.s1p", text)[1], 0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (OPTIONS, "no network data"),
        (TWO_PORT, "line 1: expected an option line"),
        ("# THz S RI\n" + TWO_PORT, "line 1: .*'thz'"),
        (OPTIONS + TWO_PORT[:-8], "line 3: expected 9 numbers"),
        (OPTIONS + "1 .1 0\n2 .1 0\n3 .1 0\n", "line 2: .*number of ports"),
        (OPTIONS + TWO_PORT + TWO_PORT, "line 4: expected a rising frequency"),
        (OPTIONS + TWO_PORT.replace(".3", "x"), "line 2: expected a real number"),
        (VERSION_2 + "[Network Data]\n" + TWO_PORT.splitlines()[0], "is 2, but there are 1"),
        (VERSION_2 + "[Network Data]\n" + TWO_PORT, "expected 12_21 or 21_12"),
        (VERSION_2 + "[Two-Port Data Order] 12_21\n[Reference] 50\n[Network Data]\n" + TWO_PORT, "expected 2 values"),
    ],
)
def test_bad_files(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"a\.s2p.*{message}"):
        read(tmp_path / "a.s2p", text)


def test_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "skrf.io.touchstone", None)
    with pytest.raises(InputError, match=r"pqraaa\[touchstone\]"):
        read(tmp_path / "a.s2p", OPTIONS + TWO_PORT)
