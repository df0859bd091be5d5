"""From a Touchstone file to a passive SPICE subcircuit. Writes ring_slot.sp and model-ring-slot.png."""

from importlib.resources import files

import matplotlib.pyplot as plt
import numpy as np

from pqraaa.models import fit_model
from pqraaa.sources.files import open_samples

data = open_samples(files("skrf") / "data/ring slot.s2p")  # comes with scikit-rf
m = fit_model(data, order=3)
found = m.passivity()
print(m.rms, found.gain, found.bands)

handed = m.to_skrf()
handed.passivity_enforce()
assert handed.is_passive()
handed.write_spice_subcircuit_s("ring_slot.sp")

# The picture.
hertz, sampled = np.linspace(0, 150e9, 1500), data.points.imag / (2 * np.pi)
enforced = np.array([[handed.get_model_response(i, j, hertz) for j in range(2)] for i in range(2)]).transpose(2, 0, 1)
before, after = (np.linalg.norm(values, 2, axis=(1, 2)) for values in (m(2j * np.pi * hertz), enforced))
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
for column, name, color in (0, "S11", "#2166ac"), (2, "S21", "#e66101"):
    samples, fitted = data.sample(data.points, np.array([column])), m(data.points).reshape(-1, 4)[:, column]
    left.plot(sampled / 1e9, 20 * np.log10(np.abs(fitted)), color=color, label=name)
    left.plot(sampled[::8] / 1e9, 20 * np.log10(np.abs(samples[::8])), ".", color=color)
left.set(ylabel="magnitude (dB)", title="Three poles, and the data (dots)")
for low, high in found.bands / 1e9:
    right.axvspan(low, high, color="0.9")
right.axhline(1, color="0.4", lw=0.8)
right.plot(hertz / 1e9, before, color="#2166ac", label="as fitted")
right.plot(hertz / 1e9, after, color="#e66101", label="enforced")
right.set(ylabel="largest singular value", title="The bands that are not passive (grey)", xlim=(0, 150))
for axes in left, right:
    axes.set_xlabel("frequency (GHz)")
    axes.legend(frameon=False)
    axes.spines[["top", "right"]].set_visible(False)
figure.savefig("model-ring-slot.png", dpi=100)
