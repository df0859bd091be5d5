"""`info` for a quadrature rule."""

from typing import Any

import h5py

from pqraaa.quadrature.rule import read_rule


def describe(file: h5py.File) -> dict[str, Any]:
    rule = read_rule(file)
    return {"n_nodes": rule.n_nodes, "interval": rule.interval, "n_negative_weights": int((rule.weights < 0).sum())}
