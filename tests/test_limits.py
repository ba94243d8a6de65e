import time

import pytest

from lazymc.errors import LimitReached
from lazymc.limits import cgroup_limits, cores, enforce, resident_memory


def test_a_timeout_wakes_a_blocked_call():
    with pytest.raises(LimitReached, match=r"time limit of 0\.05 s"), enforce(timeout=0.05):
        time.sleep(600)


def test_an_outer_limit_acts_inside_an_inner_one():
    with pytest.raises(LimitReached, match=r"0\.05 s"), enforce(timeout=0.05), enforce(timeout=500):
        time.sleep(600)


def test_a_limit_that_was_swallowed_is_raised_again():
    with pytest.raises(LimitReached), enforce(timeout=0.05):
        with pytest.raises(LimitReached):
            time.sleep(600)
        time.sleep(600)


@pytest.mark.unsanitized
def test_the_memory_limit_stops_python_code():
    hoard = []
    with pytest.raises(LimitReached, match="memory"), enforce(max_memory=resident_memory() + 2**24):
        for _ in range(2000):
            hoard.append(b"x" * 2**20)


def groups(folder, files):
    table = "0::/jobs/one\n3:cpu,cpuacct:/other\n4:memory:/old\n"
    for name, text in {"table": table, **files}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"{text}\n" if name != "table" else text)
    return str(folder / "table"), str(folder)


def test_the_limits_of_all_enclosing_control_groups_count(tmp_path):
    files = {
        "jobs/memory.max": 1000,
        "jobs/one/memory.max": "max",
        "jobs/one/memory.high": 500,
        "memory/old/memory.limit_in_bytes": 2000,
        "other/memory.max": 1,
    }
    assert cgroup_limits(*groups(tmp_path, files)) == [1000, 500, 2000]


def test_what_others_use_of_a_control_group_counts_but_its_file_cache_does_not(tmp_path):
    files = {
        "jobs/memory.max": 1000,
        "jobs/memory.current": 900,
        "jobs/memory.stat": "anon 500\nfile 400\nshmem 100\nactive_file 100\ninactive_file 200",
        "jobs/one/memory.high": 500,
        "jobs/one/memory.current": 600,
        "memory/old/memory.limit_in_bytes": 2000,
        "memory/old/memory.usage_in_bytes": 1500,
        "memory/old/memory.stat": "inactive_file 1\ntotal_inactive_file 300",
    }
    assert cgroup_limits(*groups(tmp_path, files), own=50) == [450, 50, 850]


@pytest.mark.parametrize(
    ("files", "count"),
    [
        ({"jobs/one/cpu.max": "max 100000"}, 64),
        ({"jobs/one/cpu.max": "400000 100000", "jobs/cpu.max": "250000 100000"}, 3),
        ({"cpu.max": "1000 100000"}, 1),
        ({"cpu/other/cpu.cfs_quota_us": -1, "cpu/other/cpu.cfs_period_us": 100}, 64),
        ({"cpu/other/cpu.cfs_quota_us": 200, "cpu/other/cpu.cfs_period_us": 100}, 2),
        ({"cpu,cpuacct/cpu.cfs_quota_us": 500, "cpu,cpuacct/cpu.cfs_period_us": 100}, 5),
    ],
)
def test_the_smallest_cpu_quota_bounds_the_cores(tmp_path, monkeypatch, files, count):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    assert cores(*groups(tmp_path, files)) == count
