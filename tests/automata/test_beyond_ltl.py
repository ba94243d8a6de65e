"""The automata of formulas with past operators, bounds and PSL."""

import json
from random import Random

import pytest

import lazymc
from lazymc.automata import derivative, satisfiability
from lazymc.automata.buchi import translate
from lazymc.automata.formats import as_hoa
from lazymc.automata.lazy import LazyAutomaton
from lazymc.automata.satisfiability import find_witness
from lazymc.checker.bad_prefix import discharged_after
from lazymc.errors import LimitReached
from lazymc.gid.acceptance import Acceptance
from lazymc.ltl.lasso import holds_on, refuted_by
from lazymc.ltl.parser import parse
from lazymc.ltl.safety import is_safety
from lazymc.ltl.terms import atoms_of, negate
from tests.automata.explicit import accepts, has_accepting_cycle
from tests.ltl.formulas import beyond_ltl, random_lasso

KINDS = pytest.mark.parametrize("kinds", [["past"], ["psl"], ["past", "psl"]], ids=" and ".join)


def drawn(count, kinds, atoms="abc"):
    return ((random, beyond_ltl(random, kinds, atoms)) for random in map(Random, range(count)))


@KINDS
@pytest.mark.parametrize("count", [300, pytest.param(10_000, marks=pytest.mark.sweep)])
def test_lasso_is_accepted_exactly_when_it_satisfies_the_formula(kinds, count, monkeypatch):
    for random, term in drawn(count, kinds):
        monkeypatch.setattr(derivative, "SMALL", random.choice([0, 8, 99]))
        positive, negative = LazyAutomaton(term), LazyAutomaton(negate(term))
        for lasso in (random_lasso(random) for _ in range(4)):
            holds = holds_on(term, *lasso)
            found = accepts(positive, *lasso), accepts(negative, *lasso)
            assert found == (holds, not holds), (term, lasso)


@KINDS
def test_satisfiability_is_spots(spot, kinds, monkeypatch):
    from lazymc.oracles.spot_formulas import sides_of

    unsatisfiable = 0
    for random, term in drawn(200, kinds, "ab"):
        if len(str(term)) > 50:
            continue  # Spot may need minutes.
        monkeypatch.setattr(satisfiability, "_TABLEAU_BUDGET", random.choice([0, 4]))
        monkeypatch.setattr(satisfiability, "_ALONE", random.choice([0, 128]))
        for ours, theirs in zip((term, negate(term)), sides_of(term, "ab"), strict=True):
            unsatisfiable += (empty := spot.translate(theirs, "low", "any").is_empty())
            assert (find_witness(ours) is None) == empty, ours
    assert unsatisfiable > 15


@KINDS
def test_translation_accepts_the_words_of_the_formula(spot, kinds):
    def letter(step):
        return "&".join("!" * (name not in step) + name for name in "ab")

    compared = 0
    for random, term in drawn(100, kinds, "ab"):
        try:
            ours = spot.automaton("\n".join(as_hoa(translate(term, 60), "")) + "\n")
        except LimitReached:
            continue
        compared += 1
        for prefix, cycle in (random_lasso(random, "ab") for _ in range(5)):
            text = ";".join([*map(letter, prefix), "cycle{" + ";".join(map(letter, cycle)) + "}"])
            word = spot.parse_word(text).as_automaton()
            assert ours.intersects(word) == holds_on(term, prefix, cycle), (term, text)
    assert compared > 80


@KINDS
def test_state_that_accepts_a_word_is_not_dead_without_letters(kinds):
    accepted = 0
    for random, term in drawn(100, kinds, "ab"):
        if any(holds_on(term, *random_lasso(random, "ab")) for _ in range(4)):
            accepted += 1
            automaton, order, edges = LazyAutomaton(term), [0], []
            for state in order:
                found = set(filter(None, automaton.any_step(state)))
                edges += [(state, *edge) for edge in found]
                order += {target for target, _ in found} - set(order)
            assert has_accepting_cycle(edges, Acceptance(automaton.acceptance.inf)), term
    assert accepted > 50


def test_each_violation_of_a_safety_formula_ends_in_a_universal_state():
    """Searches that look for no cycles rely on this."""
    violations = 0
    for random, term in drawn(1500, ["past", "psl"]):
        prefix, cycle = random_lasso(random)
        if is_safety(term) and not holds_on(term, prefix, cycle):
            violations += 1
            automaton, word = LazyAutomaton(negate(term), lift=False), prefix + cycle * 40
            assert discharged_after(automaton, word), (term, prefix, cycle)
            assert refuted_by(term, word), (term, prefix, cycle)
    assert violations > 100


@pytest.mark.parametrize(
    ("text", "cycle", "accepted"),
    [
        # Each step starts an attempt, and some attempt is under way at every step.
        ("G {a; a; a[*]; b}!", ["a", "a", "ab"], True),
        ("G {(a; a)[*]; b}!", ["a", "ab"], False),
        ("G {(a; a)[*]; b}!", ["a", "a", "ab"], True),
        ("G !{(a; a)[*]; b & !a; c}", ["a"], False),
        ("G !{(a; a)[*]; b & !a; c}", ["a", "a", ""], True),
        ("{a[*]; b}", ["a"], True),
        ("{a[*] && (a[*]; !a)}", ["a"], False),
        ("{(a; a)[*] && (a; (a; a)[*])}", ["a"], False),
    ],
)
def test_strong_matches_must_end_and_weak_ones_need_only_stay_possible(text, cycle, accepted):
    assert accepts(LazyAutomaton(parse(text)), [], [set(step) for step in cycle]) == accepted


def states_along(text, letters):
    automaton, states = LazyAutomaton(parse(text)), {0}
    for letter in letters:
        states = {target for state in states for target, _ in automaton.step(state, letter)}
    return automaton, states


@pytest.mark.parametrize("sign", ["", "!"])
def test_a_bound_costs_only_the_counts_that_are_reached(sign):
    random = Random(0)
    letters = [random.randrange(2) | 2 * (step % 5 == 0) for step in range(500)]
    assert len(states_along(f"{sign}G (req -> F[1:10000] grant)", letters)[0]) < 20


def test_an_intersection_costs_only_the_states_that_are_reached():
    each = " & ".join(f"a{k}[->]" for k in range(30))
    for text in (f"{{{each}}}", f"{{{each}}}!"):
        automaton, states = states_along(text, [1 << k for k in range(30)])
        assert any(map(automaton.is_universal, states))
        assert len(automaton) < 100
        assert holds_on(parse(text), [], [{name} for name in atoms_of(parse(text))])


@pytest.mark.parametrize("text", ["G F ({r}<>-> G F b)", "!F G ({r}[]-> F G !b)"])
def test_only_the_first_match_counts_before_a_formula_that_is_the_same_at_every_step(text):
    formula = parse(text.replace("{r}", "{(a; a[*1..4])[*2..5]}"))
    automaton, _ = states_along(str(formula), [0b01] * 25)
    assert len(automaton) < 100
    for cycle in ([{"a"}], [{"a"}, {"a", "b"}], [{"a", "b"}, {"a"}, {"a"}, set()]):
        assert accepts(LazyAutomaton(formula), [], cycle) == (len(cycle) == 2)


def test_history_is_forgotten_once_nothing_can_read_it():
    automaton, states = states_along("F (b & Y O a)", [0b10, 0b01])
    assert any(map(automaton.is_universal, states))


def test_a_state_has_one_identity_in_whatever_order_states_are_met():
    text = "G ({a[*1..3]; (b | c)[+]} <>-> F[1:3] (a S Y b))"
    found = []
    for letters in (range(8), range(7, -1, -1)):
        automaton, state, edges = LazyAutomaton(parse(text)), 0, set()
        while state < len(automaton):
            for letter in letters:
                for target, marks in automaton.step(state, letter):
                    edges.add(
                        (automaton.identity(state), letter, automaton.identity(target), marks)
                    )
            state += 1
        assert len({automaton.identity(each) for each in range(state)}) == state
        found.append(edges)
    assert found[0] == found[1]


def test_answers_on_past_formulas_are_the_corpus(corpus):
    for row in map(json.loads, (corpus / "ltl" / "past.jsonl").read_text().splitlines()):
        assert bool(find_witness(parse(row["formula"]))) == (row["answer"] == "sat"), row["name"]


@pytest.mark.parametrize(
    ("formula", "reduced"),
    [
        ("G (inside == 1 -> O inside == 0)", True),
        ("G ({inside == 1 : inside == 1[+]; inside != 1} |-> inside == 0)", True),
        ("G (inside == 1 -> Y inside == 0)", False),
        ("G (inside == 1 -> F[0:50] inside == 0)", False),
    ],
)
def test_steps_are_left_out_only_for_a_stutter_invariant_formula(models, formula, reduced):
    result = lazymc.check(models / "queue_lock.pml", formula, defines={"N": 3})
    assert ("ample sets" in result.stats.reduction) == reduced
