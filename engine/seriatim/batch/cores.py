"""How many cores this process may keep busy, which in a container is often far fewer than the machine has."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def _control_groups(root: Path) -> Iterator[Path]:
    """The folders of the Linux control groups that can limit this process's CPU time: its own and those above."""
    own: dict[str, PurePosixPath] = {}
    for line in os.fsdecode((root / "proc/self/cgroup").read_bytes()).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in os.fsdecode((root / "proc/self/mountinfo").read_bytes()).splitlines():
        mount, _, system = line.partition(" - ")
        kind = system.partition(" ")[0]
        if kind in own:
            # A container is shown only its own branch of the tree, which starts at `top`.
            top, mounted_at = mount.split(" ")[3:5]
            below = own[kind].relative_to(top) if own[kind].is_relative_to(top) else PurePosixPath()
            for group_path in (below, *below.parents):
                yield root / mounted_at.lstrip("/") / group_path


def _quota(group: Path) -> float | None:
    """A group's CPU time for each second of the clock. No limit is written `max` in version 2, and -1 in version 1."""
    for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
        with contextlib.suppress(OSError, ValueError):
            allowed, period = (int(word) for name in names for word in (group / name).read_bytes().split())
            if allowed > 0 and period > 0:
                return allowed / period
    return None


def available_cores(root: Path = Path("/")) -> int:
    """The cores that this process may run on, or its CPU quota rounded up if that is less. `root` holds proc/."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError):  # only Linux has control groups
        for group in _control_groups(root):
            if quota := _quota(group):
                cores = min(cores, math.ceil(quota))
    return cores
