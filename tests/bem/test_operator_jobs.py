"""The operators from a config, and what a job compiles."""

import launching
import meshio
import numpy as np
import pytest
from boundary_operators import matrices

import pqraaa
from pqraaa.bem import sphere
from pqraaa.errors import InputError

CONFIG = launching.ROOT / "configs" / "burton-miller.toml"
pytestmark = pytest.mark.launches


def test_two_operators_on_three_ranks(tmp_path):
    spaces = {"double_layer": ["DP0", "P1"], "hypersingular": "P1"}
    table = 'source.space={double_layer = ["DP0", "P1"], hypersingular = "P1"}'
    output = tmp_path / "result.h5"
    ended = launching.pqraaa("run", CONFIG, "--set", "source.mesh=sphere:2", "--set", table, "-o", output, ranks=3)
    assert ended.returncode == 0, ended.stderr
    result = pqraaa.load(output)
    assert result.report.certified and list(result.blocks) == list(spaces)
    exact = matrices(sphere(2), 0.5, [3.21], operator=list(spaces), space=spaces, subtract_rule=6, rtol=1e-9)
    for name, (matrix,) in exact.items():
        np.testing.assert_allclose(result.matrix(3.21, name).toarray(), matrix, atol=2e-6 * np.abs(matrix).max())
    assert launching.pqraaa("validate", output).returncode == 0


@pytest.mark.parametrize(
    ("setting", "env", "message"),
    [
        ("source.space=DP0", {}, "source.space: the hypersingular operator is not defined on 'DP0'"),
        ("source.space=P1", {"NUMBA_DISABLE_JIT": "1"}, "NUMBA_DISABLE_JIT is set"),
    ],
)
def test_a_job_that_cannot_be_done_says_why(setting, env, message, tmp_path):
    ended = launching.pqraaa("run", CONFIG, "--set", setting, "-o", tmp_path / "result.h5", env=env)
    assert ended.returncode == 2
    assert message in ended.stderr


def test_a_config_can_split_and_orient_its_mesh(tmp_path):
    corners = [[x, y, z] for x in (0.0, 1.0) for y in (0.0, 1.0) for z in (0.0, 1.0)]
    inward = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]]
    meshio.write_points_cells(tmp_path / "cube.vtu", corners, [("quad", inward)])

    def total(keys):
        source = f'kind = "helmholtz"\nmesh = "cube.vtu"\nradius = 9\noperator = "double_layer"\n{keys}'
        (tmp_path / "job.toml").write_text(
            f"[source]\n{source}\n[grid]\nstart = 0\nstop = 1\ncount = 9\n[fit]\nrtol = 1e-6"
        )
        built = pqraaa.load_source(tmp_path / "job.toml")
        return built.sample(np.zeros(1), np.arange(built.n_columns)).sum()

    assert total("split_quads = true\norient = true") == pytest.approx(-3)
    assert total('split_quads = true\norient = "keep"') == pytest.approx(3)
    for keys, message in (("", "split_quads"), ("split_quads = true", "inward"), ("orient = 1", "source.orient")):
        with pytest.raises(InputError, match=message):
            total(keys)


def test_a_job_loads_only_its_own_kernels_and_one_function_compiles_all():
    program = """
import numpy as np
from pqraaa.bem import HelmholtzSource, Mesh, pairs, sphere, sums, swept
from pqraaa.bem.helmholtz import compile_kernels
from pqraaa.bem.operators import OPERATORS

def show():
    print(*(len(k.signatures) for k in (pairs._find_partners, sums.sum_faces, sums.sum_rule, swept._mean_on_triangle)))

HelmholtzSource(sphere(1), 0.5, [1.0], operator=OPERATORS, space="P1").sample([1.0], np.arange(99))
show()
compile_kernels()
show()
thin = Mesh(sphere(0).vertices * [1, 1, 1e-3], sphere(0).triangles)
HelmholtzSource(thin, 0, [1.0], operator=OPERATORS, space="P1", subtract_rule=3, rtol=1e-2).sample([1.0], np.arange(99))
show()
"""
    done = launching.python("-c", program)
    assert done.stdout.splitlines() == ["1 1 0 0", "1 1 1 1", "1 1 1 1"], done.stderr
