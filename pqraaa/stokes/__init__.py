"""Rigid ellipsoids in Stokes flow, by a completed double-layer formulation. Importing this package loads numba."""

from pqraaa.stokes.body import Ellipsoid
from pqraaa.stokes.flows import paraboloidal_flow, point_force_flow
from pqraaa.stokes.layer import DoubleLayer
from pqraaa.stokes.mobility import Flow, solve

__all__ = ["DoubleLayer", "Ellipsoid", "Flow", "paraboloidal_flow", "point_force_flow", "solve"]
