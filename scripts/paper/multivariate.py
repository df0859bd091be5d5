"""The paper's section "Simple multivariate rational approximation": its two tables and three figures."""

import argparse
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import pqraaa
from pqraaa.multivariate import fit_tensor, paaa, two_step

FINER = 1.5  # the paper does not give its validation grids; ours have this many times the points on each axis


def f1(x, y, z):
    return 1 / (x * y * z + 2)


def f2(x, y, z, delta=2.0**-6):
    return 1 / np.sqrt(x**2 + 2 * y**2 + 3 * z**2 + delta)


def f3(x, y, z):
    return np.sqrt(x**2 + 2 * y + 3 * z)


def f4(x, y, z, t):
    waves = np.cos(3 * np.pi * x) * np.sin(4 * np.pi * y) + np.sin(2 * np.pi * z) * np.sin(5 * np.pi * t)
    return waves / (x * y**2 + 2 * z**3 * t + 4)


def transfer(s, p, pairs=25):
    """The synthetic parametric model of the MOR Wiki, of order 2 * pairs."""
    return sum(1 / (s + p * a - 1j * a) + 1 / (s + p * a + 1j * a) for a in np.linspace(10, 1000, pairs))


def transfer_grids(factor=1.0):
    return [1j * np.logspace(0, 4, int(500 * factor)), np.logspace(-1.5, 0, int(50 * factor))]


@dataclass(frozen=True)
class Case:
    """A test function, our rtol for it, and the paper's error, ranks and degrees."""

    function: Callable
    axes: list
    rtol: float
    error: float
    ranks: tuple
    degrees: tuple

    def grids(self, factor=1.0):
        return [np.linspace(start, stop, int(count * factor)) for start, stop, count in self.axes]


CASES = {
    "f1": Case(f1, [(-1, 1, 51)] * 3, 1e-8, 4.7e-9, (12, 12, 12), (10, 10, 10)),
    "f2": Case(f2, [(-1, 1, 151)] * 3, 1e-8, 3.13e-9, (15, 16, 16), (30, 32, 32)),
    "f3": Case(f3, [(-1, 1, 401), (0, 1, 200), (0, 1, 200)], 3e-8, 1.6e-8, (13, 13, 13), (33, 13, 13)),
    "f4": Case(f4, [(-1, 1, 51)] * 4, 1.5e-7, 2.39e-8, (14, 14, 16, 18), (16, 23, 19, 21)),
}


def frobenius_error(r, function, grids):
    """Return |f - r| / |f| in the Frobenius norm on a grid, a few slices at a time."""
    squares = np.zeros(2)
    for part in np.array_split(grids[0], np.ceil(np.prod(list(map(len, grids))) / 2e6)):
        exact = function(*np.ix_(part, *grids[1:]))
        squares += np.linalg.norm(r.on_grid([part, *grids[1:]]) - exact) ** 2, np.linalg.norm(exact) ** 2
    return float(np.sqrt(squares[0] / squares[1]))


def noting_warnings(fit, *arguments, **options):
    """Return the fit, and the names of the warnings that it gave."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", pqraaa.FitWarning)
        result = fit(*arguments, **options)
    return result, ", ".join(warning.category.__name__ for warning in caught) or "none"


def print_table(header, rows):
    print("\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows]) + "\n")


def fixed_tolerance(cases):
    rows = []
    for name, case in cases.items():
        r, warned = noting_warnings(fit_tensor, case.grids(), case.function, rtol=case.rtol)
        error = frobenius_error(r, case.function, case.grids(FINER))
        ours, theirs = (f"{error:.1e}", r.report.ranks, r.n_terms), (f"{case.error:.1e}", case.ranks, case.degrees)
        rows.append(
            [name, f"{case.rtol:g}", *(cell for pair in zip(ours, theirs, strict=True) for cell in pair), warned]
        )
    print_table(["", "rtol", "error", "paper", "ranks", "paper", "terms", "paper's degrees", "warning"], rows)


def convergence(cases, figure):
    for plot, (name, case) in zip(figure.subplots(1, len(cases), squeeze=False)[0], cases.items(), strict=True):
        limits = np.linspace(2, max(case.degrees) + 8, 9).astype(int)
        options = {"rtol": 1e-14, "method": "fibres"}
        fits = [noting_warnings(fit_tensor, case.grids(), case.function, max_terms=m, **options)[0] for m in limits]
        for factor, style, label in ((1, "o-", "sample grid"), (FINER, "x--", "finer grid")):
            errors = [frobenius_error(r, case.function, case.grids(factor)) for r in fits]
            plot.semilogy(limits, errors, style, label=label)
        plot.set(title=name, xlabel="most terms on an axis")
    figure.axes[0].set_ylabel("relative Frobenius error")
    figure.axes[0].legend()


def delta_sweep(powers, count, figure):
    grids, finer = ([np.linspace(-1, 1, int(count * factor))] * 3 for factor in (1, FINER))
    fits, errors, warned = [], [], []
    for power in powers:

        def function(*points, delta=2.0**-power):
            return f2(*points, delta)

        r, names = noting_warnings(fit_tensor, grids, function, rtol=1e-8)
        fits.append(r)
        errors.append([frobenius_error(r, function, points) for points in (grids, finer)])
        warned.append(names)
    rows = zip(powers, fits, errors, warned, strict=True)
    print_table(
        ["delta", "terms", "error on the grid", "on a finer grid", "warning"],
        [[f"2^-{power}", r.n_terms, f"{on:.1e}", f"{off:.1e}", names] for power, r, (on, off), names in rows],
    )
    deltas, errors, coarse = 2.0 ** -np.array(powers), np.array(errors), ["Coarse" in names for names in warned]
    left, right = figure.subplots(1, 2, sharex=True)
    left.loglog(deltas, errors, label=["sample grid", "finer grid"])
    left.loglog(deltas[coarse], errors[coarse, 1], "ko", label="warned: too coarse")
    right.semilogx(deltas, [r.n_terms for r in fits], label=["x", "y", "z"])
    for plot, label in ((left, "relative Frobenius error of f2"), (right, "terms")):
        plot.set(xlabel="delta", ylabel=label)
        plot.legend()
    left.invert_xaxis()


def transfer_function(pairs, factor, figure):
    def function(s, p):
        return transfer(s, p, pairs)

    methods = [
        ("fit_tensor", fit_tensor, {"max_terms": 101, "rtol": 1e-8}, 1.65e-5, (100, 32)),
        ("paaa", paaa, {"rtol": 1e-10}, 8.01e-11, (49, 19)),
        ("two_step", two_step, {"rtol": 1e-10, "first_rtol": 1e-5, "first_max_terms": 30}, 9.95e-12, (48, 18)),
    ]
    grids, plot, rows = transfer_grids(factor), figure.subplots(), []
    for name, method, options, error, degrees in methods:
        r, warned = noting_warnings(method, grids, function(*np.ix_(*grids)), **options)
        on, off = (frobenius_error(r, function, points) for points in (grids, transfer_grids(FINER * factor)))
        rows.append([name, f"{on:.1e}", f"{error:.1e}", f"{off:.1e}", r.n_terms, degrees, warned])
        if method is not fit_tensor:
            plot.semilogy(np.arange(len(r.report.history)) + 1, r.report.history, ".-", label=name)
    print_table(["H(s, p)", "error", "paper", "on a finer grid", "terms", "paper's degrees", "warning"], rows)
    plot.set(xlabel="p-AAA step", ylabel="max |H - r| / max |H| on the grid")
    plot.legend()


def main(argv=None):
    from matplotlib.figure import Figure

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("paper-results"), metavar="DIR", help="where the figures go")
    parser.add_argument("--quick", action="store_true", help="f1 alone, and smaller problems than the paper's")
    args = parser.parse_args(argv)
    args.out.mkdir(parents=True, exist_ok=True)
    cases = {"f1": CASES["f1"]} if args.quick else CASES
    sizes = {"convergence": (1 + 2.5 * len(cases), 3), "delta": (8, 3), "transfer": (5, 3)}
    figures = {name: Figure(size, layout="constrained") for name, size in sizes.items()}
    print("Errors are relative, in the Frobenius norm; in the first table, on a finer grid.\n")
    fixed_tolerance(cases)
    convergence(cases, figures["convergence"])
    delta_sweep(*(([0, 10], 41) if args.quick else (range(2, 17), 151)), figures["delta"])
    transfer_function(*((2, 0.3) if args.quick else (25, 1.0)), figures["transfer"])
    for name, figure in figures.items():
        figure.savefig(args.out / f"multivariate-{name}.png", dpi=90)


if __name__ == "__main__":
    main()
