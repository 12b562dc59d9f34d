"""How many cores this process may use."""

import math
import os
from contextlib import suppress
from pathlib import Path, PurePosixPath

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_cores() -> int:
    """The cores that this process may run on, within the CPU quota of a container or a job (cgroup v1 or v2)."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, round(min(cores, *map(_quota_cores, _cgroup_folders()))))


def _cgroup_folders() -> set[Path]:
    """This process's control groups and all above them, as a quota on any of them binds it."""
    folders = {_CGROUPS, _CGROUPS / "cpu", _CGROUPS / "cpu,cpuacct"}  # a container sees its own group as the root
    with suppress(OSError, ValueError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                group = PurePosixPath(name.lstrip("/"))
                folders.update(_CGROUPS / controllers / level for level in (group, *group.parents))
    return folders


def _quota_cores(folder: Path) -> float:
    """Infinite without a quota, which v2 writes as `max` and v1 as -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
            if quota > 0 and period > 0:
                return quota / period
    return math.inf
