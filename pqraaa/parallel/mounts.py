"""The file systems of this rank's machine, as far as Linux tells."""

import os
import re
from pathlib import Path
from typing import NamedTuple

_TABLE = Path("/proc/self/mountinfo")
_IN_MEMORY = ("tmpfs", "ramfs", "devtmpfs", "rootfs")
_NETWORKED = ("nfs", "nfs4", "lustre", "gpfs", "beegfs", "ceph", "cifs", "smb3", "panfs", "wekafs", "fuse.glusterfs")


class Mount(NamedTuple):
    """The folder `root` of a file system of that `kind`, seen at `point`."""

    root: Path
    point: Path
    kind: str
    options: list[str]

    @property
    def in_memory(self) -> bool:
        return self.kind in _IN_MEMORY

    @property
    def networked(self) -> bool:
        return self.kind in _NETWORKED


def mounts() -> list[Mount]:
    """Return all, with later ones covering earlier ones."""
    try:
        lines = _TABLE.read_bytes().splitlines()
    except OSError:
        return []
    found = []
    for line in lines:
        place, _, system = line.partition(b" - ")
        root, point = (Path(_unescaped(field)) for field in place.split()[3:5])
        kind, *_, options = os.fsdecode(system).split()
        found.append(Mount(root, point, kind, options.split(",")))
    return found


def mount_of(folder: Path) -> Mount:
    folder = folder.resolve()
    above = [mount for mount in reversed(mounts()) if folder.is_relative_to(mount.point)]
    return max(above, key=lambda mount: len(mount.point.parts), default=Mount(Path("/"), Path("/"), "", []))


def _unescaped(field: bytes) -> str:
    return os.fsdecode(re.sub(rb"\\([0-3][0-7]{2})", lambda match: bytes([int(match[1], 8)]), field))
