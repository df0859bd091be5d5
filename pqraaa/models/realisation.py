"""A model in the forms that simulators take: a state space, and scikit-rf's object."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.models.form import Form
from pqraaa.models.fractions import Fractions
from pqraaa.sources.memory import require_memory


@dataclass(frozen=True, eq=False, kw_only=True)
class Realisation:
    """m(s) = C (s I - A)^-1 B + D + s * proportional. The last is zero unless the model grows like s."""

    A: Array
    B: Array
    C: Array
    D: Array
    proportional: Array


def realisation(model: Fractions) -> Realisation:
    """Return a copy for each input of the system whose states are the partial fractions."""
    outputs, inputs = model.shape if len(model.shape) == 2 else (model.constant.size, 1)
    states = model.order * inputs
    require_memory(16 * states * (states + inputs + 2 * outputs), f"a dense state space of order {states:,}")
    # Each state has a gain of about one at the size of its pole, which keeps B and C of like size.
    first, gain = Form(real=model.real).pairs(model.poles), np.abs(model.poles)
    a, b = np.diag(model.poles), gain**0.5
    c = (model._flat / b[:, None]).reshape(model.order, outputs, inputs)
    if model.real:
        a[first, first + 1], a[first + 1, first] = model.poles[first].imag, -model.poles[first].imag
        b[first], b[first + 1], c[first + 1] = 2 * b[first], 0.0, c[first].imag
        a, c = a.real, c.real
    return Realisation(
        A=np.kron(np.eye(inputs), a),
        B=np.kron(np.eye(inputs), b[:, None]),
        C=np.ascontiguousarray(c.transpose(1, 2, 0)).reshape(outputs, states),
        D=model.constant.reshape(outputs, inputs).copy(),
        proportional=model.proportional.reshape(outputs, inputs).copy(),
    )


def vector_fitting(model: Fractions, s: Array, impedance: Array) -> Any:
    """Return scikit-rf's object for a real model of S-parameters that was fitted at `s`, with a reference a port."""
    try:
        import skrf
        from skrf.vectorFitting import VectorFitting
    except ImportError:
        raise InputError('to_skrf needs scikit-rf: pip install "pqraaa[touchstone]"') from None

    omega, ports = np.unique(np.abs(s.imag)), len(impedance)
    frequency = skrf.Frequency.from_f(omega / (2 * np.pi), unit="Hz")
    values, z0 = model(1j * omega).reshape(-1, ports, ports), np.tile(impedance, (len(omega), 1))
    handed = VectorFitting(skrf.Network(frequency=frequency, s=values, z0=z0))
    upper = model.poles.imag >= 0
    residues = model._flat[upper].T.copy()
    # scikit-rf tells a pair from a real pole by whether the residue has an imaginary part.
    residues.imag[(residues.imag == 0) & (model.poles[upper].imag > 0)] = np.finfo(float).tiny
    handed.poles, handed.residues = model.poles[upper], residues
    handed.constant_coeff, handed.proportional_coeff = model.constant.flatten(), model.proportional.flatten()
    return handed
