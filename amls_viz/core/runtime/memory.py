"""How much memory is at hand."""

import contextlib
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")


def free_memory() -> int:
    """Bytes at hand: the least of what the machine, the control groups and `ulimit -v` leave."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    limits = [psutil.virtual_memory().available, *(cap - used.rss for cap in _group_limits())]
    if hasattr(psutil, "RLIMIT_AS") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(cap - used.vms)
    return max(min(limits), 0)


def _group_limits() -> list[int]:
    """Of this process's group and all above it: Slurm and systemd limit an inner one."""
    files, limits = [], []
    with contextlib.suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own = PurePosixPath(path.lstrip("/"))
            for group in (own, *own.parents):
                if not controllers:  # Version 2 has one tree for all controllers.
                    files.append(_CGROUPS / group / "memory.max")
                elif "memory" in controllers.split(","):
                    files.append(_CGROUPS / "memory" / group / "memory.limit_in_bytes")
    for file in files:
        with contextlib.suppress(OSError, ValueError):  # Absent, or "max".
            limits.append(int(file.read_text()))
    return limits
