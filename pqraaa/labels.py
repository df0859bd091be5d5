"""What the columns and the points are called, and their units."""

from collections.abc import Iterable
from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class Labels:
    """Names and units. Each is empty where it is not known.

    Attributes
    ----------
    names, units : one text for each column of the source, or for each column that a result holds here
    point_name, point_unit : such as "frequency" and "Hz"
    point_factor : z = point_factor * (the point in `point_unit`)
    parameter : "S", "Y", "Z"... where the values are the parameters of a network
    impedance : the network's reference impedance at each port, in ohms
    """

    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    point_name: str = ""
    point_unit: str = ""
    point_factor: complex = 1
    parameter: str = ""
    impedance: tuple[complex, ...] = ()

    def of_columns(self, columns: Iterable[int]) -> "Labels":
        """Return the labels of the columns at these positions."""
        if not (self.names or self.units):
            return self
        columns = list(columns)
        names, units = (tuple(texts[j] for j in columns) if texts else () for texts in (self.names, self.units))
        return replace(self, names=names, units=units)
