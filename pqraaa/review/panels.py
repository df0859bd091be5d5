"""The figure of `plot`, and its pictures of the error. Without pyplot, so that no display or backend is involved."""

import io
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pqraaa.approximant import Approximant
from pqraaa.core.tolerance import EPS
from pqraaa.review.axes import MOST_MARKERS, Abscissa, finish, mark_support
from pqraaa.review.error_table import ErrorTable
from pqraaa.review.points import domain_of

Drawing = Callable[[Axes], None]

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
    figure = _Figure(figsize=(5.6 * width, 4.2 * height), layout="constrained")
    places = figure.add_gridspec(height, width)
    for number, draw in enumerate(drawings):
        draw(figure.add_subplot(places[number]))
    return figure


def draw_error(axes: Axes, r: Approximant, table: ErrorTable) -> None:
    """The largest error of any column, over z."""
    # With atol, each column has a limit of its own, and only the ratio to it can be drawn against one line.
    name, values, limit = (
        ("error / tolerance", table.ratio, 1.0) if r.report.atol else ("error / scale", table.error, r.report.rtol)
    )
    values = values.clip(_FLOOR, _CEILING)
    where = "at the sample points only" if np.isin(table.z, r.sample_points).all() else "between the sample points"
    axes.set_title(f"Largest error {where}: {table.error.max():.1e}")
    abscissa = Abscissa(domain_of(r), r.sample_points, r.labels)
    if abscissa.domain.curve is None:
        order = np.argsort(values)
        z, norm = table.z[order], LogNorm(min(values.min(), limit / 10), max(values.max(), limit))
        dots = axes.scatter(z.real, z.imag, c=values[order], s=9, norm=norm)
        axes.figure.colorbar(dots, ax=axes, label=name).ax.axhline(limit, color="C3")
        mark_support(axes, r.support_points.real, r.support_points.imag)
        axes.set(xlabel="Re z", ylabel="Im z")
        finish(axes)
        return
    marker = "." if len(values) <= MOST_MARKERS else ""
    # A line through a few solves would claim to know the error between them.
    style = "o" if r.report.n_solves and len(values) < len(r.sample_points) else f"{marker}-"
    axes.semilogy(*abscissa.curve(table.z, values), style, linewidth=1, label="worst column")
    axes.axhline(limit, color="C3", linestyle="--", linewidth=1, label="tolerance")
    x = abscissa(r.support_points)
    axes.plot(x, np.full(len(x), 0.025), "k|", transform=axes.get_xaxis_transform(), label="support points")
    axes.set_ylabel(name)
    abscissa.label(axes)
    finish(axes)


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
    finish(axes)
