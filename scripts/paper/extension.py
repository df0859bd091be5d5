"""The paper's section "Multivariate function extension": the starfish, the L-shape and the norm function."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pqraaa.extension import Polygon, extend_grid, extend_polar, ray_aaa

# The paper does not give its L-shape.
L_SHAPE = Polygon([(-1, -1), (1, -1), (1, 0), (0, 0), (0, 1), (-1, 1)], center=(-0.5, -0.5))
DECADES = np.arange(-14, 1, 2)

Row = tuple[str, object, object]


def wave(x, y):
    return -np.sin(2 * np.pi * x) * np.sin(2 * np.pi * y)


def starfish(theta):
    return 1 + 0.3 * np.sin(5 * theta)


def digits(found, true):
    return np.log10(np.abs(found - true) + 1e-17)


def polar_experiment(name, radius, center, n_rays, paper) -> tuple[list[Row], Figure]:
    """Both methods are measured on ray-AAA's rays, which are not those of the joint fit."""
    theta = np.linspace(-np.pi, np.pi, n_rays, endpoint=False) + 0.001
    boundary = center + radius(theta)[:, None] * np.column_stack([np.cos(theta), np.sin(theta)])
    joint, strip, rays = (
        extend_polar(wave, radius),
        extend_polar(wave, radius, inner=0.5),
        ray_aaa(wave, center, boundary),
    )
    rows = [
        ("rank", joint.rank, paper.get("rank", "")),
        ("degree", joint.n_terms - 1, paper.get("degree", "")),
        (
            "ray-AAA's largest and mean degree",
            f"{rays.n_terms.max() - 1}, {rays.n_terms.mean() - 1:.0f}",
            paper.get("rays", ""),
        ),
    ]
    for rho in (1.1, 1.5):
        x, y = rays.points(rho)
        errors = [np.abs(values - wave(x, y)).max() for values in (joint(x, y), strip(x, y), rays(rho))]
        label = f"error at {rho} times the radius: QR-AAA, from the outer half, ray-AAA"
        rows.append((label, ", ".join(f"{error:.1e}" for error in errors), ""))
        rows.append((f"QR-AAA's own estimate at {rho}", f"{joint.estimate_error(x, y).max() * joint.scale:.1e}", ""))

    rho = np.linspace(1, 4, 301)
    x, y = rays.points(rho)
    lost = {"QR-AAA": digits(joint(x, y), wave(x, y)), "ray-AAA": digits(rays(rho), wave(x, y))}
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    picture, *panels = figure.subplots(1, 3, sharex=True, sharey=True)
    side = np.linspace(-2.6, 2.6, n_rays)
    picture.imshow(joint(side, side[:, None]), origin="lower", extent=(-2.6, 2.6) * 2, cmap="RdBu_r", vmin=-1, vmax=1)
    picture.set_title("QR-AAA extension")
    for axes, level in zip(panels, (-8, -1), strict=True):
        reached = []
        for (method, error), colour in zip(lost.items(), ("tab:red", "tab:blue"), strict=True):
            # The contour is where each ray first loses that accuracy; further out the error may dip by chance.
            last = np.maximum((np.maximum.accumulate(error) <= level).sum(axis=0) - 1, 0)
            around = np.append(np.arange(n_rays), 0)
            axes.plot(x[last[around], around], y[last[around], around], color=colour, linewidth=0.9, label=method)
            reached.append(f"{np.median(rho[last]):.2f}")
        axes.set(title=f"error 1e{level}", aspect="equal", xlim=(-2.6, 2.6), ylim=(-2.6, 2.6))
        label = f"median multiple of the radius at error 1e{level}: QR-AAA, ray-AAA"
        rows.append((label, ", ".join(reached), paper.get("contours", "")))
    for axes in figure.axes:
        axes.fill(*boundary.T, fill=False, linewidth=1)
    panels[0].legend(fontsize="small", loc="upper right")
    return [(f"{name}: {label}", ours, theirs) for label, ours, theirs in rows], figure


def norm_experiment(size: int) -> tuple[list[Row], Figure]:
    grids = [np.linspace(-4, -2, size), np.linspace(-4, 4, 2 * size)]
    values = np.hypot(grids[0][:, None], grids[1])
    x, y = np.linspace(-4, 2, 151), np.linspace(-4, 4, 2 * size + 1)
    fits = {method: extend_grid(grids, values, method=method) for method in ("separable", "two-step")}
    rays = ray_aaa(np.hypot, np.column_stack([np.full_like(y, -4), y]), np.column_stack([np.full_like(y, -2), y]))
    methods = {method: lambda x, g=g: g(x[:, None], y) for method, g in fits.items()}
    methods["ray-AAA"] = lambda x: rays((x + 4) / 2)

    figure = Figure(figsize=(10, 5.5), layout="constrained")
    panels = figure.subplot_mosaic([list(methods), ["line"] * 3])
    rows = [(f"norm: terms, {method}", g.n_terms, "") for method, g in fits.items()]
    for method, extension in methods.items():
        error = digits(extension(x), np.hypot(x[:, None], y))
        filled = panels[method].contourf(x, y, error.T, DECADES, extend="both")
        panels[method].vlines([-2, 0], -4, 4, colors="white", linestyles=["-", ":"], linewidth=1)
        panels[method].set(title=method, xlabel="x", ylabel="y")
        on_line = np.abs(extension(np.zeros(1))[0] - np.abs(y))
        panels["line"].semilogy(y, on_line, label=method)
        largest = ", ".join(f"{on_line[np.abs(y) >= far].max():.1e}" for far in (1, 2, 3))
        paper = "good only up to x = 0" if method == "separable" else "better away from the origin"
        rows.append((f"norm: error on x = 0 where abs(y) ≥ 1, 2, 3, {method}", largest, paper))
    figure.colorbar(filled, ax=panels["ray-AAA"], label="log10 of the error")
    panels["line"].set(xlabel="y", ylabel="error on x = 0", ylim=(1e-7, 1))
    panels["line"].legend()
    return rows, figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("paper-results"), help="folder for the figures")
    parser.add_argument("--quick", action="store_true", help="few rays and a small grid")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    n_rays, size = (12, 30) if args.quick else (500, 100)
    paper = {"rank": 12, "degree": 18, "rays": "13, 10", "contours": "QR-AAA slightly further"}
    results = {
        "starfish": polar_experiment("starfish", starfish, np.zeros(2), n_rays, paper),
        "l-shape": polar_experiment("L-shape", L_SHAPE, L_SHAPE.center, n_rays, {}),
        "norm": norm_experiment(size),
    }
    print("| quantity | pqraaa | paper |\n|---|---|---|")
    for name, (rows, figure) in results.items():
        figure.savefig(args.out / f"extension-{name}.png", dpi=90)
        for row in rows:
            print("| " + " | ".join(map(str, row)) + " |")


if __name__ == "__main__":
    main()
