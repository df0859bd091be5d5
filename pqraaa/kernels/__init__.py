"""What compiled code is built from. Importing a module of this package loads LLVM, and most of them numba too."""

import os
from functools import cache


@cache
def may_compile() -> bool:
    """Whether the user and the system both allow it."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return False
    try:
        import llvmlite.binding  # noqa: F401
    except OSError:
        return False
    return True
