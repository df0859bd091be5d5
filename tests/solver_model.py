"""A solver, as a function and as a program, that notes its solves beside itself and fails as $FAULT says."""

import cmath
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

HERE = Path(__file__).parent


def exact(z):
    return [cmath.exp(0.2j * k * z) / (z - 1 - k / 3 - 0.4j) for k in range(12)]


def note(name, z):
    with (HERE / name).open("a") as log:
        print(repr(complex(z)), file=log)
    return len((HERE / name).read_text().splitlines())


def solve(z, comm=None):
    fault, _, after = os.environ.get("FAULT", "").partition(":")
    if comm is not None:
        comm.Barrier()
        if comm.rank == 0 and note("started", z) > int(after or 10**6):
            (HERE / str(os.getpid())).write_text(str(os.getpid()))
            (HERE / str(os.getpid())).rename(HERE / "waiting")
            time.sleep(100)
        comm.Barrier()
        return exact(z)[comm.rank * 6 : comm.rank * 6 + 6]
    if note("started", z) > int(after or 0):
        if fault == "raise":
            raise RuntimeError("the matrix is singular")
        if fault == "hang":
            sleeper = subprocess.Popen(["sleep", "100"])
            (HERE / str(os.getpid())).write_text(str(sleeper.pid))
            (HERE / str(os.getpid())).rename(HERE / "waiting")
            sleeper.wait()
        if fault == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        if fault in ("nan", "short"):
            return [float("nan")] * 12 if fault == "nan" else exact(z)[1:]
        if fault == "silent":
            sys.exit(0)
    return exact(z)


if __name__ == "__main__":
    assert not sys.stdin.read()
    assert "PMI_FD" not in os.environ
    Path(sys.argv[2]).write_text("".join(f"{value!r}\n" for value in solve(complex(sys.argv[1]))))
