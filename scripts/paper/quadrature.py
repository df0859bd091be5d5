"""The paper's section "Rational quadrature": two families, six test classes, and tolerances from 1e-5 to 1e-10."""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.special import j0, roots_legendre, y0

from pqraaa.quadrature import QuadratureRule, build_rule

A = np.linspace(0, 10, 201)  # the parameter of the test classes
CLASSES = {
    "Ψ1": {
        "x^a sin x": lambda x: x**A * np.sin(x),
        "x^a cos x": lambda x: x**A * np.cos(x),
        "J0(ax)": lambda x: j0(A * x),
    },
    "Ψ2": {
        "cos(ax) log x": lambda x: np.cos(A * x) * np.log(x),
        "x^a log x": lambda x: x**A * np.log(x),
        "Y0(ax)": lambda x: y0(A[1:] * x),
    },
}
PAPER_NODES = {("Ψ1", 1e-5): 25, ("Ψ1", 1e-10): 44, ("Ψ2", 1e-5): 26, ("Ψ2", 1e-10): 47}
METHODS = {  # whether the integrals are given, whether the weights are positive, and the colour
    "Gauss-Kronrod": (False, False, "black"),
    "known integrals": (True, False, "tab:red"),
    "positive": (False, True, "tab:blue"),
    "positive, known integrals": (True, True, "tab:green"),
}


@dataclass(frozen=True)
class Run:
    family: str
    method: str
    rule: QuadratureRule
    errors: list[float]


def sampled_family(name: str, size: int, n_powers: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The points, values and integrals. The paper gives neither the number of β nor the far end of the cluster."""
    grid = -np.cos(np.linspace(0, np.pi, size)) if name == "Ψ1" else roots_legendre(size)[0]
    x = np.union1d((1 + grid) / 2, np.geomspace(1e-8, 1e-1, 50))
    alpha = np.linspace(0, 50, n_powers)
    values, integrals = x[:, None] ** alpha, 1 / (1 + alpha)
    if name == "Ψ2":
        beta = np.append(0, np.geomspace(1e-8, 0.5, 200, endpoint=False))
        values = np.hstack([values, x[:, None] ** beta * np.log(x[:, None])])
        integrals = np.append(integrals, -1 / (1 + beta) ** 2)
    return x, values, integrals


def class_errors(family: str, rule: QuadratureRule) -> list[float]:
    """The largest absolute error in each test class, against Gauss-Legendre on panels that halve towards 0."""
    nodes, weights = roots_legendre(30)
    starts = 0.5 ** np.arange(1, 70)
    x, w = np.outer(starts, (nodes + 3) / 2).ravel(), np.outer(starts, weights / 2).ravel()
    return [np.abs(rule.integrate(f(rule.nodes[:, None])) - w @ f(x[:, None])).max() for f in CLASSES[family].values()]


def experiment(family: str, size: int, tolerances: list[float]) -> list[Run]:
    x, values, integrals = sampled_family(family, size, size)
    runs = []
    for method, (known, positive, _) in METHODS.items():
        for rtol in tolerances[1::2] if positive else tolerances:
            rule = build_rule(x, values, rtol=rtol, integrals=integrals if known else None, positive=positive)
            runs.append(Run(family, method, rule, class_errors(family, rule)))
    return runs


def print_table(family: str, runs: list[Run]) -> None:
    heads = ["weights", "rtol", "nodes", "paper's nodes", "negative", "sum of magnitudes", *CLASSES[family]]
    print(f"Family {family}. The paper plots its errors without figures: they follow the tolerance.\n")
    print("| " + " | ".join(heads) + " |\n" + "|---" * len(heads) + "|")
    for run in runs:
        rule = run.rule
        paper = "" if rule.method == "positive" else PAPER_NODES.get((family, rule.rtol), "")
        cells = [run.method, f"{rule.rtol:.0e}", rule.n_nodes, paper, (rule.weights < 0).sum()]
        cells += [f"{rule.absolute_weight_sum:.3f}", *(f"{error:.1e}" for error in run.errors)]
        print("| " + " | ".join(map(str, cells)) + " |")
    print()


def draw_errors(family: str, runs: list[Run]) -> Figure:
    figure = Figure(figsize=(13, 3.4), layout="constrained")
    *panels, sums = figure.subplots(1, 4)
    for method, (*_, colour) in METHODS.items():
        chosen = [run for run in runs if run.method == method]
        rtol = [run.rule.rtol for run in chosen]
        for index, axes in enumerate(panels):
            axes.loglog(rtol, [run.errors[index] for run in chosen], ".-", color=colour, label=method)
        sums.semilogx(rtol, [run.rule.absolute_weight_sum for run in chosen], ".-", color=colour)
    for axes, name in zip(panels, CLASSES[family], strict=True):
        axes.axline((1e-8, 1e-8), (1e-7, 1e-7), color="grey", linestyle=":", label="error = rtol")
        axes.set(title=name, xlabel="rtol")
    panels[0].set_ylabel(f"largest error over a, family {family}")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    sums.set(title="sum of |weights|", xlabel="rtol")
    for axes in figure.axes:
        axes.minorticks_off()
    return figure


def draw_nodes(runs: list[Run]) -> Figure:
    figure = Figure(figsize=(8, 3), layout="constrained")
    for axes, family in zip(figure.subplots(1, 2, sharey=True), CLASSES, strict=True):
        for method, marker in (("known integrals", "o"), ("positive", "s")):
            rule = [run.rule for run in runs if (run.family, run.method) == (family, method)][-1]
            style = {"color": METHODS[method][2], "marker": marker, "linestyle": "", "markersize": 4}
            plus = rule.weights > 0
            axes.plot(rule.nodes[plus], rule.weights[plus], label=f"{rule.method}, {rule.n_nodes} nodes", **style)
            axes.plot(rule.nodes[~plus], -rule.weights[~plus], fillstyle="none", **style)
        axes.set_xscale("symlog", linthresh=1e-8, linscale=0.5)
        axes.set(yscale="log", xlabel="node", title=f"{family}, rtol {rule.rtol:g}", xlim=(-3e-9, 2))
        axes.set_xticks([0, 1e-6, 1e-4, 1e-2, 1])
        axes.minorticks_off()
        axes.legend(fontsize="small")
    figure.axes[0].set_ylabel("|weight|; hollow if negative")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("paper-results"), help="folder for the figures")
    parser.add_argument("--quick", action="store_true", help="small grids and two tolerances")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    size, tolerances = (200, [1e-5, 1e-6]) if args.quick else (5000, [1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10])
    everything = []
    for number, family in enumerate(CLASSES, 1):
        runs = experiment(family, size, tolerances)
        print_table(family, runs)
        draw_errors(family, runs).savefig(args.out / f"quadrature-errors-{number}.png", dpi=90)
        everything += runs
    draw_nodes(everything).savefig(args.out / "quadrature-nodes.png", dpi=90)


if __name__ == "__main__":
    main()
