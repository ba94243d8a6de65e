"""Reduction for never claims, automata and formulas with X."""

import subprocess
from collections import Counter
from itertools import product
from random import Random

import pytest

import lazymc
from lazymc.automata.stutter import Invariance, stutter_invariance
from lazymc.checker import stuttering
from lazymc.oracles import spin as oracle
from lazymc.oracles.random_protocols import random_protocol
from lazymc.oracles.thresholds import thresholds
from tests.promela.programs import read, saved

STEPS = """
byte x, a[2];
active proctype P() { byte k; x = 1; k++; k++; x = 2; k++; k++; %s }
"""
ONCE_OR_MORE = """
never claim {
start: do :: x == 0 :: x == 0 -> goto once :: x == 0 -> goto more od;
once: x == 1; goto last;
more: x == 1; do :: x == 1 :: x == 1 -> break od;
last: x == 2;
accept: do :: true od
}
"""


def check(tmp_path, text, asked=None, **options):
    return lazymc.check(saved(tmp_path, text), asked or lazymc.Named("claim"), **options)


def proved(result):
    return stuttering.PROVED in result.stats.reduction


def test_a_claim_gets_the_reduction_of_its_formula(tmp_path):
    text = """
    byte done;
    active [5] proctype P() { byte k; k++; k++; k++; done++ }
    never claim { do :: done != 5 -> accept: true :: true od }
    """
    reduced, plain = (check(tmp_path, text, reduce=on, prune=False) for on in (True, False))
    assert reduced.verdict == plain.verdict == "holds"
    assert proved(reduced)
    assert 10 * reduced.stats.product_states < plain.stats.product_states


@pytest.mark.parametrize(
    ("formula", "verdict", "words"),
    [
        ("G ((x == 1 && X (x != 1)) -> X (x == 2))", "holds", stuttering.PROVED),
        ("G ((x == 1 && X (x != 1)) -> X (x == 0))", "violated", stuttering.PROVED),
        ("G (x == 0 -> X X (x != 2))", "holds", "not stutter-invariant"),
        (f"G (x == 7 -> {'X ' * 900} (x == 2))", "holds", "too large to test"),
    ],
    ids=range(4),
)
def test_the_statistics_say_what_was_decided(formula, verdict, words, tmp_path):
    result = check(tmp_path, STEPS % "skip", formula)
    assert result.verdict == verdict
    assert words in result.stats.reduction


def test_a_guide_does_not_prune_the_run_that_needs_merged_steps(tmp_path, monkeypatch):
    text = STEPS % "skip" + ONCE_OR_MORE
    with thresholds(eager=True):
        result = check(tmp_path, text)
        assert (result.verdict, proved(result)) == ("violated", True)
        monkeypatch.setattr(stuttering, "WithSelfLoops", lambda automaton: automaton)
        assert check(tmp_path, text).verdict == "holds"


@pytest.mark.parametrize("last", ["skip", "a[x] = 1"])
def test_a_claim_that_counts_steps_to_its_end_is_reduced_only_without_faults(last, tmp_path):
    text = STEPS % last + "never claim { do :: x != 2 :: x == 2 -> break od; true; true }"
    reduced, plain = (check(tmp_path, text, reduce=on) for on in (True, False))
    assert reduced.verdict == plain.verdict == "violated"
    assert proved(reduced) == (last == "skip")


def test_a_bad_prefix_with_no_cycle_is_certified(tmp_path):
    # The merged run ends the claim at once. On the run as written, it needs more steps.
    claim = """
    never claim {
    start: do :: x == 0 :: x == 0 -> goto once :: x == 0 -> goto more od;
    more: x == 1; do :: x == 1 :: x == 1 -> break od; x == 2; true; true; true; goto over;
    once: x == 1; x == 2;
    over: skip
    }
    """
    result = check(tmp_path, STEPS.replace("2; k++; k++", "2") % "x = 0" + claim)
    assert (result.verdict, proved(result)) == ("violated", True)


def test_no_vacuity_is_claimed_for_a_trigger_that_counts_steps(tmp_path):
    result = check(tmp_path, STEPS % "skip", "G ((x == 1 && X (x == 1)) -> (x == 1 U x == 2))")
    assert result.verdict == "holds"
    assert not result.warnings


def random_claim(random, atoms):
    one, other = (f"({atom})" for atom in random.choices(atoms, k=2))
    conditions = ["true", "true", one, f"!{one}", other, f"{one} && !{other}"]
    labels = [random.choice(["S", "accept"]) + str(index) for index in range(random.randint(2, 4))]
    lines = []
    for label in labels:
        targets = [*labels, *labels, label, "over"]
        options = [
            f"{random.choice(conditions)} -> goto {random.choice(targets)}"
            for _ in range(random.randint(1, 3))
        ]
        extras = [f"else -> goto {random.choice(labels)}", f"atomic {{ {one} -> assert({other}) }}"]
        options += [extra for extra in extras if random.random() < 0.15]
        lines.append(f"{label}: do :: {' :: '.join(options)} od;")
    return "\n".join(["never claim {", *lines, "over: skip }"])


@pytest.mark.parametrize("count", [25, pytest.param(250, marks=pytest.mark.sweep)])
def test_reduction_changes_no_verdict_of_a_random_claim(count, tmp_path):
    random, tally = Random(0), Counter()
    while tally.total() < count:
        program, atoms = random_protocol(random, faults=random.random() < 0.5, remote=False)
        text = program + random_claim(random, atoms)
        claim = read(text).claim("claim")
        if stuttering.for_reduced_space(claim.model, claim.automaton, None)[1]:
            continue
        with thresholds(eager=True):
            reduced = check(tmp_path, text, max_states=20_000)
        plain = check(tmp_path, text, reduce=False, prune=False, max_states=20_000)
        if "limit" not in plain.reason + reduced.reason:
            assert reduced.verdict == plain.verdict, text
            tally[reduced.verdict, proved(reduced)] += 1
    print(tally)
    assert tally["holds", True]
    assert tally["violated", True]


def test_an_automaton_from_a_file_is_reduced(tmp_path):
    path = tmp_path / "a.hoa"
    body = "State: 0 [t] 0 [0] 1 State: 1 [!0] 0 {0}"
    path.write_text(f'HOA: v1 Start: 0 AP: 1 "x == 1" Acceptance: 1 Inf(0) --BODY-- {body} --END--')
    result = check(tmp_path, STEPS % "skip", lazymc.NegatedAutomaton(path))
    assert (result.verdict, proved(result)) == ("holds", True)


def random_condition(random, depth):
    if not depth or random.random() < 0.3:
        sides = random.sample(["x", "y", "x", "0", "1", "2", "(x + y)", "(x < y)"], 2)
        return random.choice(["x", f" {random.choice(['==', '!=', '<', '>='])} ".join(sides)])
    left, right = (random_condition(random, depth - 1) for _ in range(2))
    return random.choice([f"!({left})", f"({left}) && ({right})", f"({left}) || ({right})"])


def test_every_letter_of_a_state_is_possible():
    random, excluded = Random(0), 0
    plain = read("short x, y; init { x = y; y = x }")
    for _ in range(200):
        atoms = [random_condition(random, 2) for _ in range(4)]
        model = plain.with_atoms(atoms)
        letters, start = model.possible_letters(atoms), model.initial()[0].target
        excluded += 16 - len(letters)
        for values in product(range(-2, 4), repeat=2):
            state = start._replace(globals=values)
            assert sum(model.holds(a, state) << bit for bit, a in enumerate(atoms)) in letters
    assert excluded > 1000


def random_spin_formula(random, size):
    if size < 2:
        return random.choice(["p", "q", "r", "!p", "!q"])
    if size < 3 or random.random() < 0.5:
        operator = random.choice(["[]", "<>", "[]", "<>", "!"])
        return f"{operator}({random_spin_formula(random, size - 1)})"
    left = random.randint(1, size - 2)
    sides = (f"({random_spin_formula(random, each)})" for each in (left, size - 1 - left))
    return f" {random.choice(['U', 'V', '&&', '||', '->'])} ".join(sides)


@pytest.mark.skipif(not oracle.installed(), reason="SPIN is not installed")
@pytest.mark.parametrize("count", [40, pytest.param(1000, marks=pytest.mark.sweep)])
def test_the_claims_that_spin_prints_are_recognised(count):
    random, tally = Random(0), Counter()
    for _ in range(count):
        formula = random_spin_formula(random, random.randint(3, 9))
        printed = subprocess.run(
            ["spin", "-f", formula], capture_output=True, text=True, check=True, timeout=60
        )
        model = read(f"bit p, q, r; init {{ skip }}\n{printed.stdout}")
        claim = model.claim(model.default_claims()[0])
        letters = claim.model.possible_letters(claim.automaton.atoms)
        found = stutter_invariance(claim.automaton, letters)
        assert found is not Invariance.NO, formula
        tally[found] += 1
    print(tally)
    assert tally[Invariance.UNDECIDED] <= count // 10
