"""The result of a multivariate fit."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.multivariate.form import Form
from pqraaa.multivariate.report import TensorReport
from pqraaa.options import as_double, as_numbers
from pqraaa.parallel.team import Team


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TensorApproximant:
    """A rational function of d variables, made by `fit_tensor`, `paaa`, `two_step` or `pqraaa.load`.

    With support points s and t, weights w and support values f, in two variables,

        r(x, y) = sum_ij w_ij f_ij / ((x - s_i)(y - t_j))  /  sum_ij w_ij / ((x - s_i)(y - t_j)).

    Attributes
    ----------
    grids : (N_l,) for each axis, the points that were fitted, without repeated and omitted ones
    report : see `TensorReport`
    """

    grids: tuple[Array, ...]
    report: TensorReport
    _form: Form
    _comm: Any = None
    _config: str = ""

    @property
    def n_terms(self) -> tuple[int, ...]:
        """The number of support points m_l on each axis; the degree is one less."""
        return self._form.values.shape

    @property
    def support_points(self) -> tuple[Array, ...]:
        """(m_l,) for each axis."""
        return self._form.support

    @property
    def support_values(self) -> Array:
        """The samples on the grid of support points, shape `n_terms`."""
        return self._form.values

    @property
    def weights(self) -> Array:
        """The barycentric weights, shape `n_terms`."""
        return self._form.full_weights

    @property
    def axis_weights(self) -> tuple[Array, ...] | None:
        """(m_l,) for each axis, whose outer product is `weights`; None after p-AAA, whose weights are no product."""
        return self._form.weights if isinstance(self._form.weights, tuple) else None

    def __call__(self, *coordinates: ArrayLike) -> Array:
        """Return the values at points given by one array for each axis. The arrays are broadcast together."""
        arrays = self._one_per_axis("coordinates", coordinates)
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays))
        except ValueError:
            shapes = ", ".join(str(array.shape) for array in arrays)
            raise InputError(
                f"coordinates must broadcast together, got shapes {shapes}; on_grid takes the axes of a grid"
            ) from None
        return self._form.at_points([np.broadcast_to(array, shape).ravel() for array in arrays]).reshape(shape)

    def on_grid(self, grids: Sequence[ArrayLike]) -> Array:
        """Return the values on a tensor grid, shape `(len(grids[0]), ...)`. A single number adds no axis."""
        arrays = self._one_per_axis("grids", grids)
        for axis, array in enumerate(arrays):
            if array.ndim > 1:
                raise InputError(f"grids[{axis}] must be one-dimensional, got shape {array.shape}")
        values = self._form.on_grid(self._form.matrices([array.ravel() for array in arrays]))
        return values.reshape([len(array) for array in arrays if array.ndim])

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = True) -> None:
        """Write one HDF5 file, which appears only once it is complete. Collective if the fit was."""
        team = Team(self._comm)
        with team.private():
            self._write(Path(path), team, overwrite)

    def __repr__(self) -> str:
        return (
            f"<pqraaa.multivariate.TensorApproximant: {self.n_terms} terms, "
            f"error {self.report.error:.1e}{'' if self.report.converged else ', not converged'}>"
        )

    def __getstate__(self) -> dict[str, Any]:
        # A communicator means nothing in another process, or in a copy.
        return vars(self) | {"_comm": None}

    def _write(self, path: Path, team: Team, overwrite: bool) -> None:
        from pqraaa.multivariate.result_file import write_fields

        write_fields(vars(self), path, team, overwrite)

    def _one_per_axis(self, name: str, given: Any) -> list[Array]:
        count = len(given) if hasattr(given, "__len__") else type(given).__name__
        if count != len(self.grids):
            raise InputError(f"{name} must be {len(self.grids)} arrays, one for each axis, got {count}")
        return [as_double(as_numbers(f"{name}[{axis}]", part)) for axis, part in enumerate(given)]


def read_tensor(file: Any) -> TensorApproximant:
    """Read an open result file of this kind."""
    from pqraaa.multivariate.result_file import read_fields

    return TensorApproximant(**read_fields(file))
