"""The decorators for compiled kernels."""

import hashlib
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

_LOCK_SECONDS = 10.0  # a lock older than this was left by a process that was killed
_CACHES: list["_SharedCache"] = []


class _SharedCache(FunctionCache):
    """numba's disk cache, made safe for many ranks on one file system.

    numba updates an index and then a data file, so two writers can leave an index that points to the wrong
    code. Here a writer first makes a folder, which is atomic on NFS too, and whoever finds it there does
    without the cache. A cache that cannot be read or written only costs the time to compile.
    """

    def __init__(self, function: Callable[..., Any], allocates: bool) -> None:
        super().__init__(function)
        self._allocates = allocates
        # numba watches only the kernel's own file, but kernels call into their neighbours and into this package.
        self._cache_file._source_stamp = _folder_stamp(Path(function.__code__.co_filename).parent)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if not self._locked():
            try:
                # numba would first set up its whole compiler, of which a kernel needs the allocator at most.
                return (super().load_overload if self._allocates else self._load_overload)(sig, target_context)
            except Exception:
                self._exclusively(self.flush)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        self._exclusively(lambda: FunctionCache.save_overload(self, sig, data))

    @property
    def _lock(self) -> Path:
        return Path(self.cache_path) / f"{self._impl.filename_base}.lock"

    def _locked(self) -> bool:
        with suppress(OSError):
            if abs(time.time() - self._lock.stat().st_mtime) < _LOCK_SECONDS:
                return True
            self._lock.rmdir()
        return False

    def _exclusively(self, write: Callable[[], None]) -> None:
        with suppress(OSError):
            self._lock.mkdir()
            try:
                write()
            finally:
                self._lock.rmdir()


@cache
def _folder_stamp(folder: Path) -> str:
    files = sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return `numba.njit` with these options, cached on disk where a folder can be written."""

    def compile_lazily(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(error_model="numpy", **options)(function)
        with suppress(RuntimeError):  # neither the install nor the home folder is writable
            dispatcher._cache = _SharedCache(function, allocates=options.get("_nrt", True))
            _CACHES.append(dispatcher._cache)
        return dispatcher

    return compile_lazily


def cache_folders() -> list[str]:
    """Return the folders that hold compiled code of the kernels imported so far."""
    return sorted({each.cache_path for each in _CACHES if any(Path(each.cache_path).glob("*.nbc"))})


def is_disabled() -> bool:
    """Whether NUMBA_DISABLE_JIT is set, under which kernels made of vectors or formulas cannot run."""
    return bool(numba.config.DISABLE_JIT)


# For kernels that do not allocate, and so need no reference counts, which would cost more than a small Gauss rule.
outer_kernel = kernel(_nrt=False, no_cfunc_wrapper=True)
# For those of them that only kernels call. They need no entry point for Python, and are cached within their callers.
inner_kernel = numba.njit(
    error_model="numpy", _nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=True, forceinline=True
)
