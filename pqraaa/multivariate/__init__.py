"""Rational approximation of a function of several variables, from samples on a tensor grid."""

from pqraaa.multivariate.approximant import TensorApproximant
from pqraaa.multivariate.fitting import fit_tensor, paaa, two_step
from pqraaa.multivariate.report import TensorReport

__all__ = ["TensorApproximant", "TensorReport", "fit_tensor", "paaa", "two_step"]
