"""Sources with children. The variable HANG names the column whose child never ends by itself."""

import atexit
import multiprocessing
import os
import subprocess
import sys
import time
from pathlib import Path

from faulty_model import Source, Z, values

WAIT = "touch waiting; exec sleep 600"


def hangs(z, columns):
    return len(z) == len(Z) and len(columns) > 4 and int(os.environ.get("HANG", -1)) in columns


def work(z, columns):
    if hangs(z, columns):
        Path("waiting").touch()
        time.sleep(600)
    return values(z, columns)


class Checked(Source):
    def sample(self, z, columns):
        if hangs(z, columns):
            subprocess.run(WAIT, shell=True, check=True)
        return super().sample(z, columns)


class Unchecked(Source):
    """Takes what a solver that was killed has left for its answer."""

    def sample(self, z, columns):
        answer = super().sample(z, columns)
        if hangs(z, columns):
            subprocess.run(WAIT, shell=True)
            answer[1::2] = 0
        return answer


class Meshing(Source):
    def __init__(self):
        subprocess.run(WAIT, shell=True, check=True)


class KeptPool(Source):
    def __init__(self):
        super().__init__()
        self.pool = multiprocessing.get_context("fork").Pool(2)

    def sample(self, z, columns):
        super().sample(z, columns)
        return self.pool.apply(work, (z, columns))


class Pooled(Source):
    block_columns = 600

    def sample(self, z, columns):
        with multiprocessing.get_context(os.environ["METHOD"]).Pool(2) as pool:
            pool.apply_async(time.sleep, (600,))  # still busy when the pool ends its workers
            return pool.apply(work, (z, columns))


class Launching(Source):
    def expect(self, columns):
        from mpi4py import MPI

        program = "from mpi4py.MPI import COMM_WORLD as c; n = c.allreduce(1); c.rank or print(n)"
        for launcher, size in (([], 1), (os.environ["LAUNCHER"].split(), 2)):
            assert int(subprocess.check_output([*launcher, sys.executable, "-c", program], timeout=30)) == size
        program = "from pqraaa.parallel.launch import detect; assert detect().alone"
        subprocess.run([sys.executable, "-c", program], check=True)
        rank = subprocess.check_output("echo $PMI_RANK$OMPI_COMM_WORLD_RANK", shell=True)
        assert int(rank) == MPI.COMM_WORLD.rank  # scripts name their scratch folders after it


class Talking(Source):
    def __init__(self):
        from mpi4py.MPI import COMM_WORLD as world

        super().__init__()
        request = world.isend("mine", dest=1 - world.rank)
        atexit.register(lambda: request.wait() if world.recv(source=1 - world.rank) == "mine" else os._exit(9))
