"""The pictures of `plot`. Without pyplot, so that no display or backend is involved."""

import io
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pqraaa.approximant import Approximant
from pqraaa.core.domain import Circle, is_logarithmic
from pqraaa.core.tolerance import EPS
from pqraaa.core.types import Array
from pqraaa.review.error_table import ErrorTable
from pqraaa.review.points import domain_of

Drawing = Callable[[Axes], None]

_CURVE_POINTS = 2000
_PEAK = np.tan(np.linspace(-1.5, 1.5, 31))  # in widths of a peak: even steps of its phase
_MOST_MARKERS = 100
_FAR = 3.0  # extents of the samples: a pole beyond would shrink them to a dot
_FLOOR, _CEILING = EPS / 10, 1e30  # so that a logarithmic axis can show zero and infinity


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook knows how to show a plain figure only once pyplot has drawn one."""
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def make_figure(drawings: Sequence[Drawing]) -> Figure:
    """Draw the panels in one row, or four of them in two."""
    width = 2 if len(drawings) in (2, 4) else len(drawings)
    height = len(drawings) // width
    figure = _Figure(figsize=(5.6 * width, 3.8 * height), layout="constrained")
    for number, draw in enumerate(drawings):
        axes = figure.add_subplot(height, width, number + 1)
        draw(axes)
        axes.grid(alpha=0.25)
        axes.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=4, frameon=False)
    return figure


class _Abscissa:
    """The real number that points are drawn against: where they lie on the line or circle of the samples."""

    def __init__(self, r: Approximant) -> None:
        self.domain = domain_of(r)
        self._samples = r.sample_points

    def __call__(self, z: Array) -> Array:
        return z.real if self.domain.curve is None else self.domain.curve.coordinate(z)

    def curve(self, z: Array, y: Array) -> tuple[Array, Array]:
        """Return x and y in the order of x, broken where a stretch is left out."""
        breaks = self.domain.along(np.concatenate([self.domain.gaps, self.domain.holes]), 0.5)
        x = self(np.concatenate([z, breaks]))
        order = np.argsort(x)
        return x[order], np.append(y, np.full(len(breaks), np.nan))[order]

    def label(self, axes: Axes) -> None:
        curve, x = self.domain.curve, self(self._samples)
        if isinstance(curve, Circle):
            axes.set_xlabel("angle on the circle of samples")
            return
        names: dict[complex, str] = {1: "Re z" if np.iscomplexobj(self._samples) else "z", 1j: "Im z"}
        axes.set_xlabel(names.get(curve.direction if curve else 1, "distance along the line of samples"))
        if is_logarithmic(x):
            axes.set_xscale("log")


def draw_error(axes: Axes, r: Approximant, table: ErrorTable) -> None:
    """The largest error of any column, over z."""
    # With atol, each column has a limit of its own, and only the ratio to it can be drawn against one line.
    name, values, limit = (
        ("error / tolerance", table.ratio, 1.0) if r.report.atol else ("error / scale", table.error, r.report.rtol)
    )
    values = values.clip(_FLOOR, _CEILING)
    where = "at the sample points only" if np.isin(table.z, r.sample_points).all() else "between the sample points"
    axes.set_title(f"Largest error {where}: {table.error.max():.1e}")
    abscissa = _Abscissa(r)
    if abscissa.domain.curve is None:
        order = np.argsort(values)
        z, norm = table.z[order], LogNorm(min(values.min(), limit / 10), max(values.max(), limit))
        dots = axes.scatter(z.real, z.imag, c=values[order], s=9, norm=norm)
        axes.figure.colorbar(dots, ax=axes, label=name).ax.axhline(limit, color="C3")
        _mark_support(axes, r.support_points.real, r.support_points.imag)
        axes.set(xlabel="Re z", ylabel="Im z")
        return
    marker = "." if len(values) <= _MOST_MARKERS else ""
    # A line through a few solves would claim to know the error between them.
    style = "o" if r.report.n_solves and len(values) < len(r.sample_points) else f"{marker}-"
    axes.semilogy(*abscissa.curve(table.z, values), style, linewidth=1, label="worst column")
    axes.axhline(limit, color="C3", linestyle="--", linewidth=1, label="tolerance")
    x = abscissa(r.support_points)
    axes.plot(x, np.full(len(x), 0.025), "k|", transform=axes.get_xaxis_transform(), label="support points")
    axes.set_ylabel(name)
    abscissa.label(axes)


def draw_convergence(axes: Axes, r: Approximant) -> None:
    """SV-AAA's estimate after each step, or the error of each prediction of a sweep; and that of the result."""
    report = r.report
    history = np.nan_to_num(report.history, nan=_CEILING).clip(_FLOOR, _CEILING)
    step, label = ("predicted solve", "error of the prediction") if report.n_solves else ("step", "estimate")
    axes.semilogy(np.arange(1, len(history) + 1), history, ".-", linewidth=1, label=label)
    axes.axhline(min(max(report.error, _FLOOR), _CEILING), color="k", linestyle=":", label="error of the result")
    if report.rtol:
        axes.axhline(report.rtol, color="C3", linestyle="--", linewidth=1, label="rtol")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    verdict = "Converged" if report.converged else f"Not converged ({report.stop_reason})"
    solves = f" from {report.n_solves} solves" if report.n_solves else ""
    axes.set(xlabel=step, ylabel="error / scale", title=f"{verdict} with {r.n_terms} terms{solves}")


def draw_poles(axes: Axes, r: Approximant) -> None:
    """Poles, support points and sample points in the complex plane."""
    z, poles, spurious = r.sample_points, r.poles(), r.report.spurious_poles
    extent = np.abs(z - z[0]).max()
    shown = poles[np.abs(poles - z.mean()) <= _FAR * extent]
    if len(shown) < len(poles) / 2:  # those of an entire function are all far, and then they are the picture
        shown = poles[np.abs(poles - z.mean()) <= _FAR * np.median(np.abs(poles - z.mean()))]
    dots = z[:: 1 + len(z) // _CURVE_POINTS]
    axes.plot(dots.real, dots.imag, ".", color="0.7", markersize=2, label="samples")
    _mark_support(axes, r.support_points.real, r.support_points.imag)
    axes.plot(shown.real, shown.imag, "x", color="C0", label="poles")
    if len(spurious):
        axes.plot(spurious.real, spurious.imag, "s", color="C3", fillstyle="none", markersize=9, label="spurious")
    rest = f", {len(poles) - len(shown)} of them outside the picture" if len(shown) < len(poles) else ""
    axes.set(xlabel="Re z", ylabel="Im z", title=f"{len(poles)} pole(s){rest}")


def draw_columns(axes: Axes, r: Approximant, samples: tuple[Array, Array] | None) -> None:
    """The columns that `r` holds, against `samples`: points (N,) and values (N, k), if there are any."""
    abscissa = _Abscissa(r)
    on_curve = abscissa.domain.curve is not None
    domain, z = abscissa.domain, r.sample_points
    if on_curve:
        owner, fraction = domain.near(r.poles(), _PEAK, 1e-6)
        z = np.concatenate([z, domain.between(_CURVE_POINTS), domain.along(domain.stretches[owner], fraction)])
    values = r(z)
    parts: list[tuple[Callable[[Array], Array], str]] = [(np.real, "-" if on_curve else "+")]
    if np.iscomplexobj(values):
        parts.append((np.imag, "--" if on_curve else "x"))
    for number, column in enumerate(r.columns):
        color = f"C{number}"
        for part, style in parts:
            label = f"column {column}" if part is np.real else None
            x, y = abscissa.curve(z, part(values[:, number]))
            axes.plot(x, y, style, color=color, linewidth=1, label=label)
            if r.report.n_solves:
                axes.plot(abscissa(r.sample_points), part(values[: len(r.sample_points), number]), "|", color=color)
            if samples is not None:
                x, y = abscissa.curve(samples[0], part(samples[1][:, number]))
                step = 1 + len(x) // _MOST_MARKERS
                axes.plot(x[::step], y[::step], ".", color=color, markersize=3.5)
            _mark_support(axes, abscissa(r.support_points), part(r.support_values[:, number]), label=None)
    if r.report.n_solves:
        axes.plot([], [], "k|", label="solves")
    if samples is not None:
        axes.plot([], [], "k.", markersize=3.5, label="new solves" if r.report.n_solves else "samples")
    _mark_support(axes, np.empty(0), np.empty(0))
    # A pole between two samples must not flatten all the rest.
    known = np.concatenate([values[: len(r.sample_points)], *([] if samples is None else [samples[1]])])
    sampled = np.concatenate([part(known[np.isfinite(known)]) for part, _ in parts])
    low, high = axes.get_ylim()
    # A sweep has no need to solve on a peak, so its peaks get more room.
    if (spread := np.ptp(sampled) * (30 if r.report.n_solves else 1)) > 0:
        axes.set_ylim(max(low, sampled.min() - spread), min(high, sampled.max() + spread))
    axes.set_title(
        f"Real and imaginary ({'dashed' if on_curve else 'x'}) part of r" if len(parts) == 2 else "Values of r"
    )
    abscissa.label(axes)


def _mark_support(axes: Axes, x: Array, y: Array, label: str | None = "support points") -> None:
    axes.plot(x, y, "o", color="k", fillstyle="none", markersize=5, markeredgewidth=0.8, label=label)
