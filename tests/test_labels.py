"""A source's labels and named matrices reach the result and its file."""

from types import SimpleNamespace

import numpy as np
import pytest

import pqraaa

Z = np.linspace(0, 1, 40)
LABELS = pqraaa.Labels(
    names=("a", "Zähler", "=c"), units=("V", "", "Ω"), point_unit="Hz", point_factor=2j * np.pi, impedance=(50.0,)
)


def source(**extra):
    return SimpleNamespace(n_columns=3, sample=lambda z, columns: 1 / (z[:, None] + 1 + columns), **extra)


def test_labels_follow_the_columns(tmp_path):
    pqraaa.fit_source(Z, source(labels=LABELS)).save(tmp_path / "r.h5")
    assert pqraaa.load(tmp_path / "r.h5").labels == LABELS
    part = pqraaa.load(tmp_path / "r.h5", columns=[2, 1]).labels
    assert (part.names, part.units) == (("=c", "Zähler"), ("Ω", ""))


def test_too_few_names():
    with pytest.raises(ValueError, match="one text for each of the 3 columns"):
        pqraaa.fit_source(Z, source(labels=pqraaa.Labels(names=("a",))))


def test_named_matrices(tmp_path):
    pattern = np.array([0, 2, 1]), np.array([0, 0, 1]), (3, 2)
    blocks = {"top": (0, 2, 2), "bottom": (2, 1, 1)}
    pqraaa.fit_source(Z, source(pattern=pattern, blocks=blocks)).save(tmp_path / "r.h5")
    r = pqraaa.load(tmp_path / "r.h5")
    assert r.blocks == ("top", "bottom")
    np.testing.assert_allclose(r.matrix(0.5, "top").toarray(), np.diag([1 / 1.5, 1 / 3.5]))
    np.testing.assert_allclose(r.matrix(0.5, "bottom").toarray(), [[1 / 2.5]])
    with pytest.raises(ValueError, match="has the matrices top, bottom"):
        r.matrix(0.5, "left")
