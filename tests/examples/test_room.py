"""The scikit-fem example, against direct solves."""

import runpy

import numpy as np
from launching import ROOT


def test_the_whole_field_is_right_between_the_solves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    example = runpy.run_path(str(ROOT / "scripts/examples/room.py"))
    example["plt"].close(example["figure"])
    r = example["r"]

    peaks = [pole.real for pole in r.poles() if 2 < pole.real < 15 and abs(pole.imag) < 0.1]
    k = np.append(np.random.default_rng(0).uniform(2, 15, 20), peaks)
    direct = np.array([example["solve"](point) for point in k])
    assert r.report.converged
    assert len(peaks) > 15
    assert (np.abs(r(k) - direct) <= 1e-6 * np.abs(direct).max(axis=0)).all()
    assert len(r.sample_points) <= 70
    assert (tmp_path / "sweep-room.png").is_file()
