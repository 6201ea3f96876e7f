"""The default number of workers, under the control groups of Docker, Kubernetes and systemd."""

import os

import pytest

from seriatim.batch.cores import available_cores

V2 = "30 25 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = "33 32 0:30 {} /sys/fs/cgroup/cpu,cpuacct ro,nosuid master:11 - cgroup cgroup rw,cpu,cpuacct\n"
DISK = "22 1 8:1 / / rw,relatime - ext4 /dev/sda1 rw\n"


def v1(folder, quota):
    return {f"cpu,cpuacct/{folder}cpu.cfs_quota_us": quota, f"cpu,cpuacct/{folder}cpu.cfs_period_us": "100000"}


@pytest.mark.parametrize(
    ("groups", "mounts", "files", "expected"),
    [
        ("0::/", V2, {"cpu.max": "200000 100000"}, 2),
        ("0::/", V2, {"cpu.max": "250000 100000"}, 3),
        ("0::/", V2, {"cpu.max": "10000 100000"}, 1),
        ("0::/", V2, {"cpu.max": "max 100000"}, 64),
        ("0::/", V2, {"cpu.max": "12800000 100000"}, 64),
        ("0::/", V2, {"cpu.max": ""}, 64),
        ("0::/pod/job", V2, {"pod/cpu.max": "400000 100000", "pod/job/cpu.max": "max 100000"}, 4),
        ("0::/pod/job", V2, {"pod/cpu.max": "400000 100000", "pod/job/cpu.max": "150000 50000"}, 3),
        ("0::/pod/job", V2, {"other/cpu.max": "100000 100000"}, 64),
        ("4:cpu,cpuacct:/docker/a1\n3:cpuset:/", V1.format("/docker/a1"), v1("", "300000"), 3),
        ("4:cpu,cpuacct:/docker/a1\n0::/", V1.format("/") + V2, v1("docker/a1/", "500000"), 5),
        ("4:cpu,cpuacct:/", V1.format("/"), v1("", "-1"), 64),
        ("nonsense", V2, {}, 64),
    ],
)
def test_a_cpu_quota_limits_the_cores(tmp_path, monkeypatch, groups, mounts, files, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": groups, "proc/self/mountinfo": DISK + mounts}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert available_cores(tmp_path) == expected


def test_other_systems_use_every_core(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 12)
    assert available_cores(tmp_path) == 12
