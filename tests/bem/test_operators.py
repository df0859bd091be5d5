"""The four operators on both spaces, against bempp-cl and against identities."""

from itertools import product
from math import factorial

import numpy as np
import pytest
from boundary_operators import BEMPP, MESHES, MIXED, OPERATORS, matrices
from manual import run_examples

import pqraaa
from pqraaa.bem import HelmholtzSource, Mesh, point_rule, sphere
from pqraaa.errors import InputError

SPACES = list(product(["DP0", "P1"], repeat=2))
DEFINED = [*product(OPERATORS[:3], SPACES), ("hypersingular", ("P1", "P1"))]


def assert_close(found, exact, rtol):
    """Compare each entry at its own scale, down to where the reference's own error would show."""
    scale = np.abs(exact).max(axis=0)
    assert (np.abs(found - exact) <= rtol / 5 * scale + 1e-11 * scale.max()).all()


@pytest.mark.parametrize("name", MESHES)
@pytest.mark.parametrize(("operator", "space"), DEFINED)
def test_entries_agree_with_bempp(name, operator, space):
    exact = BEMPP[f"{name}_{operator}_{'_'.join(space)}"]
    for band, rtol in (([0], 1e-6), ([1], 1e-3), ([1], 1e-6), ([0, 1], 1e-8)):
        found = matrices(MESHES[name], 9.0, BEMPP["wavenumbers"][band], operator=operator, space=space, rtol=rtol)
        assert_close(found[:, :: BEMPP["row_step"]], exact[band], rtol)


@pytest.mark.parametrize("name", MESHES)
def test_radius_zero_is_the_singular_part(name):
    for operator, found in matrices(MESHES[name], 0, BEMPP["wavenumbers"], operator=OPERATORS, space="P1").items():
        assert_close(found[:, :: BEMPP["row_step"]], BEMPP[f"{name}_{operator}_singular"], 1e-6)


@pytest.mark.parametrize("name", MESHES)
def test_each_operator_of_a_list_can_have_its_own_spaces(name):
    for operator, found in matrices(MESHES[name], 9.0, BEMPP["wavenumbers"], operator=OPERATORS, space=MIXED).items():
        test, trial = np.broadcast_to(MIXED[operator], 2)
        assert_close(found[:, :: BEMPP["row_step"]], BEMPP[f"{name}_{operator}_{test}_{trial}"], 1e-6)


def pressed(mesh, factor):
    """Return the mesh flattened along a skew direction, which leaves slivers, sharp edges and thin gaps."""
    direction = np.array([0.36, 0.48, 0.8])
    return Mesh(mesh.vertices - (1 - factor) * np.outer(mesh.vertices @ direction, direction), mesh.triangles)


@pytest.mark.parametrize(
    "mesh", [MESHES["skewed"], MESHES["cube"], pressed(sphere(0), 1e-3)], ids=["skewed", "cube", "thin"]
)
def test_constants_give_the_static_identities(mesh):
    found = matrices(mesh, 9.0, [0.0], operator=OPERATORS, space="P1", rtol=1e-7)
    rule = point_rule(mesh, 3)
    masses = rule.values("P1").T @ rule.weights
    np.testing.assert_allclose(found["double_layer"][0].sum(axis=1), -masses / 2, rtol=2e-8)
    np.testing.assert_allclose(found["adjoint_double_layer"][0].sum(axis=0), -masses / 2, rtol=2e-8)
    hypersingular = found["hypersingular"][0]
    assert np.all(np.abs(hypersingular.sum(axis=1)) <= 2e-8 * np.abs(hypersingular).sum(axis=1))


@pytest.mark.parametrize("operator", OPERATORS)
def test_linear_elements_are_numbered_by_all_the_vertices(operator):
    mesh, rng = MESHES["screen"], np.random.default_rng(0)
    place = rng.permutation(20)[:16]
    vertices = rng.normal(size=(20, 3))
    vertices[place] = mesh.vertices
    plain, shuffled = (
        matrices(one, 1.0, [2.0], operator=operator, space="P1")
        for one in (mesh, Mesh(vertices, place[mesh.triangles]))
    )
    assert shuffled.shape == (1, 20, 20)
    assert np.count_nonzero(shuffled) == np.count_nonzero(plain)
    assert_close(shuffled[:, place[:, None], place], plain, 1e-6)


def test_normals_are_checked_where_they_matter():
    mesh = MESHES["skewed"]
    inward, odd = mesh.triangles[:, ::-1], np.vstack([mesh.triangles[:1, ::-1], mesh.triangles[1:]])
    for triangles, word in ((inward, "inward"), (odd, "inconsistent")):
        assert_close(matrices(Mesh(mesh.vertices, triangles), 0, [1.0]), matrices(mesh, 0, [1.0]), 1e-6)
        for operator in OPERATORS[1:]:
            with pytest.raises(InputError, match=f"orientation is {word}"):
                HelmholtzSource(Mesh(mesh.vertices, triangles), 0, [1.0], operator=operator, space="P1")
    kept = matrices(Mesh(mesh.vertices, inward, keep_normals=True), 0, [1.0], operator="double_layer")
    assert_close(-kept, matrices(mesh, 0, [1.0], operator="double_layer"), 1e-6)


@pytest.mark.parametrize("options", [{"space": MIXED}, {"space": "P1", "subtract_rule": 3}])
def test_a_column_does_not_depend_on_its_company(options, monkeypatch):
    arguments, options = (MESHES["cube"], 0.6, [0.5, 3.0]), options | {"operator": OPERATORS}
    source = HelmholtzSource(*arguments, **options)
    columns = np.arange(source.n_columns)
    everything, some = source.coefficients(columns), np.random.default_rng(0).integers(len(columns), size=50)
    np.testing.assert_array_equal(source.coefficients(some), everything[:, some])
    monkeypatch.setattr("pqraaa.bem.columns._BATCH_LINKS", 40)
    monkeypatch.setattr("pqraaa.bem.summation._BATCH_NUMBERS", 20_000)
    piecemeal = HelmholtzSource(*arguments, **options)
    parts = [piecemeal.coefficients(part) for part in np.array_split(columns, 23)]
    np.testing.assert_array_equal(np.hstack(parts), everything)
    np.testing.assert_equal(piecemeal.pattern, source.pattern)


@pytest.mark.parametrize("size", [1e-30, 1e30])
def test_entries_scale_with_the_unit_of_length(size):
    mesh, z = MESHES["screen"], BEMPP["wavenumbers"]
    found = matrices(Mesh(mesh.vertices * size, mesh.triangles), 0, z / size, operator=OPERATORS, space="P1")
    for operator, power in zip(OPERATORS, (3, 2, 2, 1), strict=True):
        assert_close(found[operator][:, :: BEMPP["row_step"]] / size**power, BEMPP[f"screen_{operator}_singular"], 1e-6)


def direct_sum(rule, kappa, operator, test, trial):
    """The operator by the point rule alone, without coincident points."""
    offsets = rule.points[:, None] - rule.points
    r = np.linalg.norm(offsets, axis=2)
    np.fill_diagonal(r, 1.0)
    green = np.outer(rule.weights, rule.weights) * np.exp(1j * kappa * r) / (4 * np.pi * r)
    np.fill_diagonal(green, 0.0)
    slope = green * (1j * kappa * r - 1) / r**2
    kernel = {
        "single_layer": green,
        "double_layer": -slope * np.einsum("xyk,yk->xy", offsets, rule.normals),
        "adjoint_double_layer": slope * np.einsum("xyk,xk->xy", offsets, rule.normals),
        "hypersingular": -(kappa**2) * green * (rule.normals @ rule.normals.T),
    }[operator]
    curls = rule.curls() if operator == "hypersingular" else []
    return rule.values(test).T @ kernel @ rule.values(trial) + sum(curl.T @ green @ curl for curl in curls)


@pytest.mark.parametrize("name", ["skewed", "cube", "screen"])
@pytest.mark.parametrize(("n_points", "space"), [(1, "P1"), (6, MIXED), (7, "DP0"), (16, "P1")])
def test_a_direct_sum_and_the_corrected_near_field_make_the_whole_operator(name, n_points, space):
    mesh, z, operators = MESHES[name], BEMPP["wavenumbers"], OPERATORS[:3] if space == "DP0" else OPERATORS
    for operator, near in matrices(mesh, 9.0, z, operator=operators, space=space, subtract_rule=n_points).items():
        test, trial = np.broadcast_to(space[operator] if space is MIXED else space, 2)
        whole = near + np.array([direct_sum(point_rule(mesh, n_points), kappa, operator, test, trial) for kappa in z])
        assert_close(whole[:, :: BEMPP["row_step"]], BEMPP[f"{name}_{operator}_{test}_{trial}"], 1e-6)


def test_beyond_the_radius_only_the_rules_own_error_is_left():
    mesh, z = sphere(2), np.linspace(0.5, 3, 60)
    options = {"operator": OPERATORS, "space": "P1"}
    result = pqraaa.fit_source(z, HelmholtzSource(mesh, 0.9, z, subtract_rule=7, **options), rtol=1e-6)
    for operator, (exact,) in matrices(mesh, 9.0, [2.02], **options).items():
        whole = direct_sum(point_rule(mesh, 7), 2.02, operator, "P1", "P1") + result.matrix(2.02, operator)
        assert result.matrix(2.02, operator).nnz < 0.8 * exact.size
        assert np.abs(whole - exact).max() <= 1e-5 * np.abs(exact).max()


@pytest.mark.parametrize(("n_points", "degree"), [(1, 1), (3, 2), (6, 4), (7, 5), (12, 6), (16, 8)])
def test_a_rule_has_its_degree(n_points, degree):
    rule = point_rule(Mesh([[0, 0, 0], [1, 0, 0], [0, 1, 0]], [[0, 1, 2]]), n_points)
    assert len(rule.points) == n_points
    for a, b in (powers for powers in product(range(degree + 1), repeat=2) if sum(powers) <= degree):
        exact = factorial(a) * factorial(b) / factorial(a + b + 2)
        assert rule.weights @ (rule.points[:, 0] ** a * rule.points[:, 1] ** b) == pytest.approx(exact, rel=1e-13)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"operator": "hypersingular"}, 'space: the hypersingular operator is not defined on .DP0.*both be "P1"'),
        ({"operator": OPERATORS, "space": ("P1", "DP0")}, "space: the hypersingular operator is not defined"),
        ({"operator": "double"}, "operator: expected"),
        ({"operator": []}, "operator: expected"),
        ({"operator": ["single_layer"] * 2}, "operator: expected each name once"),
        ({"space": "P2"}, "space: expected"),
        ({"space": ["P1"] * 3}, "space: expected"),
        ({"operator": OPERATORS[:2], "space": {"single_layer": "P1"}}, "space: expected one for each"),
        ({"subtract_rule": 5}, "subtract_rule: .*one of 1, 3, 6"),
        ({"subtract_rule": True}, "subtract_rule: "),
    ],
)
def test_bad_operators_and_spaces_are_named(options, message):
    with pytest.raises(InputError, match=message):
        HelmholtzSource(sphere(1), 0.5, [1.0], **options)


def test_the_manuals_products_are_those_of_the_whole_operators(tmp_path):
    names = run_examples("helmholtz.md", tmp_path)
    whole = matrices(names["mesh"], 9.0, [names["k"]], operator=["single_layer", "hypersingular"], space="P1")
    for found, (matrix,) in zip((names["single"], names["hyper"]), whole.values(), strict=True):
        exact = matrix @ names["x"]
        assert np.abs(found - exact).max() <= 1e-4 * np.abs(exact).max()
