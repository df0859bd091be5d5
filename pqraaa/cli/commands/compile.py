"""Fill the cache of compiled kernels, after an install or when building an image."""

import argparse
import os
import time
from pathlib import Path

from pqraaa.cli.console import print_fields
from pqraaa.cli.status import Status
from pqraaa.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The kernels are for this kind of processor; others compile their own on first use. "
        "NUMBA_CACHE_DIR chooses the folder."
    )


def run(args: argparse.Namespace) -> int:
    from pqraaa.bem import helmholtz
    from pqraaa.kernels.jit import cache_folders
    from pqraaa.stokes import upsampled

    began = time.perf_counter()
    helmholtz.compile_kernels()
    upsampled.compile_kernel()
    if not (folders := cache_folders()):
        raise InputError("no folder for the kernels can be written; point NUMBA_CACHE_DIR to one")
    if (wanted := os.environ.get("NUMBA_CACHE_DIR")) and not all(
        Path(folder).resolve().is_relative_to(Path(wanted).resolve()) for folder in folders
    ):
        raise InputError(f"NUMBA_CACHE_DIR is {wanted!r}, which cannot be written, so the kernels went to {folders[0]}")
    print_fields([*(("cache", folder) for folder in folders), ("time", f"{time.perf_counter() - began:.1f} s")])
    return Status.DONE
