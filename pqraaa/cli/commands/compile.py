"""Fill the cache of compiled kernels, after an install or when building an image."""

import argparse
import time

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
    print_fields([*(("cache", folder) for folder in folders), ("time", f"{time.perf_counter() - began:.1f} s")])
    return Status.DONE
