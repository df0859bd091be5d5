"""Finding a rank's limits, from a made-up /proc and SLURM's variables."""

import pytest

from pqraaa.parallel import memory, mounts
from pqraaa.parallel.team import Team

MIB = 2**20


@pytest.fixture(autouse=True)
def proc(tmp_path, monkeypatch):
    """Returns a function that sets the mounts and the process's groups, and writes files."""
    monkeypatch.setattr(mounts, "_TABLE", tmp_path / "mountinfo")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path / "cgroup")
    for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE"):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)

    def make(table, groups="", files=None):
        lines = [f"1 1 0:1 {root} {tmp_path}/{point} rw shared:1 - {system}\n" for root, point, system in table]
        for name, text in {"mountinfo": "".join(lines), "cgroup": groups, **(files or {})}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}")

    return make


def of(origin, team=None, **keywords):
    found = [limit.n_bytes for limit in memory.survey(team or Team(), **keywords).limits if limit.origin == origin]
    return min(found, default=None)


@pytest.mark.parametrize(
    ("variables", "mebibytes"),
    [
        ({"MEM_PER_NODE": "8000"}, 2000),
        ({"MEM_PER_CPU": "500", "CPUS_ON_NODE": "16"}, 2000),
        ({"MEM_PER_CPU": "500", "CPUS_ON_NODE": "1"}, 500),
        ({"MEM_PER_NODE": "0"}, None),
        ({"MEM_PER_NODE": "lots"}, None),
    ],
)
def test_slurms_memory_is_shared_by_four_ranks(monkeypatch, variables, mebibytes):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert of("SLURM", ranks=4) == (mebibytes and mebibytes * MIB)
    assert (of("SLURM", chosen=6e8), of("limits.memory", chosen=6e8, ranks=4)) == (None, 6e8)


def test_a_group_above_the_process_limits_it(proc):
    files = {"v2/job/memory.max": 900 * MIB, "v2/job/step/memory.max": "max", "v2/other/memory.max": MIB}
    proc([("/", "v2", "cgroup2 cgroup2 rw")], "0::/job/step\n", files)
    assert of("the cgroup") == 900 * MIB


def test_the_first_version_in_a_container(proc):
    table = [("/docker/a", "cpu", "cgroup cgroup rw,cpu"), ("/docker/a", "m\\040v1", "cgroup cgroup rw,memory")]
    proc(table, "4:memory:/docker/a\n1:cpu:/docker/a\n0::/\n", {"m v1/memory.limit_in_bytes": 700 * MIB})
    assert of("the cgroup") == 700 * MIB


def test_the_innermost_and_latest_mount_counts(proc, tmp_path):
    proc([("/", "a", "nfs4 host:/a rw"), ("/", "a/b", "ext4 /dev/sda rw"), ("/", "a/b", "tmpfs tmpfs rw")])
    assert [mounts.mount_of(tmp_path / name).kind for name in ("a/bc", "a/b/c", "c")] == ["nfs4", "tmpfs", ""]


@pytest.mark.mpi
def test_ranks_share_the_machine_and_the_groups_that_they_are_in(comm, proc, tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "8400")
    proc([("/", "v2", "cgroup2 cgroup2 rw")], "0::/task\n", {"v2/task/memory.max": 300 * MIB})
    assert of("SLURM", Team(comm)) == 8400 * MIB / comm.size
    assert of("the cgroup", Team(comm)) == 300 * MIB
    monkeypatch.setattr(mounts, "_TABLE", comm.bcast(tmp_path / "mountinfo"))
    assert of("the cgroup", Team(comm)) == 300 * MIB / comm.size
    monkeypatch.setattr(memory, "_machine", lambda: comm.rank)
    assert of("SLURM", Team(comm)) == 8400 * MIB
