"""The functions of the jobs here. Stored results and checkpoints depend on them, so they must not change."""

import os
import signal

import numpy as np

SAMPLED = set()


class Waves:
    """Column j is exp(i z (j + 1) / 6)."""

    n_columns, block_columns, shape = 6, 2, (2, 3)

    def sample(self, z, columns):
        if len(z) == 30 and len(columns) == 2:
            SAMPLED.update(columns.tolist())
            if int(os.environ.get("STOP_AT", -1)) in columns:
                os.kill(os.getpid(), signal.SIGTERM)
        return np.exp(1j * np.outer(z, columns + 1) / 6)


def quotient(x, y):
    return (1 + x * y) / (3 + x + y)
