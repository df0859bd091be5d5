"""A model of measured data as a response, whose errors vary along the band."""

import math
from collections.abc import Iterator

import numpy as np

from pqraaa.core.domain import find_domain
from pqraaa.core.types import Array
from pqraaa.models.model import Model
from pqraaa.spectrum.resonance_band import FrequencyBand
from pqraaa.spectrum.resonance_response import OF_LARGEST, PIECE_ENTRIES, Response

_OF_RMS = 1.5  # noise counts with so many times its root mean square at least
_NEIGHBOURS = 15  # over which the errors are averaged


class ModelResponse(Response):
    def __init__(self, model: Model) -> None:
        z, self._model = model.sample_points, model
        self.band = FrequencyBand.of(z, find_domain(np.unique(z), z[:0]), model.labels)
        # The conjugates of a real model's poles show at the conjugates of its points.
        self.points = np.unique(np.append(z, z.conj()) if model.real else z)
        self.anchors, self.poles = self.points[[0, -1]], model.poles
        self.to_residues = np.eye(model.order, model.order + 2)
        self.layout, self.shape = model._layout, model.shape
        squares = np.pad(model.errors**2, _NEIGHBOURS // 2, "symmetric")
        local = np.sqrt(np.convolve(squares, np.full(_NEIGHBOURS, 1 / _NEIGHBOURS), "valid"))
        self._error = max(_OF_RMS * local.max(), OF_LARGEST * model.max_error)
        self._profile = np.maximum(local / (local.max() or 1.0), 1e-6)
        if not model.converged:
            self.doubt = f"the model did not meet its rtol, and its error is up to {model.max_error:.1e}"

    def basis(self, z: Array) -> Array:
        return np.column_stack([1 / (z[:, None] - self.poles), np.ones(len(z)), z])

    def errors(self, sizes: Array, largest: float) -> Array:
        return np.full_like(sizes, self._error)

    def weights(self, z: Array) -> Array:
        fitted, given = (self.band.plane(points).real for points in (self._model.sample_points, z))
        if self._model.real:
            fitted, given = np.abs(fitted), np.abs(given)
        order = np.argsort(fitted)
        return 1 / np.interp(given, fitted[order], self._profile[order])

    def _blocks(self) -> Iterator[tuple[range | Array, Array]]:
        model, step = self._model, max(1, PIECE_ENTRIES // (self._model.order + 2))
        parts = model._flat, model.constant.reshape(1, -1), model.proportional.reshape(1, -1)
        for start in range(0, math.prod(self.shape), step):
            yield model.columns[start : start + step], np.vstack([part[:, start : start + step] for part in parts])
