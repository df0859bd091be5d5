"""The result of `fit_model`: poles and residues."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pqraaa.core.types import Array
from pqraaa.errors import InputError
from pqraaa.labels import Labels
from pqraaa.layout import Layout, Pattern
from pqraaa.models.fractions import Fractions
from pqraaa.models.passivity import Passivity, passivity
from pqraaa.models.realisation import Realisation, realisation
from pqraaa.options import as_numbers
from pqraaa.parallel.team import Team


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Model(Fractions):
    """m(s) = sum_k residues[k] / (s - poles[k]) + constant + s * proportional, made by `fit_model` or `load`.

    Attributes
    ----------
    poles : (order,); in a real model each complex one has its conjugate right behind it
    residues : (order, *shape)
    constant, proportional : (*shape)
    real : whether m(conj s) = conj m(s)
    sample_points : (N,), the values of s that were fitted, in order along the axis
    errors : (N,), the root mean square of |m - values| over all columns at each of them, without weights
    max_error : the largest |m - values|
    converged : False if there was an `rtol`, and it was not met
    doubts : the warnings that the fit gave
    """

    sample_points: Array
    errors: Array
    max_error: float
    converged: bool
    doubts: tuple[str, ...]
    _layout: Layout

    @property
    def rms(self) -> float:
        """The root mean square of |m - values| over all points and columns, without weights."""
        return float(np.hypot.reduce(self.errors) / np.sqrt(len(self.errors)))

    @property
    def columns(self) -> range | Array:
        """The numbers of the columns held by this process."""
        return self._layout.columns

    @property
    def pattern(self) -> Pattern | None:
        """`(row, col, shape)` of the columns held here, where they are entries of a sparse matrix."""
        return self._layout.pattern

    @property
    def labels(self) -> Labels:
        """The names and units of the columns held here; s is `point_factor` times a point in `point_unit`."""
        return self._layout.labels

    def state_space(self) -> Realisation:
        """Return dense A, B, C and D, real if the model is. Not collective.

        Values that are p x q matrices give q inputs and `order` states for each; all others give one input.
        """
        return realisation(self)

    def passivity(self) -> Passivity:
        """Take the values as S-parameters, and find where their gain exceeds 1, at any frequency."""
        self._require_network("passivity")
        return passivity(self)

    def to_skrf(self, impedance: ArrayLike | None = None) -> Any:
        """Return a scikit-rf `VectorFitting` that holds this model, for enforcing passivity and writing SPICE.

        `impedance` is the real reference of the S-parameters in ohms, one for all ports or for each. It may be
        left out if the labels have it. The object's `network` holds the model's values in the band, not the
        samples, so its `get_rms_error()` is what enforcement has changed.
        """
        self._require_network("to_skrf")
        if not self.real:
            raise InputError("to_skrf needs a real model, but this one was fitted with real=False")
        if impedance is None and not self.labels.impedance:
            raise InputError("impedance must be given, such as 50: the samples did not say what theirs is")
        ohms = as_numbers("impedance", self.labels.impedance if impedance is None else impedance)
        ports = self.shape[0] if self.shape else 1
        if ohms.shape not in ((), (ports,)) or ohms.imag.any() or not (np.isfinite(ohms) & (ohms.real > 0)).all():
            raise InputError(f"impedance must be one real number above 0, or {ports} of them, got {ohms.tolist()}")
        try:
            from pqraaa.models.handover import vector_fitting
        except ImportError:
            raise InputError('to_skrf needs scikit-rf: pip install "pqraaa[touchstone]"') from None
        return vector_fitting(self, self.sample_points, np.broadcast_to(ohms.real, ports))

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = True) -> None:
        """Write one HDF5 file, which appears only once it is complete. Collective if the fit was."""
        from pqraaa.models.model_file import write_fields

        team = Team(self._layout.comm)
        with team.private():
            write_fields(vars(self) | {"rms": self.rms}, Path(path), team, overwrite)

    def __repr__(self) -> str:
        return f"<pqraaa.models.Model: order {self.order}, shape {self.shape}, rms {self.rms:.2e}>"

    def _require_network(self, name: str) -> None:
        whole = self._layout.whole_shape
        if self.labels.parameter not in ("", "S"):
            raise InputError(f"{name} needs S-parameters, but this model is of {self.labels.parameter}-parameters")
        if whole not in ((), (1,)) and (len(whole) != 2 or whole[0] != whole[1]):
            raise InputError(f"{name} needs square matrices or one column, but a value has shape {whole}")
        if self.shape != whole:
            raise InputError(f"{name} needs all columns in one process; save the model and load it there")


def read_model(file: Any, columns: Any = None) -> Model:
    """Read the chosen columns of an open result file, and no others."""
    from pqraaa.models.model_file import read_fields

    return Model(**read_fields(file, columns))
