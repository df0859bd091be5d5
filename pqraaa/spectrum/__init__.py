"""Eigenvalues of a fitted matrix, and resonances of a fitted response."""

from pqraaa.spectrum.eigenvalues import Eigenvalues, eigs
from pqraaa.spectrum.resonance import Resonances, resonances

__all__ = ["Eigenvalues", "Resonances", "eigs", "resonances"]
