"""Weak fairness under symmetry gives the verdicts of the plain state space."""

from collections import Counter
from random import Random

import pytest

import lazymc
from lazymc.promela import space
from tests.promela.twins import model_of

GUARDS = ["owner == 9", "owner == _pid", "owner != _pid", "n == 0", "n < 2", "up[_pid]", "true"]
GUARDS += ["!up[_pid]", "k", "c!_pid", "c?_", "c?owner", "timeout"]
EFFECTS = ["owner = _pid", "owner = 9", "n = (n + 1) % 3", "n = 0", "up[_pid] = 1 - up[_pid]"]
EFFECTS += ["k = 1 - k", "skip", "up[_pid] = 0"]
ATOMS = ["n == 0", "n == 2", "owner == 9", "owner == 0", "up[0]", "up[0] + up[1] + up[2] == 3"]
FORMULAS = ["F ({})", "G F ({})", "F G ({})", "G (({}) -> F ({}))", "G F ({}) -> G F ({})"]


def program(random):
    def option():
        step = f"{random.choice(GUARDS)} -> {random.choice(EFFECTS)}"
        return random.choice([step, f"atomic {{ {step} }}", f"{step}; {random.choice(EFFECTS)}"])

    body = " ".join(f":: {option()}" for _ in range(random.randint(1, 3)))
    other = random.choice(["", "active proctype Q() { do :: n = 1 - n % 2 :: c?_ od }"])
    return f"""byte owner = 9, n; bit up[3]; chan c = [{random.randrange(2)}] of {{ byte }};
        active [3] proctype P() {{ bit k; {option()}; do {body} od }} {other}"""


def verdicts_that_differ(seeds, tally):
    for seed in seeds:
        random = Random(seed)
        model = model_of(program(random))
        formulas = [each.format(*random.sample(ATOMS, 2)) for each in FORMULAS]
        plain = lazymc.check_all(model, formulas, fair="weak", reduce=False, prune=False)
        for ours, theirs in zip(lazymc.check_all(model, formulas, fair="weak"), plain, strict=True):
            in_rounds = ours.stats.symmetry.startswith("on") and "fairness" in ours.stats.reduction
            tally[ours.verdict] += in_rounds
            if ours.verdict != theirs.verdict:
                yield seed, ours.property


@pytest.mark.parametrize(
    "seeds", [range(25), pytest.param(range(25, 600), marks=pytest.mark.sweep)]
)
def test_random_programs_keep_their_fair_verdicts(monkeypatch, seeds):
    monkeypatch.setattr(space, "_COST_OF_A_TURN", 1)
    tally = Counter()
    assert list(verdicts_that_differ(seeds, tally)) == []
    print(dict(tally))
    assert min(tally["holds"], tally["violated"]) >= len(seeds) // 5


FLAGS = """byte up;
active [N] proctype P() { bit k; up++; do :: k = 1 - k; k == 0 || up > 0 od }
"""


def test_each_member_must_have_its_turn():
    model = model_of(FLAGS.replace("N", "12"))
    result = lazymc.check(model, "F (up == 12)", fair="weak")
    assert (result.verdict, result.stats.symmetry) == ("holds", "on: 12 × P")
    assert lazymc.check(model, "F (up == 12)").verdict == "violated"


def test_every_member_moves_in_the_loop_of_a_fair_counterexample():
    result = lazymc.check(model_of(FLAGS.replace("N", "6")), "G F (up == 0)", fair="weak")
    found = result.counterexample
    movers = {action.process for step in (*found.cycle, found.closing) for action in step.actions}
    assert (result.stats.symmetry, len(movers)) == ("on: 6 × P", 6)
