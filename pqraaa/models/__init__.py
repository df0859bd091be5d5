"""Least-squares models with shared poles, real and stable, for measured or noisy data."""

from pqraaa.models.fitting import fit_model
from pqraaa.models.model import Model
from pqraaa.models.passivity import Passivity
from pqraaa.models.realisation import Realisation

__all__ = ["Model", "Passivity", "Realisation", "fit_model"]
