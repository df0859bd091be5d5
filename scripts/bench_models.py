"""`fit_model` beside scikit-rf's vector fitting, and its memory on many ports.

python scripts/bench_models.py speed [--ports 60] [--iterations 4]  # 0 leaves scikit-rf out
python scripts/bench_models.py memory [--ports 1000]
python scripts/bench_models.py measured FILE.s4p...
python scripts/bench_models.py seeded
"""

import argparse
import itertools
import resource
import time
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

from pqraaa.models import fit_model

NOISE = 1e-3
_BLOCK_COLUMNS = 200


class Network:
    """A source of noisy S-parameters with seeded poles and residues, of any number of ports. Each block has a seed."""

    def __init__(self, ports: int, points: int, order: int) -> None:
        rng = np.random.default_rng(0)
        self.shape, self.n_columns, self.block_columns = (ports, ports), ports**2, _BLOCK_COLUMNS
        self.points = 2j * np.pi * np.linspace(1e7, 1e10, points)
        upper = 2e9 * np.pi * rng.uniform(0.3, 9.7, order // 2) * (1j - rng.uniform(0.005, 0.05, order // 2))
        one, other = (-upper.real / (self.points[:, None] - poles) for poles in (upper, upper.conj()))
        self._basis = np.hstack([one + other, 1j * (one - other), np.ones((points, 1))]) / 10

    def sample(self, z: np.ndarray, columns: np.ndarray) -> np.ndarray:
        rng = np.random.default_rng(columns[0])
        values = self._basis @ rng.standard_normal((self._basis.shape[1], len(columns)))
        values += NOISE * 6**0.5 * (rng.random((*values.shape, 2)) - 0.5).view(complex)[..., 0]
        return values


def timed(function):
    began = time.perf_counter()
    return function(), time.perf_counter() - began


def peer_rms(fitting) -> float:
    ports = range(fitting.network.nports)
    values = [[fitting.get_model_response(i, j, fitting.network.f) for j in ports] for i in ports]
    return float(np.sqrt(np.mean(np.abs(np.moveaxis(values, 2, 0) - fitting.network.s) ** 2)))


def speed(args: argparse.Namespace) -> None:
    import skrf
    from skrf.vectorFitting import VectorFitting

    source = Network(args.ports or 60, args.points, args.order)
    s, values = source.points, source.sample(source.points, np.arange(source.n_columns)).reshape(-1, *source.shape)
    model, ours = timed(lambda: fit_model(s, values, order=args.order))
    print(f"fit_model, first call: {ours:.2f} s, rms {model.rms:.4e}", flush=True)
    chosen, seconds = timed(lambda: fit_model(s, values))
    print(f"fit_model, order=None: {seconds:.2f} s, rms {chosen.rms:.4e}, order {chosen.order}", flush=True)
    if not args.iterations:
        return
    peer = VectorFitting(skrf.Network(frequency=skrf.Frequency.from_f(s.imag / (2 * np.pi), unit="Hz"), s=values))
    peer.max_iterations = args.iterations  # on noisy data it would go on long after its error has settled
    _, theirs = timed(lambda: peer.vector_fit(n_poles_real=args.order % 2, n_poles_cmplx=args.order // 2))
    print(f"vector_fit, {args.iterations} iterations: {theirs:.1f} s, rms {peer_rms(peer):.4e}")
    print(f"{theirs / ours:.0f} times as fast")


def memory(args: argparse.Namespace) -> None:
    source = Network(args.ports or 1000, args.points, args.order)
    model, seconds = timed(lambda: fit_model(source, order=args.order))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    sizes = {"samples": 16 * args.points * source.n_columns, "residues": model.residues.nbytes, "peak memory": peak}
    print(f"{seconds:.0f} s, rms {model.rms:.3e};", ", ".join(f"{name} {n / 1e9:.2f} GB" for name, n in sizes.items()))


def measured(args: argparse.Namespace) -> None:
    import skrf
    from skrf.vectorFitting import VectorFitting

    for path in args.files:
        peer = VectorFitting(network := skrf.Network(path))
        peer.auto_fit()
        order, rms = int(peer.get_model_order(peer.poles)), peer_rms(peer)
        model = fit_model(2j * np.pi * network.f, network.s, order=order)
        print(f"{path}: order {order}, rms {model.rms:.3e}, {model.rms / rms:.3f} times auto_fit's {rms:.3e}")


def seeded(_: argparse.Namespace) -> None:
    """The order that is chosen, and the distance from the clean response over that of the data."""
    from scipy.signal import lfilter

    s = 1j * np.linspace(0, 100, 400)
    kinds = {
        "white": lambda noise, clean: noise,
        "relative": lambda noise, clean: noise * np.abs(clean),
        "falling": lambda noise, clean: noise * np.geomspace(30, 1, len(s))[:, None],
        "correlated": lambda noise, clean: lfilter([1], [1, -0.7], noise, axis=0),
    }
    for kind, shaped in kinds.items():
        misses, ratios = [], []
        for seed, (pairs, n, level) in enumerate(itertools.product((4, 10), (1, 9), (1e-6, 1e-3, 3e-2))):
            rng = np.random.default_rng(seed)
            upper = -rng.uniform(0.4, 2, pairs) + 1j * (5 + 90 * (np.arange(pairs) + rng.random(pairs)) / pairs)
            residues, noise = (rng.standard_normal((rows, n, 2)).view(complex)[..., 0] for rows in (pairs, len(s)))
            clean = 1 / (s[:, None] - upper) @ residues + 1 / (s[:, None] - upper.conj()) @ residues.conj()
            noise = shaped(noise, clean)
            noise *= level * np.linalg.norm(clean) / np.linalg.norm(noise)
            model = fit_model(s, clean + noise)
            misses.append(abs(model.order - 2 * pairs))
            ratios.append(np.linalg.norm(model(s) - clean) / np.linalg.norm(noise))
        print(f"{kind} noise, {len(misses)} systems: order within {max(misses)}, ratio at most {max(ratios):.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("speed", "memory", "measured", "seeded"))
    parser.add_argument("files", nargs="*")
    for option, default in {"ports": None, "points": 600, "order": 40, "iterations": 4}.items():
        parser.add_argument(f"--{option}", type=int, default=default)
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "Vector Fitting")
    warnings.filterwarnings("ignore", "the order, .* is in doubt")
    with threadpool_limits(1):
        {"speed": speed, "memory": memory, "measured": measured, "seeded": seeded}[arguments.what](arguments)
