import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pqraaa
from pqraaa.quadrature import build_rule
from pqraaa.quadrature.integrated_fit import integrate_basis

X = np.linspace(0, 1, 200)
RATES = np.linspace(1, 12, 25)
DECAYS, DECAY_INTEGRALS = np.exp(-np.outer(X, RATES)), -np.expm1(-RATES) / RATES

every_route = pytest.mark.parametrize(("known", "positive"), [(k, p) for k in (False, True) for p in (False, True)])


@every_route
def test_complex_waves_get_real_weights_and_an_honest_error(known, positive):
    exact = (np.exp(1j * RATES) - 1) / (1j * RATES)
    rule = build_rule(X, np.exp(1j * np.outer(X, RATES)), integrals=exact if known else None, positive=positive)
    error = np.abs(rule.integrate(lambda x: np.exp(1j * np.outer(x, RATES))) - exact).max()
    assert rule.converged and rule.measured == known and rule.weights.dtype == float
    assert rule.method == ("positive" if positive else "least-squares" if known else "barycentric")
    assert error - 1e-15 <= rule.error <= 1e-10
    assert np.isin(rule.nodes, X).all() and (np.diff(rule.nodes) > 0).all()
    assert rule.absolute_weight_sum < 1.5
    assert not positive or (rule.weights > 0).all()


@settings(max_examples=12)
@given(
    start=st.sampled_from([-3.0, -0.5, 0.0, 1e4]),
    unit=st.sampled_from([1e-100, 1.0, 1e100]),
    seed=st.integers(0, 1000),
    known=st.booleans(),
    positive=st.booleans(),
)
def test_any_interval_order_and_scale(start, unit, seed, known, positive):
    rng = np.random.default_rng(seed)
    x = start + rng.permutation(X)
    sizes = 10.0 ** rng.uniform(-150, 150, len(RATES))
    values = sizes * np.exp(-np.outer(x - start, RATES))
    before, exact = values.copy(), unit * sizes * DECAY_INTEGRALS
    interval = (unit * start, unit * (start + 1))
    rule = build_rule(unit * x, values, interval, rtol=1e-8, integrals=exact if known else None, positive=positive)
    found = rule.integrate(sizes * np.exp(-np.outer(rule.nodes / unit - start, RATES)))
    assert (np.abs(found - exact) <= 1e-8 * unit * sizes).all()
    assert np.array_equal(values, before)


@every_route
@pytest.mark.parametrize(("f", "exact"), [(np.zeros_like, 0), (np.ones_like, 1), (np.exp, np.e - 1)])
def test_a_single_function(f, exact, known, positive):
    rule = build_rule(X, f(X), integrals=exact if known else None, positive=positive)
    assert rule.integrate(f) == pytest.approx(exact, abs=1e-10)
    assert rule.weights.sum() == pytest.approx(1)


def test_values_of_any_shape_and_single_precision():
    rule = build_rule(X, DECAYS.reshape(-1, 5, 5).astype(np.float32), integrals=DECAY_INTEGRALS.reshape(5, 5))
    found = rule.integrate(lambda x: np.exp(-np.outer(x, RATES)).reshape(-1, 5, 5))
    assert rule.rtol == 1e-5 and rule.n_nodes <= 10
    np.testing.assert_allclose(found, DECAY_INTEGRALS.reshape(5, 5), rtol=0, atol=1e-5)


def test_the_weights_are_the_integrals_of_the_barycentric_basis():
    r = pqraaa.fit(X, DECAYS, rtol=1e-5)

    def basis(t, index):
        terms = [w / (t - s) for w, s in zip(r.weights, r.support_points, strict=True)]
        return terms[index] / sum(terms)

    exact = [mpmath.quad(lambda t, v=v: basis(t, v), [0, 1], method="gauss-legendre") for v in range(r.n_terms)]
    np.testing.assert_allclose(integrate_basis(r, (0, 1), 1e-13).weights, np.array(exact, float), rtol=0, atol=1e-11)


def test_a_pole_in_the_interval_is_named_and_taken_as_a_principal_value():
    with pytest.warns(pqraaa.ConvergenceWarning, match=r"pole at 0\.3;"):
        rule = build_rule(X, 1 / (X - 0.3))
    assert not rule.converged
    assert rule.integrate(lambda x: 1 / (x - 0.3)) == pytest.approx(np.log(7 / 3))


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize(
    ("x", "f", "options", "advice"),
    [
        (X / 2, lambda x: np.cos(np.outer(x, RATES)), {}, r"x covers \[0, 0\.5\]"),
        (X, np.sqrt, {"rtol": 1e-7}, "sample more finely"),
        (X, lambda x: np.cos(np.outer(x, RATES)), {"max_terms": 5}, "raise max_terms"),
        (X, lambda x: np.exp(x) + np.random.default_rng(0).normal(0, 1e-6, len(x)), {}, "noise"),
        (X[::40], lambda x: np.cos(np.outer(x, RATES)), {}, "too coarse"),
        (X[:1], np.exp, {}, "too coarse"),
    ],
)
def test_a_rule_that_cannot_be_right_says_so(x, f, options, advice, positive):
    with pytest.warns(pqraaa.ConvergenceWarning, match=advice) as caught:
        rule = build_rule(x, f(x), positive=positive, **options)
    assert not rule.converged and rule.n_nodes <= options.get("max_terms", 150)
    assert caught[0].filename == __file__


def test_integrals_over_another_interval_are_noticed():
    with pytest.warns(pqraaa.FitWarning, match="integrals do not agree with values"):
        build_rule(X, np.exp(X), integrals=np.exp(2) - 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"interval": (1, 0)}, "interval must be"),
        ({"interval": (0, np.inf)}, "interval must be"),
        ({"interval": 1}, "interval must be"),
        ({"interval": (0, 0.5)}, r"x must lie in interval.*x\[100\]"),
        ({"x": X + 0j}, "x must be real"),
        ({"values": DECAYS.T}, r"values must have shape \(200, \.\.\.\)"),
        ({"values": DECAYS[:, :0]}, "values must have shape"),
        ({"values": np.where(X[:, None] == 0, -np.inf, DECAYS)}, r"finite, got -inf at x\[0\]"),
        ({"integrals": DECAY_INTEGRALS[1:]}, r"integrals must have shape \(25,\)"),
        ({"integrals": DECAY_INTEGRALS * np.nan}, "integrals must be finite"),
        ({"integrals": DECAY_INTEGRALS * 1j}, "integrals must be real"),
        ({"rtol": 0}, "rtol must be"),
        ({"max_terms": 0}, "max_terms must be"),
        ({"positive": "no"}, "positive must be"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(pqraaa.InputError, match=message):
        build_rule(**{"x": X, "values": DECAYS} | change)
