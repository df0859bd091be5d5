"""The Hedgehog method: a field close to a surface, from its values on the surface and further out along spikes."""

from pqraaa.hedgehog.fitting import fit_spikes
from pqraaa.hedgehog.spikes import SpikeFit

__all__ = ["SpikeFit", "fit_spikes"]
