"""Models on uneven and empty slabs."""

import numpy as np
import pytest
from noisy_systems import noise, system

import pqraaa
from pqraaa.models import fit_model

pytestmark = pytest.mark.mpi

S = 1j * np.linspace(0, 11, 60)
_RNG = np.random.default_rng(0)
DATA = system(_RNG, 4, (9,))[0](S) * (1 + 1e-3 * noise(_RNG, (60, 9)))


def mine(comm):
    """Slabs that grow with the rank; the first is empty if there are several."""
    return slice(*(int(9 * (rank / comm.size) ** 4) for rank in (comm.rank, comm.rank + 1)))


@pytest.mark.parametrize("options", [{}, {"order": 4, "dc": True}, {"order": 4, "weights": "relative"}, {"rtol": 0.02}])
def test_the_ranks_do_not_change_the_model(comm, options, tmp_path):
    m, alone = fit_model(S, DATA[:, mine(comm)], comm=comm, **options), fit_model(S, DATA, **options)
    assert np.array_equal(m.poles, comm.bcast(m.poles)) and m.rms == pytest.approx(alone.rms, rel=1e-3)
    m.save(path := comm.bcast(tmp_path / "model.h5"))
    assert np.array_equal(pqraaa.load(path).residues[:, mine(comm)], m.residues)
    assert np.allclose(pqraaa.load(path)(S), alone(S), rtol=0, atol=1e-4)


def test_an_approximant_brings_its_ranks(comm):
    values = (1 / (S + 1))[:, None] * np.arange(9)
    m = fit_model(pqraaa.fit(S, values[:, mine(comm)], comm=comm))
    assert m.poles == pytest.approx([-1]) and np.allclose(m(S), values[:, mine(comm)])


def test_a_fault_on_one_rank_is_raised_on_all(comm):
    spoilt = DATA.copy()
    spoilt[5, -1] = np.nan
    with pytest.raises(pqraaa.InputError, match="in column 8"):
        fit_model(S, spoilt[:, mine(comm)], comm=comm)
