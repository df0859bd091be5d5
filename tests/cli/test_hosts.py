"""Jobs on two hosts: network namespaces that the test makes, joined by one cable and to nothing else."""

import json
import os
import secrets
import shlex
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import launching
import pytest

import pqraaa

pytestmark = [
    pytest.mark.launches,
    pytest.mark.skipif(os.geteuid() or not shutil.which("ip"), reason="needs root and iproute2"),
]

FIRST, SECOND = "192.0.2.1", "192.0.2.2"  # reserved for documentation; as host names, they need no look-up
SECONDS = 60
# Stands in for ssh. On each host, `local` is another folder, and /dev/shm is another memory.
LOGIN = """#!/bin/sh
while [ "${{1#-}}" != "$1" ]; do shift; done
host=$1; shift
cd {folder}
exec ip netns exec {prefix}$host unshare --uts sh -c \\
  "hostname $host && mount --bind disk-$host local && mount -t tmpfs tmpfs /dev/shm && exec $*"
"""


def ip(*words):
    return subprocess.run(["ip", *words], check=True, capture_output=True, text=True, timeout=SECONDS).stdout


def wait_until(condition):
    deadline = time.monotonic() + SECONDS
    while not (met := condition()) and time.monotonic() < deadline:
        time.sleep(0.05)
    return met


class Cluster:
    def __init__(self, folder, login, stack):
        self.folder, self.login, self.prefix = folder, login, f"pqraaa-{secrets.token_hex(4)}-"
        for host in (FIRST, SECOND):
            ip("netns", "add", self.prefix + host)
            stack.callback(ip, "netns", "delete", self.prefix + host)
            stack.callback(self.kill, host)
            self.disk(host).mkdir()
        self.on(FIRST, "link", "add", "cable", "type", "veth", "peer", "name", "cable", "netns", self.prefix + SECOND)
        for host in (FIRST, SECOND):
            self.on(host, "address", "add", f"{host}/24", "dev", "cable")
            self.on(host, "link", "set", "cable", "up")
            self.on(host, "link", "set", "lo", "up")
        (folder / "local").mkdir()
        login.write_text(LOGIN.format(folder=shlex.quote(str(folder)), prefix=self.prefix))
        login.chmod(0o755)

    def on(self, host, *words):
        return ip("-netns", self.prefix + host, *words)

    def disk(self, host):
        return self.folder / f"disk-{host}"

    def processes(self, host):
        return [int(word) for word in ip("netns", "pids", self.prefix + host).split()]

    def kill(self, host):
        for pid in self.processes(host):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    def scratch_files(self, host):
        """The files without a name that processes on this host have open in `local`."""
        found = []
        for link in (link for pid in self.processes(host) for link in Path(f"/proc/{pid}/fd").glob("*")):
            with suppress(OSError):
                if link.readlink().parent.name == "local" and not link.stat().st_nlink:
                    found.append(link)
        return found

    def cable(self, host):
        return json.loads(self.on(host, "-json", "-stats", "link", "show", "cable"))[0]

    def bytes_sent(self, host):
        return self.cable(host)["stats64"]["tx"]["bytes"]

    def start(self, ranks, *options, fault=""):
        """Start the job from the first host, with so many ranks on each, and with no memory to spare."""
        assert wait_until(lambda: all(self.cable(host)["operstate"] == "UP" for host in (FIRST, SECOND)))
        hosts = ",".join(f"{host}:{count}" for host, count in zip((FIRST, SECOND), ranks, strict=True))
        mpiexec = [*launching.mpiexec(sum(ranks)), "-launcher", "ssh", "-launcher-exec", self.login, "-hosts", hosts]
        limits = ["--set=limits.memory=2e8", "--set=limits.scratch=local"]
        command = [*mpiexec, sys.executable, "-m", "pqraaa", "run", "job.toml", *limits, *options]
        env = {"FAULT": fault, "BALLAST": "150000000", "FI_PROVIDER": "tcp", "UCX_TLS": "tcp,self"}
        return launching.start([self.login, FIRST, shlex.join(map(str, command))], cwd=self.folder, env=env)


@pytest.fixture
def cluster(job, tmp_path):
    version = subprocess.run([launching.mpiexec(1)[0], "--version"], capture_output=True, text=True, timeout=SECONDS)
    if "HYDRA" not in version.stdout:
        pytest.skip("needs the launcher of MPICH")
    with ExitStack() as stack:
        try:
            cluster = Cluster(job.folder, tmp_path / "login", stack)
        except subprocess.CalledProcessError as error:
            pytest.skip(f"root cannot make hosts here: {error.stderr}")
        yield cluster


def test_a_host_is_lost_and_the_job_resumes(cluster, job):
    running = cluster.start((1, 1), "--set=checkpoint.every=1e-9", fault="SIGSTOP:450")
    names = ("*-280-300-*.npz", "*-420-440-*.npz")  # the first rank is done, and the second half way
    wait_until(lambda: running.poll() is not None or all(any(job.checkpoint.glob(name)) for name in names))
    assert running.poll() is None, launching.finish(running).stderr
    assert cluster.scratch_files(FIRST) and cluster.scratch_files(SECOND)

    cluster.on(SECOND, "link", "set", "cable", "down")
    cluster.kill(SECOND)
    cluster.kill(FIRST)  # as a scheduler does: mpiexec never hears of a host that has gone silent
    assert launching.finish(running, SECONDS).returncode not in (0, 3)
    assert not job.result.exists()
    assert not [*cluster.disk(FIRST).iterdir(), *cluster.disk(SECOND).iterdir()]

    cluster.on(SECOND, "link", "set", "cable", "up")
    ended = launching.finish(cluster.start((1, 2), "--resume"), SECONDS)
    assert ended.returncode == 0, ended.stderr
    job.check()
    assert set(job.times_sampled()) == {1}
    assert "more than limits.memory" in ended.stderr  # the source's ballast
    assert not job.leftovers()


def test_a_result_crosses_the_network_only_if_its_folder_is_not_shared(cluster, job):
    sent = [cluster.bytes_sent(SECOND)]
    for output in ("job.h5", "local/job.h5"):
        ended = launching.finish(cluster.start((1, 1), "-o", output), SECONDS)
        assert ended.returncode == 0, ended.stderr
        sent.append(cluster.bytes_sent(SECOND))
    job.check()
    job.check(cluster.disk(FIRST) / "job.h5")
    assert not list(cluster.disk(SECOND).iterdir())
    shared, private = sent[1] - sent[0], sent[2] - sent[1]
    assert private - shared > 0.5 * pqraaa.load(job.result, columns=range(300, 600)).support_values.nbytes
