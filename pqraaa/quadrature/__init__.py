"""Quadrature rules for a family of functions, from their joint rational approximation."""

from pqraaa.quadrature.build import build_rule
from pqraaa.quadrature.rule import QuadratureRule

__all__ = ["QuadratureRule", "build_rule"]
