"""What the panels share: the axis of the points, marks, and text that is drawn as it stands."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from pqraaa.core.domain import Circle, Domain, is_logarithmic
from pqraaa.core.types import Array
from pqraaa.labels import Labels, title
from pqraaa.review.units import in_unit

MOST_MARKERS = 100
CURVE_POINTS = 2000

_LONGEST_TEXT = 60  # characters that fit under a panel
_PLAIN = {"parse_math": False, "usetex": False}


class Abscissa:
    """The real number that points are drawn against: in their unit, or where they lie on their line or circle."""

    def __init__(self, domain: Domain, samples: Array, labels: Labels) -> None:
        self.domain, self._samples = domain, samples
        named = (labels.point_name or labels.point_unit) and in_unit(samples, labels) is not None
        self._labels = labels if named else None

    def __call__(self, z: Array) -> Array:
        if self._labels:
            return (z / self._labels.point_factor).real
        return z.real if self.domain.curve is None else self.domain.curve.coordinate(z)

    def curve(self, z: Array, y: Array) -> tuple[Array, Array]:
        """Return x and y in the order of x, broken where a stretch is left out."""
        breaks = self.domain.along(np.concatenate([self.domain.gaps, self.domain.holes]), 0.5)
        x = self(np.concatenate([z, breaks]))
        order = np.argsort(x)
        return x[order], np.append(y, np.full(len(breaks), np.nan))[order]

    def label(self, axes: Axes) -> None:
        curve, x, labels = self.domain.curve, self(self._samples), self._labels
        if isinstance(curve, Circle):
            axes.set_xlabel("angle on the circle of samples")
            return
        if labels:
            axes.set_xlabel(title(labels.point_name or "point", labels.point_unit))
        else:
            names: dict[complex, str] = {1: "Re z" if np.iscomplexobj(self._samples) else "z", 1j: "Im z"}
            axes.set_xlabel(names.get(curve.direction if curve else 1, "distance along the line of samples"))
        if is_logarithmic(x):
            axes.set_xscale("log")
        elif labels and labels.point_unit == "Hz" and np.ptp(x) > 1e-3 * np.abs(x).max():  # it shows six digits
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))


def mark_support(axes: Axes, x: Array, y: Array, label: str | None = "support points") -> None:
    axes.plot(x, y, "o", color="k", fillstyle="none", markersize=5, markeredgewidth=0.8, label=label)


def legend_label(text: str) -> str:
    """Return a label that a legend does not skip, as it does one that starts with an underscore."""
    return f" {text}" if text.startswith("_") else text


def finish(*stack: Axes) -> None:
    """Give a panel, of axes one above the other, its grid and legend. No text of the user's is read as TeX."""
    handles, labels = stack[0].get_legend_handles_labels()
    n_columns = max(1, min(4, (_LONGEST_TEXT + 24) // (8 + max(map(len, labels)))))
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.17 * len(stack))}
    legend = stack[-1].legend(handles, labels, fontsize="small", ncols=n_columns, frameon=False, **place)
    for axes in stack:
        axes.grid(alpha=0.25)
    for text in [*legend.get_texts(), *(axis.label for axes in stack for axis in (axes.xaxis, axes.yaxis))]:
        words = text.get_text().strip()
        half = _LONGEST_TEXT // 2
        text.set(text=words if len(words) <= _LONGEST_TEXT else f"{words[: half - 3]}...{words[-half:]}", **_PLAIN)
