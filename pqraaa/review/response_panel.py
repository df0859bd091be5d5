"""The picture of a few columns over the points."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from pqraaa.core.types import Array
from pqraaa.labels import column_titles, title
from pqraaa.review.axes import CURVE_POINTS, MOST_MARKERS, Abscissa, finish, legend_label, mark_support
from pqraaa.review.parts import PARTS, PHASE, Part
from pqraaa.review.response import Response

_PEAK = np.tan(np.linspace(-1.5, 1.5, 31))  # in widths of a peak: even steps of its phase


def draw_response(axes: Axes, response: Response, samples: tuple[Array, Array] | None, format: str | None) -> None:
    """The columns against `samples`: points (N,) and values (N, k), if there are any.

    Real and imaginary parts share `axes`. A magnitude has its phase below it.
    """
    format = format or ("db" if response.labels.parameter else "ri")
    curves, (first, second) = _Curves(response, samples), PARTS[format]
    if format == "ri":
        stack, paired = [axes], np.iscomplexobj(curves.values)
        curves.draw(axes, [first, second] if paired else [first])
        style = "dashed" if curves.on_curve else "x"
        axes.set_title(f"Real and imaginary ({style}) part of r" if paired else "Values of r")
        axes.set_ylabel(title(curves.unit))
    else:
        stack = [axes, _split(axes)]
        for each, part in zip(stack, (first, second), strict=True):
            curves.draw(each, [part])
            each.set_ylabel(title(part.word, part.unit_for(curves.unit)))
        axes.set_title("Magnitude and phase of r")
    curves.abscissa.label(stack[-1])
    finish(*stack)


def _split(axes: Axes) -> Axes:
    """Give the lower part of the place of `axes` to new ones."""
    place = axes.get_subplotspec()
    assert place is not None
    places = place.subgridspec(2, 1, height_ratios=[3, 2])
    axes.set_subplotspec(places[0])
    axes.tick_params(which="both", labelbottom=False)
    return axes.figure.add_subplot(places[1], sharex=axes)


class _Curves:
    """The values at the sample points, and then at enough others to show every peak."""

    def __init__(self, response: Response, samples: tuple[Array, Array] | None) -> None:
        self._response, self._samples = response, samples
        domain, z = response.domain, response.sample_points
        self.abscissa, self.on_curve = Abscissa(domain, z, response.labels), domain.curve is not None
        if self.on_curve:
            owner, fraction = domain.near(response.poles, _PEAK, 1e-6)
            z = np.concatenate([z, domain.between(CURVE_POINTS), domain.along(domain.stretches[owner], fraction)])
        self._z, self.values = z, response.values(z)
        self._titles = list(column_titles(response.labels, response.columns, "column "))
        units = {unit for _, unit in self._titles}
        self.unit = units.pop() if len(units) == 1 else ""

    def draw(self, axes: Axes, parts: list[Part]) -> None:
        response = self._response
        for number, (name, unit) in enumerate(self._titles):
            label = legend_label(title(name, "" if self.unit else unit))
            for part, style in zip(parts, ("-", "--") if self.on_curve else "+x", strict=False):
                self._draw_column(axes, number, part, style, label if part is parts[0] else None)
        if response.swept:
            axes.plot([], [], "k|", label="solves")
        if self._samples is not None:
            axes.plot([], [], "k.", markersize=3.5, label="new solves" if response.swept else "samples")
        if len(response.support_points):
            mark_support(axes, np.empty(0), np.empty(0))
        if parts[0] is not PHASE:
            self._limit_height(axes, parts)
        elif np.ptp(axes.get_ylim()) > 180:
            axes.yaxis.set_major_locator(MultipleLocator(90))

    def _draw_column(self, axes: Axes, number: int, part: Part, style: str, label: str | None) -> None:
        response, abscissa, color = self._response, self.abscissa, f"C{number}"
        shown = part.of(self.values[:, number])
        x, y = abscissa.curve(self._z, shown)
        if part is PHASE and self.on_curve:  # no stroke across the picture where the phase wraps round
            jumps = 1 + np.flatnonzero(np.abs(np.diff(y)) > 270)
            x, y = np.insert(x, jumps, x[jumps]), np.insert(y, jumps, np.nan)
        axes.plot(x, y, style, color=color, linewidth=1, label=label)
        if response.swept:
            axes.plot(abscissa(response.sample_points), shown[: len(response.sample_points)], "|", color=color)
        if self._samples is not None:
            x, y = abscissa.curve(self._samples[0], part.of(self._samples[1][:, number]))
            step = 1 + len(x) // MOST_MARKERS
            axes.plot(x[::step], y[::step], ".", color=color, markersize=3.5)
        if len(support := response.support_points):
            mark_support(axes, abscissa(support), part.of(response.values(support)[:, number]), label=None)

    def _limit_height(self, axes: Axes, parts: list[Part]) -> None:
        """A pole between two samples must not flatten all the rest."""
        known = [self.values[: len(self._response.sample_points)], *(self._samples or ())[1:]]
        sampled = np.concatenate([part.of(values).ravel() for part in parts for values in known])
        sampled = sampled[np.isfinite(sampled)]
        low, high = axes.get_ylim()
        # A sweep has no need to solve on a peak, so its peaks get more room.
        if len(sampled) and (spread := np.ptp(sampled) * (30 if self._response.swept else 1)) > 0:
            axes.set_ylim(max(low, sampled.min() - spread), min(high, sampled.max() + spread))
