"""The error of scattering.py against the Mie series, as the sphere is refined. Usage: scattering_rate.py [LEVEL...]"""

import sys

import numpy as np
from scattering import Scatterer, mie

from pqraaa.bem import sphere

# At the last two the sphere's interior resonates, and the double layer's equation alone has no unique solution.
WAVENUMBERS = (1.0, np.pi, 4.4934)


def errors(level):
    """Return at each wavenumber the largest error of the far field, over its largest value."""
    body = Scatterer(sphere(level), 0.5, 5.0)
    return np.array([abs(body.far_field(k) - mie(k)).max() / abs(mie(k)).max() for k in WAVENUMBERS])


if __name__ == "__main__":
    print("triangles", *(f"k = {k:.2f}" for k in WAVENUMBERS), sep="\t")
    for level in map(int, sys.argv[1:] or (2, 3, 4)):
        print(f"{8 * 4**level:9}", *(f"{error:.2e}" for error in errors(level)), sep="\t", flush=True)
