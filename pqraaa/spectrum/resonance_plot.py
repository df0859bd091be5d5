"""The picture of a response with its resonances marked."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from pqraaa.core.domain import is_logarithmic
from pqraaa.core.tolerance import TINY
from pqraaa.core.types import Array
from pqraaa.labels import printable, title
from pqraaa.review.axes import CURVE_POINTS, finish
from pqraaa.review.panels import make_figure
from pqraaa.spectrum.resonance_response import Response
from pqraaa.spectrum.resonance_witnesses import Champions

_PEAK = np.tan(np.linspace(-1.5, 1.5, 31))  # in widths of a peak: even steps of its phase
_NARROWEST = 1e-5  # of its frequency: an undamped peak is cut off at that width
_MOST_CURVES, _MOST_NUMBERS = 4, 40
# In points: the axes of the finished figure at their smallest, the room that a number needs, and its way to its mark.
_AXES_POINTS, _LABEL, _LIFT = (560, 190), (10, 8), 6


def marked_figure(response: Response, drawn: Champions, poles: Array, others: Array) -> Figure:
    """Draw the magnitudes of some columns, or the largest of them, and number the resonances as the table does."""
    drawn = drawn[np.unique(drawn.columns, return_index=True)[1]]
    figure = make_figure([partial(_draw, response=response, drawn=drawn, poles=poles, others=others)])
    figure.set_size_inches(9, 4.2)
    return figure


def _draw(axes: Axes, response: Response, drawn: Champions, poles: Array, others: Array) -> None:
    band, peaks = response.band, response.band.plane(poles)
    samples = band.plane(response.points).real
    logarithmic = is_logarithmic(samples[samples >= band.ends[0]])
    x, tops = _abscissae(band.ends, peaks, logarithmic)
    sizes, heights = (np.abs(response.basis(band.points(each)) @ drawn.coefficients) for each in (x, tops))
    sizes[~band.holds(x)] = np.nan
    if len(drawn.columns) > _MOST_CURVES:
        axes.plot(x, sizes.max(axis=1), linewidth=1, label=f"largest of {len(drawn.columns)} columns")
        marks = heights.max(axis=1)
    else:
        for curve, column in zip(sizes.T, drawn.columns, strict=True):
            axes.plot(x, curve, linewidth=1, label=f"column {column} {printable(response.name(int(column)))}")
        marks = _where_clearest(response, drawn, poles, heights)
    axes.set(xscale="log" if logarithmic else "linear", yscale="log" if (sizes > 0).any() else "linear")
    _mark(axes, peaks.real, marks, band.plane(others).real)
    name = response.layout.labels.point_name if band.unit else ""
    axes.set(xlabel=title(name or "frequency", band.unit), ylabel="magnitude", title=f"{len(poles)} resonance(s)")
    if band.unit == "Hz" and np.ptp(band.ends) > 1e-3 * np.abs(band.ends).max():  # it shows six digits
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    finish(axes)


def _abscissae(ends: Array, peaks: Array, logarithmic: bool) -> tuple[Array, Array]:
    """Return frequencies that resolve every peak, and that at which each is highest."""
    widths = np.maximum(np.abs(peaks.imag), _NARROWEST * np.abs(peaks.real))
    cut = np.sqrt(widths**2 - peaks.imag**2)
    x = (np.geomspace if logarithmic else np.linspace)(ends[0], ends[1], CURVE_POINTS)
    x = np.append(x, peaks.real[:, None] + widths[:, None] * _PEAK)
    x = np.append(x[(np.abs(x[:, None] - peaks.real) >= cut).all(axis=1)], peaks.real + cut)
    return np.sort(x[(x >= ends[0]) & (x <= ends[1])]), peaks.real + cut


def _where_clearest(response: Response, drawn: Champions, poles: Array, heights: Array) -> Array:
    """Of the heights (k, n) of the curves, those on which each pole's term is largest against the rest."""
    residues = np.abs(
        response.to_residues[[np.abs(response.poles - pole).argmin() for pole in poles]] @ drawn.coefficients
    )
    return heights[np.arange(len(poles)), (residues / heights.clip(TINY)).argmax(axis=1)]


def _mark(axes: Axes, frequencies: Array, heights: Array, others: Array) -> None:
    axes.plot(frequencies, heights, "o", color="k", fillstyle="none", markersize=5, label="resonances")
    if len(others):
        low = np.full(len(others), 0.025)
        axes.plot(others, low, "x", color="0.5", transform=axes.get_xaxis_transform(), label="poles left out")
    axes.margins(x=0, y=0.12)
    if len(frequencies) <= _MOST_NUMBERS:
        _number(axes, np.column_stack([frequencies, heights]))


def _number(axes: Axes, places: Array) -> None:
    """Put each number above its mark, and higher still where another number or mark is in the way."""
    axes.autoscale_view()
    marks = (axes.transScale + axes.transLimits).transform(places) * _AXES_POINTS
    taken = marks - [0, _LABEL[1] / 2]
    for number, (place, mark) in enumerate(zip(places, marks, strict=True)):
        lift = _LIFT
        while (np.abs(taken - mark - [0, lift]) < _LABEL).all(axis=1).any():
            lift += 2
        taken = np.vstack([taken, mark + np.array([0, lift])])
        axes.annotate(str(number), place, (0, lift), textcoords="offset points", ha="center", fontsize="x-small")
