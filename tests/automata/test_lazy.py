import os
import subprocess
import sys
from random import Random

import pytest

from lazymc.automata import derivative
from lazymc.automata.lazy import LazyAutomaton
from lazymc.gid.acceptance import Acceptance
from lazymc.ltl.lasso import holds_on
from lazymc.ltl.parser import parse
from lazymc.ltl.terms import always, conjoin, negate
from tests.automata.explicit import accepts, has_accepting_cycle, same_language, to_spot
from tests.ltl.formulas import literature, random_formula, random_lasso, random_steps


def cases(count, monkeypatch):
    """Random formulas and their negations, with choices put off never, always or as usual."""
    for seed in range(count):
        random = Random(seed)
        monkeypatch.setattr(derivative, "SMALL", random.choice([0, 8, 99]))
        atoms, fairness = random.choice(["ab", "abc"]), random.choice([0, 0, 0.1, 0.6])
        term = random_formula(random, random.randint(2, 15), atoms, fairness)
        if random.random() < 0.3:
            term = conjoin(always(random_formula(random, 7, atoms, fairness)), term)
        lift = random.random() < 0.7
        yield random, term, LazyAutomaton(term, lift=lift), LazyAutomaton(negate(term), lift=lift)


@pytest.mark.parametrize("count", [1000, pytest.param(20_000, marks=pytest.mark.sweep)])
def test_lasso_is_accepted_exactly_when_it_satisfies_the_formula(count, monkeypatch):
    for random, term, positive, negative in cases(count, monkeypatch):
        for lasso in (random_lasso(random) for _ in range(6)):
            holds = holds_on(term, *lasso)
            found = accepts(positive, *lasso), accepts(negative, *lasso)
            assert found == (holds, not holds), (term, lasso)


@pytest.mark.parametrize("count", [400, pytest.param(5000, marks=pytest.mark.sweep)])
def test_language_is_spots_on_random_formulas(spot, count, monkeypatch):
    compared = 0
    for _, term, *ours in cases(count, monkeypatch):
        automata = [to_spot(spot, automaton, limit=100) for automaton in ours]
        if all(automata):
            compared += 1
            assert same_language(spot, term, *automata), term
    assert compared > 0.95 * count


def test_language_is_spots_on_the_literature(spot):
    for term in literature():
        automata = [to_spot(spot, LazyAutomaton(t)) for t in (term, negate(term))]
        assert same_language(spot, term, *automata), term


def test_state_that_accepts_a_word_is_not_dead_without_letters(monkeypatch):
    accepted = 0
    for random, term, automaton, _ in cases(600, monkeypatch):
        if any(holds_on(term, *random_lasso(random)) for _ in range(4)):
            accepted += 1
            order, edges = list(automaton.initial), []
            for state in order:
                if random.random() < 0.5:
                    found = set(filter(None, automaton.any_step(state)))
                else:
                    letters = range(1 << len(automaton.atoms))
                    found = {edge for letter in letters for edge in automaton.step(state, letter)}
                edges += [(state, *edge) for edge in found]
                order += {target for target, _ in found} - set(order)
            assert has_accepting_cycle(edges, Acceptance(automaton.acceptance.inf)), term
    assert accepted > 300


def test_contradiction_leaves_no_step_for_any_letter():
    automaton = LazyAutomaton(parse("G (a -> X b) & a & (X !b | G !a)"))
    assert not any(automaton.any_step(0))


def test_any_step_shows_signs_of_life_among_very_many_edges():
    automaton = LazyAutomaton(parse(" & ".join(f"G (a{i} <-> X b{i})" for i in range(60))))
    assert next(automaton.any_step(0)) is None


def widths(text, letters):
    """The number of edges at each step of a run that takes the last edge each time."""
    automaton, state, found = LazyAutomaton(parse(text)), 0, []
    for letter in letters:
        edges = automaton.step(state, letter)
        state = edges[-1][0] if edges else 0
        found.append(len(edges))
    return automaton, found


@pytest.mark.parametrize(
    "conjunct",
    [
        "G (r# -> F g#)",
        "G (r# -> (h# U g#))",
        "G (r# -> F g# | F h#)",
        "G (r# -> F g# | G h#)",
        "G (r# -> X g# | X X h#)",
        "G (r# -> F (g# & F h#))",
        "G (r# -> F G g#)",
        "F (g# & X h#)",
        "F r# -> F g#",
        "F r# -> G F g#",
        "F G r#",
    ],
)
def test_many_conjuncts_do_not_multiply_the_edges(conjunct):
    random = Random(1)
    text = " & ".join(f"({conjunct.replace('#', str(i))})" for i in range(40))
    letters = [random.getrandbits(120) for _ in range(6)] + [(1 << 120) - 1] * 3
    assert 0 < max(widths(text, letters)[1]) <= 8


@pytest.mark.parametrize(
    ("conjunct", "pairs"),
    [
        ("G F e# -> G F t#", 30),
        ("G (G F e# -> G F t#)", 30),
        ("G (G F e# -> F t#)", 30),
        ("G F e# -> G (F t# & F u#)", 60),
        ("G F e# <-> G F t#", 60),
        ("F G e# -> G F t#", 0),
        ("G (G e# -> F t#)", 0),
        ("G F (!e# | t#)", 0),
    ],
)
def test_fairness_needs_one_state(conjunct, pairs):
    text = " & ".join(f"({conjunct.replace('#', str(i))})" for i in range(30))
    automaton, found = widths(text, [Random(seed).getrandbits(90) for seed in range(10)])
    assert (len(automaton), set(found), len(automaton.acceptance.pairs)) == (1, {1}, pairs)


def test_nested_assumptions_are_lifted_in_each_disjunct_of_the_negation():
    def guarded(goal):
        return "".join(f"(GF e{i} -> GF {goal}{i}) -> " for i in range(20)) + f"G {goal}"

    automaton, found = widths(f"!(({guarded('s')}) & ({guarded('t')}))", [0, 5, 9])
    assert len(automaton.acceptance.pairs) == 40
    assert max(found) == 2


def test_lone_persistence_stays_in_the_automaton():
    assert not LazyAutomaton(parse("F G a & F G b & G F c")).acceptance.pairs
    assert not LazyAutomaton(parse("G F a -> G F b"), lift=False).acceptance.pairs


@pytest.mark.parametrize(
    ("text", "universal"), [("F a", True), ("F a & (GF a -> GF b)", False), ("GF a", False)]
)
def test_state_is_universal_only_with_nothing_left_to_fail(text, universal):
    automaton = LazyAutomaton(parse(text))
    assert automaton.is_universal(automaton.step(0, 0b11)[0][0]) == universal


def test_only_a_formula_without_next_ignores_stuttering():
    assert LazyAutomaton(parse("G (a -> F b)")).stutter_invariant
    assert not LazyAutomaton(parse("G (a -> X b)")).stutter_invariant


def test_atoms_that_rewriting_removes_keep_their_bits():
    automaton = LazyAutomaton(parse("(a | !a) & b"))
    assert automaton.atoms == ("a", "b")
    assert [len(automaton.step(0, letter)) for letter in (0b01, 0b10)] == [0, 1]


@pytest.mark.parametrize(
    ("opening", "depth"),
    [("X (", 1500), ("a U (b R (", 2500), ("a & F (b | G (", 1250), ("a xor (b <-> (", 2500)],
)
def test_deeply_nested_formula_keeps_its_meaning(opening, depth):
    term = parse(opening * depth + "c" + ")" * (depth * opening.count("(")))
    cycle = random_steps(Random(depth), 1)
    assert accepts(LazyAutomaton(term), [], cycle) == holds_on(term, [], cycle)


def test_edges_depend_on_neither_hash_seed_nor_earlier_formulas():
    script = """if True:
        import sys
        from lazymc.automata.lazy import LazyAutomaton
        from lazymc.ltl.parser import parse
        kept = LazyAutomaton(parse(sys.argv[1]))
        ours = LazyAutomaton(parse("G (a -> F (b & X c)) & (c U G a | F G b) & (GF c -> GF a)"))
        print([(ours.step(s, k), list(ours.any_step(s))) for s in range(5) for k in range(8)])
    """
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", script, earlier], env={**os.environ, "PYTHONHASHSEED": seed}
        )
        for seed, earlier in (("1", "true"), ("2", "F G b | c U G a | X c"))
    }
    assert len(outputs) == 1


def test_chain_accepts_a_lasso_exactly_when_it_satisfies_the_formula(monkeypatch):
    for seed in range(1500):
        random = Random(seed)
        monkeypatch.setattr(derivative, "SMALL", random.choice([0, 99]))
        operators = random.choice(["U", "R", "W", "M", "UM", "RW", "URWM"])
        links = [random_formula(random, random.choice([1, 1, 1, 3]), "abcde") for _ in range(5)]
        text = "".join(f"({link}) {random.choice(operators)} (" for link in links) + "a)))))"
        context = random.choice(["#", "G #", "G F #", "G (b -> X #)", "# & X #", "# U (c & X #)"])
        term = parse(context.replace("#", f"({text})"))
        positive, negative = LazyAutomaton(term), LazyAutomaton(negate(term))
        for lasso in (random_lasso(random, "abcde") for _ in range(4)):
            holds = holds_on(term, *lasso)
            found = accepts(positive, *lasso), accepts(negative, *lasso)
            assert found == (holds, not holds), (term, lasso)


@pytest.mark.parametrize("operator", "URWM")
@pytest.mark.parametrize("sign", ["", "!"])
def test_long_chain_leaves_one_obligation(sign, operator):
    automaton = LazyAutomaton(
        parse(sign + "(" + f" {operator} ".join(f"p{i}" for i in range(501)) + ")")
    )
    # U and W wait while all but the last atom hold, R and M while only the last one does.
    letter = (1 << 500) - 1 if operator in "UW" else 1 << 500
    [(target, _)] = automaton.step(0, letter)
    assert len(automaton.nodes(target)) == 1
