import families
import numpy as np
import pytest
from families import Table, Z, scaled_error

import pqraaa


def test_smooth_columns_need_a_few_percent_of_their_samples():
    z, r = np.linspace(0.5, 40, 500), np.random.default_rng(0).uniform(0.005, 0.1, 100_000)

    class Waves:
        n_columns, count = len(r), 0

        def sample(self, z, columns):
            self.count += len(z) * len(columns)
            return np.exp(1j * np.outer(z, r[columns])) / r[columns]

    source = Waves()
    result = pqraaa.fit_source(z, source, rtol=1e-6, sampling="skeleton")
    assert result.report.samples_evaluated == source.count <= 0.06 * 500 * 100_000
    assert result.report.converged
    assert not result.report.certified
    for part in np.array_split(z, 25):
        assert (np.abs(result(part) - source.sample(part, np.arange(len(r)))) * r).max() <= 1e-6


@pytest.mark.parametrize("strength", [1.0, 1e-4])
def test_a_broad_outlier_outside_the_pilot_is_caught_and_only_missing_values_are_fetched(strength):
    values = families.waves(20_000)
    plain = Table(Z, values)
    pqraaa.fit_source(Z, plain, rtol=1e-6, sampling="skeleton")
    column = 12_345
    assert not plain.asked[:, column].all()
    values[:, column] *= 1 + strength / (Z - 22 - 3j)
    source = Table(Z, values)
    r = pqraaa.fit_source(Z, source, rtol=1e-6, sampling="skeleton")
    assert r.report.converged
    assert scaled_error(r, Z, values) <= 1e-6
    assert source.asked[:, column].all()
    assert np.median(source.asked.max(axis=0)) == 1
    assert source.asked.mean() < 0.15


def test_a_bad_value_at_a_probe_is_named():
    values = families.waves(5000)
    values[:, 1234] = np.nan
    with pytest.raises(ValueError, match="column 1234"):
        pqraaa.fit_source(Z, Table(Z, values), sampling="skeleton")
