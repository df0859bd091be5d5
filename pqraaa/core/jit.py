"""The one decorator for compiled kernels. Importing this module loads numba."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return `numba.njit` with these options, cached on disk where a folder can be written."""

    def compile_lazily(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(cache=True, error_model="numpy", **options)(function)
        except RuntimeError:  # neither the install nor the home folder is writable
            return numba.njit(error_model="numpy", **options)(function)

    return compile_lazily
