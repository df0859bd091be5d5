"""The sound field of a room over a band, by scikit-fem. Writes sweep-room.png into the current folder."""

import matplotlib.pyplot as plt
import numpy as np
import skfem
from scipy.sparse.linalg import splu
from skfem.models.poisson import laplace, mass

import pqraaa

mesh = skfem.MeshTri.init_tensor(np.linspace(0, 1.3, 40), np.linspace(0, 0.9, 28))
mesh = mesh.remove_elements(lambda x: (x[0] > 0.9) & (x[1] > 0.6))  # an L-shaped room
basis = skfem.Basis(mesh, skfem.ElementTriP2())
K, M = laplace.assemble(basis), mass.assemble(basis)
x, y = basis.doflocs
speaker = (0.2, 0.2)
load = M @ np.exp(-((x - speaker[0]) ** 2 + (y - speaker[1]) ** 2) / 0.002)


def solve(k):
    return splu((K - k**2 * (1 + 0.005j) * M).tocsc()).solve(load)


r = pqraaa.sweep(solve, 2.0, 15.0, rtol=1e-6)
print(f"{basis.N} unknowns, {len(r.sample_points)} solves, {r.n_terms} terms")

# The tolerance is relative to each unknown's largest value over the band.
scale = np.abs(r(r.sample_points)).max(axis=0)
error = max((np.abs(r(k) - solve(k)) / scale).max() for k in np.linspace(2.1, 14.9, 20))
print(f"largest error at 20 fresh solves: {error:.1e}")

microphone = np.argmin(np.hypot(x - 1.2, y - 0.1))
band = np.linspace(2, 15, 3000)
response = np.array([r(k)[microphone] for k in band])

# The picture.
shown = band[np.argmax(np.abs(response) * (band > 13))]
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.3), width_ratios=(1.6, 1), layout="constrained")
figure.get_layout_engine().set(wspace=0.06, w_pad=0.08)
left.plot(band, 20 * np.log10(np.abs(response)), color="#2166ac", lw=1.3, label="the sweep's result")
solved = 20 * np.log10(np.abs(r(r.sample_points)[:, microphone]))
left.plot(r.sample_points, solved, "o", color="#e66101", mec="white", ms=6, clip_on=False, label="solves")
left.set(xlabel="wavenumber k", ylabel="level at the microphone (dB)", xlim=(2, 15))
left.set_title(f"The whole band from {len(solved)} solves")
left.legend(frameon=False, loc="upper right", ncols=2)
left.margins(y=0.12)
left.spines[["top", "right"]].set_visible(False)

fine, field = basis.refinterp(r(shown).imag, nrefs=1)
top = np.abs(field).max()
right.tricontourf(*fine.p, fine.t.T, field, levels=np.linspace(-top, top, 26), cmap="RdBu_r")
right.plot(*mesh.p[:, mesh.facets[:, mesh.boundary_facets()]], color="0.2", lw=2, antialiased=False, clip_on=False)
for name, place, side in ("speaker", speaker, "left"), ("microphone", basis.doflocs[:, microphone], "right"):
    right.plot(*place, "o", color="black", mec="white", ms=7)
    box = {"boxstyle": "round,pad=0.2", "color": "white", "alpha": 0.85}
    right.annotate(name, place, (0, 10), textcoords="offset points", ha=side, bbox=box)
right.set(aspect="equal", title=f"All {basis.N:,} unknowns, at k = {shown:.2f}")
right.set_axis_off()
figure.savefig("sweep-room.png", dpi=100)
