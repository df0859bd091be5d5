"""High rank and many terms: the sketch of the basis, and the singular vector that is followed from step to step."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pqraaa
from pqraaa.core import light
from pqraaa.core.gram import Gram
from pqraaa.core.iterate import Samples
from pqraaa.core.loewner import Loewner
from pqraaa.core.pivoted_qr import pivoted_qr
from pqraaa.core.svaaa import SetValuedAAA

Z = np.linspace(0, 1, 1000)


def modes(seed, count, z=Z, width=1.0):
    rng = np.random.default_rng(seed)
    poles = width * rng.uniform(0, 1, count) + 1j * 10 ** rng.uniform(-3, -2, count)
    return poles, 1 / (z[:, None] - poles)


@pytest.mark.parametrize("mixed", [True, False])
def test_every_mode_is_found_through_the_sketch(mixed):
    poles, values = modes(0, 60)
    values = values @ np.random.default_rng(1).normal(size=(60, 90)) if mixed else values
    r = pqraaa.fit(Z, values, rtol=1e-9)
    assert r.report.converged
    assert r.n_terms <= 63
    assert (np.abs(r(Z) - values).max(axis=0) <= 1e-9 * np.abs(values).max(axis=0)).all()
    assert np.abs(r.poles()[:, None] - poles).min(axis=0).max() < 1e-5


def test_a_sketch_that_too_few_samples_determine_is_widened():
    z = np.linspace(0, 1, 4000)
    values = 1e6 * 1e-5 / (z[:, None] - (0.5 + np.arange(40) / 3999 + 1e-5j))
    samples = Samples(z, values)
    last = next(iterate for iterate in SetValuedAAA(samples, 80, mixes=1) if iterate.error < 1)
    assert samples.sketch.values.shape[1] > 1
    assert samples.measure(last.support, last.weights).error < 1


@pytest.mark.parametrize("kind", [np.real, np.asarray])
def test_the_followed_vector_is_as_good_as_that_of_an_svd(kind):
    values = kind(modes(2, 70)[1] @ np.random.default_rng(3).normal(size=(70, 3)))
    support = np.random.default_rng(4).permutation(1000)[:60].tolist()
    loewner = Loewner(Z, values, support[:1])
    for m in range(2, 61):
        loewner.add(support[m - 1])
        weights = loewner.weights()[0]
        if m % 10 == 0:
            rest, chosen = np.delete(np.arange(1000), support[:m]), support[:m]
            matrix = (values.T[:, rest, None] - values.T[:, None, chosen]) / (Z[rest, None] - Z[chosen])
            norms = np.linalg.norm(matrix := matrix.reshape(-1, m), axis=0)
            least = np.linalg.svd(matrix / norms, compute_uv=False)[-1]
            assert np.linalg.norm(matrix @ weights) <= (1.1 * least + 1e-13) * np.linalg.norm(weights * norms)


@pytest.mark.parametrize("n_rows", [2, 9])
def test_the_gram_matrix_and_its_inverse_follow_the_vectors(n_rows):
    u = np.linalg.qr(np.random.default_rng(5).normal(size=(50, 26)).view(complex))[0]
    column, u = (u[n_rows:, 0] + u[n_rows:, -1]), u[:, :-1]
    column /= np.linalg.norm(column)
    gram = Gram(np.eye(12), np.eye(12)).without(u[:n_rows]).with_column(u[n_rows:].conj().T @ column)
    u = np.column_stack([u[n_rows:], column])
    assert_allclose(gram.matrix, u.conj().T @ u, atol=1e-13)
    assert_allclose(gram.inverse @ gram.matrix, np.eye(13), atol=1e-12)
    assert gram.exceeds(np.linalg.eigvalsh(gram.matrix)[0] / 4)
    assert not gram.exceeds(1.01 * np.linalg.eigvalsh(gram.matrix)[0])


def test_pivoted_qr_over_several_panels():
    rng = np.random.default_rng(6)
    matrix = rng.normal(size=(200, 100)) * np.logspace(0, -12, 100) @ rng.normal(size=(100, 150))
    found = pivoted_qr(matrix, 1e-9)
    assert_allclose(found.vectors.T @ found.vectors, np.eye(len(found.sizes)), atol=1e-14)
    assert np.abs(matrix - found.vectors @ (found.vectors.T @ matrix)).max() <= 1e-9
    assert (np.diff(np.log(found.sizes)) < 1e-3).all()


def test_the_stand_ins_for_numpy():
    numbers = light.normal(100, 101)
    assert abs(numbers.mean()) < 0.05
    assert abs(numbers.std() - 1) < 0.05
    for values in (numbers[0], numbers[:, 0], numbers[0].round()):
        assert light.median(values) == pytest.approx(np.median(values))
        assert (light.distinct(values) == np.unique(values)).all()
