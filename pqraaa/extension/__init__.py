"""Extension of a smooth function beyond the domain on which it is known."""

from pqraaa.extension.domain import Polygon
from pqraaa.extension.grid import GridExtension, extend_grid
from pqraaa.extension.polar import PolarExtension, extend_polar
from pqraaa.extension.rays import RayExtension, ray_aaa

__all__ = ["GridExtension", "PolarExtension", "Polygon", "RayExtension", "extend_grid", "extend_polar", "ray_aaa"]
