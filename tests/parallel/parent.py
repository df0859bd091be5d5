"""A rank that starts an MPI program under each launcher on its command line, and prints how many ranks each had."""

import subprocess
import sys

from mpi4py import MPI

import pqraaa

CHILD = [sys.executable, "-c", "from mpi4py.MPI import COMM_WORLD as c; n = c.allreduce(1); c.rank or print(n)"]

sizes = [
    subprocess.check_output([*launcher.split(), *CHILD], env=pqraaa.child_environment(), text=True, timeout=60).strip()
    for launcher in sys.argv[1:]
]
MPI.COMM_WORLD.Barrier()
sys.stdout.write(" ".join(sizes) + "\n")
