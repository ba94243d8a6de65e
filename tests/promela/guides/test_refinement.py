"""A refined guide tracks what made a counterexample spurious, and leaves the rest out."""

import pytest

import lazymc
from lazymc.search.spurious import Follower

# Only `key` keeps the door shut. The other guards read counters with 16 million values in all.
DOOR = """
byte a, b, c, key = 1; bool open
active proctype door() {
  do
  :: a > 9 -> skip
  :: b > 9 -> skip
  :: c > 9 -> skip
  :: skip -> if :: key == 3 -> open = true :: else fi
  od
}
active proctype keeper() { do :: key = 4 - key - (key & 1) od }
active proctype noise() { do :: a++ :: b++ :: c++ od }
"""


@pytest.fixture
def door(tmp_path):
    path = tmp_path / "door.pml"
    path.write_text(DOOR)
    return path


def test_only_the_guard_of_the_spurious_step_is_tracked(door):
    result = lazymc.check(door, "G !open", max_states=1_000_000)
    assert result.verdict == "holds"
    assert result.stats.guides[-1].name.endswith("key, open")


def test_without_the_counterexample_the_guide_grows_too_large(door, monkeypatch):
    monkeypatch.setattr(Follower, "spurious_step", lambda *_: None)
    assert lazymc.check(door, "G !open", max_states=1_000_000).verdict == "unknown"


def test_a_real_counterexample_survives_refinement(door):
    door.write_text(DOOR.replace("a++", "a++ :: a == 40 && b == 40 -> key = 3"))
    assert lazymc.check(door, "G !open").verdict == "violated"
