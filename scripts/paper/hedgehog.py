"""The paper's Hedgehog experiment: the double-layer potential close to one of two spheroids in a paraboloidal flow.

The error in the gap is measured twice: for that flow against direct quadrature, and for the flow of two point
forces inside the bodies, which is known exactly.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import AAA
from scipy.spatial.transform import Rotation

import pqraaa
from pqraaa.hedgehog import fit_spikes
from pqraaa.stokes import Ellipsoid, paraboloidal_flow, point_force_flow, solve

RTOL = 1e-12
ALPHA, BETA = 0.1, 0.2
BODIES = [
    Ellipsoid((0.6, 0.6, 0.9), (0.3, 0.0, 0.0), Rotation.from_rotvec([0.3, 0.5, 0.0]).as_matrix()),
    Ellipsoid((0.6, 0.6, 0.9), (-1.4, 1.0, 0.8), Rotation.from_rotvec([-0.6, 0.2, 0.0]).as_matrix()),
]
FORCES = np.array([[1.0, 2.0, -1.0], [-2.0, 0.5, 1.0]])
ARMS = np.array([BODIES[0].rotation @ [0.05, -0.05, 0.15], BODIES[1].rotation @ [-0.05, 0.05, -0.15]])
PAPER_SPEEDUP = {100: "48 (2.608 s / 0.054 s)", 1000: "85 (25.637 s / 0.303 s)"}


@dataclass(frozen=True)
class Setup:
    degree: int
    solver_rtol: float
    n_spikes: int
    sizes: tuple[int, ...]
    gap: tuple[float, ...]


FULL = Setup(32, 1e-8, 512, (100, 1000), (0.01, 0.014, 0.02, 0.03, 0.045, 0.06, 0.075, 0.09))
QUICK = Setup(8, 1e-1, 8, (100,), (0.05, 0.075))


def spike_grid(size: int) -> np.ndarray:
    return np.append(0.0, np.linspace(ALPHA, BETA, size - 1))


def on_spikes(setup: Setup, distances) -> np.ndarray:
    feet, normals = BODIES[0].spikes(setup.n_spikes)
    return feet + np.multiply.outer(distances, normals)


def relative_error(found: np.ndarray, true: np.ndarray) -> np.ndarray:
    """The paper's measure, for each distance and spike."""
    return np.linalg.norm(found - true, axis=-1) / np.linalg.norm(true, axis=-1)


def timed(work: Callable, repeats: int):
    """Return the result and the shortest CPU time."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def separate_fits(t: np.ndarray, values: np.ndarray) -> list[AAA]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # SciPy reports each doublet that it removes
        return [AAA(t, column, rtol=RTOL) for column in values.reshape(len(t), -1).T]


def has_pole_in_gap(r) -> bool:
    poles = r.poles()
    return bool(((poles.imag == 0) & (poles.real >= 0) & (poles.real <= ALPHA)).any())


def point_force_error(setup: Setup) -> float:
    """Solve for the flow of the point forces from its surface values, and compare the whole flow in the gap."""

    def exact(x):
        return sum(point_force_flow(x, b.centre + arm, f) for b, arm, f in zip(BODIES, ARMS, FORCES, strict=True))

    # With these loads and this background the bodies stay at rest, so what they add to the background is `exact`.
    flow = solve(
        BODIES, lambda x: -exact(x), forces=FORCES, torques=np.cross(ARMS, FORCES),
        degree=setup.degree, rtol=setup.solver_rtol,
    )  # fmt: skip
    t, gap = spike_grid(setup.sizes[0]), np.append(0.0, np.geomspace(1e-6, ALPHA, 60))
    near = fit_spikes(t, flow.layers[0](on_spikes(setup, t)), rtol=RTOL, gap_rtol=1e-2)
    x = on_spikes(setup, gap)
    loads = zip(BODIES, FORCES, np.cross(ARMS, FORCES), strict=True)
    smooth = flow.layers[1](x) + sum(point_force_flow(x, body.centre, *load) for body, *load in loads)
    return relative_error(near(gap) + smooth, exact(x)).max()


def plot(path: Path, gap: tuple[float, ...], joint: np.ndarray, separate: np.ndarray) -> None:
    figure = Figure(figsize=(5.6, 3.4), layout="constrained")
    axes = figure.subplots()
    for errors, style, label in ((separate, "C1--", "AAA on each component"), (joint, "C0-", "fit_spikes")):
        lines = axes.semilogy(gap, errors[:, np.argsort(errors.max(axis=0))[-5:]], style, marker=".", linewidth=1)
        lines[0].set_label(label)
    axes.set(xlim=(0, ALPHA), xlabel="distance from the surface", ylabel="relative error", title="The 5 worst spikes")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("paper-results"), help="the folder for the figure")
    parser.add_argument("--quick", action="store_true", help="a small run, whose figures are not the paper's")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    setup = QUICK if arguments.quick else FULL

    flow = solve(BODIES, lambda x: paraboloidal_flow(x, radius=3.0), degree=setup.degree, rtol=setup.solver_rtol)
    true = flow.layers[0](on_spikes(setup, setup.gap))
    rows = [("Slip on the surfaces (GMRES iterations)", "", f"{flow.error:.1e} ({flow.iterations})")]
    for size in setup.sizes:
        t = spike_grid(size)
        values = flow.layers[0](on_spikes(setup, t))
        near, ours = timed(lambda t=t, values=values: fit_spikes(t, values, rtol=RTOL), repeats=5)
        fits, theirs = timed(lambda t=t, values=values: separate_fits(t, values), repeats=1)
        joint = relative_error(near(setup.gap), true)
        separate = relative_error(np.transpose([r(setup.gap) for r in fits]).reshape(true.shape), true)
        first = size == setup.sizes[0]
        if first:
            plot(arguments.out / "hedgehog.png", setup.gap, joint, separate)
            rank = pqraaa.fit(t, values, rtol=RTOL, scale="global", support=[0.0]).report.rank
            rows += [
                ("Rank", "10", f"{rank}"),
                ("Degree of the joint fit", "8", f"{near.n_terms - 1}"),
                ("Largest degree of AAA on a component", "3", f"{max(len(r.weights) for r in fits) - 1}"),
                ("Components on which AAA has a pole in the gap", "", f"{sum(map(has_pole_in_gap, fits))}"),
            ]
        paper, speedup = "about 1e-5" if first else "", f"{theirs / ours:.0f} ({theirs:.3f} s / {ours:.3f} s)"
        rows += [
            (f"Error in the gap, joint fit, {size} points", paper, f"{joint.max():.1e}"),
            (f"Error in the gap, AAA on each component, {size} points", paper, f"{separate.max():.1e}"),
            (f"Speed against AAA on each component, {size} points", PAPER_SPEEDUP[size], speedup),
        ]
    rows.append(("Error in the gap, joint fit, exact flow of point forces", "", f"{point_force_error(setup):.1e}"))

    print(f"| Hedgehog, {setup.n_spikes} spikes | paper | pqraaa |\n|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
