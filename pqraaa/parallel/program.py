"""Running another program, so that neither it nor its children outlive the job."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from pqraaa.parallel.children import child_environment

_GRACE_SECONDS = 1.5
# Leads the program's process group, and ends that when its input closes: which it does even after a SIGKILL here.
_WATCHER = f"""
import os, signal, time
for number in (signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP):
    signal.signal(number, signal.SIG_IGN)
os.read(0, 1)
os.killpg(0, signal.SIGTERM)
time.sleep({_GRACE_SECONDS})
os.killpg(0, signal.SIGKILL)
"""


def run_program(words: Sequence[str], folder: Path, log: IO[bytes], timeout: float | None) -> str:
    """Run it in `folder` without input. Return how it has failed, or nothing. An exception here ends it."""
    watch, nowhere = [sys.executable, "-I", "-S", "-c", _WATCHER], subprocess.DEVNULL
    with subprocess.Popen(watch, stdin=subprocess.PIPE, stdout=nowhere, stderr=nowhere, process_group=0) as watcher:
        try:
            child = subprocess.Popen(
                words, cwd=folder, env=child_environment() | {"PWD": str(folder)}, process_group=watcher.pid,
                stdin=nowhere, stdout=log, stderr=log,
            )  # fmt: skip
        except OSError as error:
            watcher.kill()
            return f"could not be started ({error.strerror}; a script needs a first line such as #!/bin/sh)"
        try:
            status = child.wait(timeout)
        except subprocess.TimeoutExpired:
            return f"was ended at its timeout of {timeout:g} s"
        finally:
            if child.returncode != 0:
                _end(child, watcher.pid)
            watcher.kill()
    if status < 0:
        return f"was killed by signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}" if status else ""


def _end(child: subprocess.Popen[bytes], group: int) -> None:
    """SIGTERM comes first, so that an mpiexec can end its ranks."""
    try:
        with suppress(OSError, subprocess.TimeoutExpired):
            os.killpg(group, signal.SIGTERM)
            child.wait(_GRACE_SECONDS)
    finally:
        with suppress(OSError):
            os.killpg(group, signal.SIGKILL)
        child.kill()
        child.wait()
