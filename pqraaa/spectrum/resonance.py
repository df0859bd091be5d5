"""`resonances`: the frequencies, quality factors and shapes of the modes that a response shows in its band."""

import math
import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pqraaa.core.barycentric import combine
from pqraaa.core.types import Array
from pqraaa.errors import FitWarning
from pqraaa.models.model import Model, read_model
from pqraaa.models.model_file import KIND as MODEL
from pqraaa.parallel.team import Team
from pqraaa.review.plotting import require_matplotlib
from pqraaa.review.subject import open_subject
from pqraaa.spectrum.resonance_model import ModelResponse
from pqraaa.spectrum.resonance_poles import Verdict, are_mirrored, reach
from pqraaa.spectrum.resonance_response import FitResponse, Response
from pqraaa.spectrum.resonance_verdicts import judge
from pqraaa.spectrum.resonance_witnesses import Champions, Gauge, find_witnesses, telling_points
from pqraaa.storage.container import open_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 6  # peaks in a warning


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Resonances:
    """Near resonance i, the response is about amplitudes[i] * shapes[i] / (z - poles[i]). Made by `resonances`.

    Attributes
    ----------
    frequencies : (k,), ascending: where the poles lie along the axis of the band, in `unit`
    quality : (k,), |frequency| over twice the pole's distance from that axis itself, even if the band lies beside it
    errors : (k,), a cautious estimate of the error of each frequency, and of that distance
    poles : (k,), as values of z
    columns, amplitudes : (k,), the column in which each residue is largest, and that residue
    unit : that of the result's points, such as "Hz"; empty if its labels give none
    others : the other poles in the band, as values of z: background, noise, or modes that the fit leaves in doubt
    """

    frequencies: Array
    quality: Array
    errors: Array
    poles: Array
    columns: Array
    amplitudes: Array
    unit: str
    others: Array
    _response: Response = field(repr=False)
    _to_shapes: Array = field(repr=False)
    _drawn: Champions = field(repr=False)
    _gauge: Gauge = field(repr=False)
    _reaches: Array = field(repr=False)  # over the amplitudes; 0 where no column is clear of its blur

    @cached_property
    def shapes(self) -> Array:
        """(k, *shape): the residues in the columns held here, divided by `amplitudes`. A file is read on first use."""
        shapes = np.empty((len(self), math.prod(self._response.shape)), complex)
        for start, part in self._shape_pieces():
            shapes[:, start : start + part.shape[1]] = part
        return shapes.reshape(len(self), *self._response.shape)

    def plot(self) -> "Figure":
        """Return a matplotlib figure of the response, with the resonances marked. Not collective."""
        require_matplotlib()
        from pqraaa.spectrum.resonance_plot import marked_figure

        return marked_figure(self._response, self._drawn, self.poles, self.others)

    def __len__(self) -> int:
        return len(self.poles)

    def __repr__(self) -> str:
        return f"<pqraaa.spectrum.Resonances: {len(self)} in the band, {len(self.others)} other pole(s) left out>"

    def _shape_pieces(self) -> Iterator[tuple[int, Array]]:
        """Yield a position among the columns held here, and the shapes (k, n) from there on."""
        start = 0
        for columns, coefficients in self._response.pieces():
            shapes = combine(self._to_shapes, coefficients)
            # A column whose error exceeds the whole mode shows nothing of it.
            blur = self._gauge.blur(self._gauge.sizes(coefficients), self._reaches)
            shapes[(blur > 1) & (np.abs(shapes) < blur)] = 0
            yield start, shapes
            start += len(columns)


def resonances(r: Any) -> Resonances:
    """Return the poles in the band that belong to the sampled function, and not only to its fit.

    A pole counts if errors as large as the fit's can neither move it nor spread it out by more than a small part of
    the way to the next pole, or if it makes a clear peak of its own. So a tighter fit confirms weaker and more heavily
    damped modes. Two that the fit cannot tell apart are listed as one. Collective if the columns of `r` are shared
    among ranks.

    Parameters
    ----------
    r
        An `Approximant` or a `Model`, or the path of one; a fit is then read piece by piece. Its sample points lie
        along the real or the imaginary axis, and its poles on either side.

    Warns
    -----
    FitWarning
        If poles in the band are left out although they make peaks, or while `r` has not converged.
    """
    response = _open_response(r)
    team = Team(response.layout.comm)
    with team.private():
        # The ranks' poles need not agree in their rounding, and so in their order.
        response.poles, response.to_residues = team.broadcast((response.poles, response.to_residues))
        z = team.broadcast(telling_points(response))
        gauge = Gauge(response, z, team)
        witnesses, strongest = find_witnesses(response, z, gauge, team)
        found, missed = team.decide(lambda: judge(response, z, witnesses))
    table = _table(response, z, found, strongest, gauge)
    if response.doubt and len(table.others):
        message = f"{response.doubt}; resonances may be among the {len(table.others)} pole(s) left out of the band"
        warnings.warn(message, FitWarning, stacklevel=2)
    elif len(missed):
        warnings.warn(_about_peaks(missed, table.unit), FitWarning, stacklevel=2)
    return table


def _about_peaks(frequencies: Array, unit: str) -> str:
    places = ", ".join(f"{each:.5g}" for each in frequencies[:_MOST_NAMED]) + ", ..." * (len(frequencies) > _MOST_NAMED)
    return (
        f"{len(frequencies)} peak(s) of the fit, at {f'{places} {unit}'.strip()}, are left out, since at its accuracy "
        "they cannot be told from noise, a branch point or each other; a smaller rtol or more columns may confirm them"
    )


def _open_response(result: Any) -> Response:
    if isinstance(result, str | os.PathLike):
        with open_result(Path(result)) as file:
            result = read_model(file) if file.attrs["kind"] == MODEL else result
    return ModelResponse(result) if isinstance(result, Model) else FitResponse(open_subject(result, "resonances"))


def _table(response: Response, z: Array, found: list[Verdict], strongest: Champions, gauge: Gauge) -> Resonances:
    band, plane = response.band, response.band.plane(response.poles)
    others = np.delete(np.arange(len(plane)), [member for each in found for member in each.members])
    found = _without_images(found, band.stable_side)
    poles = np.array([each.pole for each in found], complex)
    rows = np.zeros((len(found), response.to_residues.shape[1]), complex)
    best, reaches = np.zeros(len(found), int), reach(poles, band.plane(z))
    for k, (each, far) in enumerate(zip(found, reaches, strict=True)):
        # The terms' sum beside the peak: unlike that of the residues, it does not vanish at a double pole.
        step = -1j * np.copysign(far, each.pole.imag)
        rows[k] = step / (step + each.pole - plane[each.members]) @ response.to_residues[each.members]
        best[k] = max(each.members, key=lambda member: abs(rows[k] @ strongest.coefficients[:, member]))
    amplitudes = (rows * strongest.coefficients[:, best].T).sum(axis=1)
    is_clear = np.abs(amplitudes) > gauge.blur(gauge.sizes(strongest.coefficients[:, best]), reaches).diagonal()
    with np.errstate(divide="ignore"):
        quality = np.abs(poles.real) / (2 * np.abs(poles.imag + band.offset))
    return Resonances(
        frequencies=poles.real,
        quality=quality,
        errors=np.array([each.error for each in found], float),
        poles=band.points(poles),
        columns=strongest.columns[best],
        amplitudes=amplitudes,
        unit=band.unit,
        others=response.poles[others[band.holds(plane[others].real)]],
        _response=response,
        _to_shapes=rows / amplitudes[:, None],
        _drawn=strongest[best if len(best) else np.array([-1])],
        _gauge=gauge,
        _reaches=is_clear * reaches / np.abs(amplitudes),
    )


def _without_images(found: list[Verdict], side: int) -> list[Verdict]:
    """Real values, or squared magnitudes, have each pole on both sides of the band; that on this `side` stays."""
    poles, errors = np.array([each.pole for each in found], complex), np.array([each.error for each in found])
    same = are_mirrored(poles) & (np.abs(poles[:, None] - poles.conj()) <= errors[:, None] + errors)
    return [
        each
        for each, has_image in zip(found, same.any(axis=1), strict=True)
        if not has_image or side * each.pole.imag > 0
    ]
