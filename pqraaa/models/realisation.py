"""A model as a state space."""

from dataclasses import dataclass

import numpy as np

from pqraaa.core.types import Array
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
