"""The example models do what their comments say."""

import pytest

import lazymc

VIOLATED = [
    ("peterson.pml", {}, {"no_starvation", "keeps_entering"}),
    ("test_then_set.pml", {}, {"assertions", "exclusion"}),
    ("test_then_set.pml", {"ATOMIC": "1"}, set()),
    ("alternating_bit.pml", {}, {"delivers"}),
    ("philosophers.pml", {}, {"deadlock", "someone_eats", "first_eats"}),
    ("philosophers.pml", {"ORDERED": "1"}, {"first_eats"}),
    ("queue_lock.pml", {"N": "8"}, set()),
    ("coherence.pml", {"N": "8"}, set()),
    ("barrier.pml", {"N": "8"}, set()),
]


@pytest.mark.parametrize(("name", "defines", "violated"), VIOLATED)
def test_an_example_violates_just_what_it_says(models, name, defines, violated):
    results = lazymc.check_all(models / name, defines=defines)
    assert {r.property: r.verdict for r in results if r.verdict != "holds"} == dict.fromkeys(
        violated, "violated"
    )


def test_peterson_starves_nobody_under_weak_fairness(models):
    result = lazymc.check(models / "peterson.pml", property="no_starvation", fair="weak")
    assert result.verdict == "holds"
