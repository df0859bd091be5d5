"""The bempp-cl example, against freshly assembled matrices. Nearly all the time goes into compiling bempp-cl."""

import numpy as np
from launching import ROOT, python

# A process of its own, since bempp-cl starts numba's threads and later tests fork.
PROGRAM = """
import runpy, sys
import numpy as np

del sys.argv[0]
example = runpy.run_path(sys.argv[0])
k = np.random.default_rng(0).uniform(0.5, 5, 10)
np.savez(
    "found.npz",
    **{name: [example[name](point) for point in k] for name in ("assemble", "plain", "matrix")},
    solves=[len(example[name].sample_points) for name in ("plain", "smooth")],
    terms=[example[name].n_terms for name in ("plain", "smooth")],
)
"""


def test_both_sweeps_are_right_and_dividing_out_the_phase_saves_terms(tmp_path):
    ended = python("-c", PROGRAM, ROOT / "scripts/examples/single_layer.py", 2, cwd=tmp_path, env={"MPLBACKEND": "Agg"})
    assert ended.returncode == 0, ended.stderr
    assert "ConvergenceWarning" not in ended.stderr

    with np.load(tmp_path / "found.npz") as found:
        assert found["assemble"].shape == (10, 128, 128)
        np.testing.assert_allclose(found["plain"], found["assemble"], rtol=1e-6)
        np.testing.assert_allclose(found["matrix"], found["assemble"], rtol=1e-6)
        assert found["terms"][1] < found["terms"][0]
        assert found["solves"].max() <= 30
    assert (tmp_path / "sweep-single-layer.png").is_file()
