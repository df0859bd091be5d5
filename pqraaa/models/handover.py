"""A model as scikit-rf's `VectorFitting`, which enforces passivity and writes SPICE. Importing this loads scikit-rf."""

import numpy as np
import skrf
from skrf.vectorFitting import VectorFitting

from pqraaa.core.types import Array
from pqraaa.models.fractions import Fractions
from pqraaa.models.passivity import passivity


class Handed(VectorFitting):
    """scikit-rf's own test holds only where S is symmetric, and would pass an isolator or an amplifier with gain."""

    def passivity_test(self, parameter_type: str = "s") -> Array:
        """Return the bands (k, 2), in Hz, in which the gain is above 1."""
        if parameter_type.lower() != "s" or np.any(self.proportional_coeff):
            return super().passivity_test(parameter_type)  # which says why it cannot
        paired, shape = self.poles.imag != 0, (self.network.nports,) * 2
        residues = np.where(paired, self.residues, self.residues.real).T
        model = Fractions(
            poles=np.append(self.poles, self.poles[paired].conj()),
            residues=np.vstack([residues, residues[paired].conj()]).reshape(-1, *shape),
            constant=np.reshape(self.constant_coeff, shape),
            proportional=np.zeros(shape),
            real=True,
        )
        return passivity(model).bands


def vector_fitting(model: Fractions, s: Array, impedance: Array) -> Handed:
    """Return the object for a real model of S-parameters that was fitted at `s`, with a reference a port."""
    omega, ports = np.unique(np.abs(s.imag)), len(impedance)
    frequency = skrf.Frequency.from_f(omega / (2 * np.pi), unit="Hz")
    values, z0 = model(1j * omega).reshape(-1, ports, ports), np.tile(impedance, (len(omega), 1))
    handed = Handed(skrf.Network(frequency=frequency, s=values, z0=z0))
    upper = model.poles.imag >= 0
    residues = model._flat[upper].T.copy()
    # scikit-rf tells a pair from a real pole by whether the residue has an imaginary part.
    residues.imag[(residues.imag == 0) & (model.poles[upper].imag > 0)] = np.finfo(float).tiny
    handed.poles, handed.residues = model.poles[upper], residues
    handed.constant_coeff, handed.proportional_coeff = model.constant.flatten(), model.proportional.flatten()
    return handed
