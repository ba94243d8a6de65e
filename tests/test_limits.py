import time

import pytest

from lazymc.errors import LimitReached
from lazymc.limits import cgroup_limits, enforce, resident_memory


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


def test_the_limits_of_all_enclosing_control_groups_count(tmp_path):
    (tmp_path / "table").write_text("0::/jobs/one\n3:cpu:/other\n4:memory:/old\n")
    for name, text in {
        "jobs/memory.max": "1000\n",
        "jobs/one/memory.max": "max\n",
        "memory/old/memory.limit_in_bytes": "2000\n",
        "other/memory.max": "1\n",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cgroup_limits(str(tmp_path / "table"), str(tmp_path)) == [1000, 2000]
