from random import Random

import pytest

import lazymc
from lazymc.automata.hoa import read_automaton
from lazymc.errors import InputError
from lazymc.frontends.explicit import Propositions
from lazymc.ltl.lasso import holds_on
from tests.automata.explicit import accepts, to_spot
from tests.ltl.formulas import random_formula, random_lasso

ABC = Propositions("abc")
STYLES = ["", "i", "k", "l", "m", "s", "t", "v", "b", "1.1"]
KINDS = [["tgba"], ["ba"], ["ba", "complete"], ["generic", "det"], ["parity", "det", "complete"]]

EVERYTHING = """/* before /* nested */ it */ HOA: v1
Alias: @one 0   name: "a /* string */ with \\" --END--"
Acceptance: 2 (Inf(0) & Fin(!1)) | f   Alias: @neither !(@one | /* ] */ 1)
AP: 2 "a" "b"   Start: 0   Start: 2   tool: "x" "1"   x-private: 1 "two" three
--BODY--
State: 2 "only when neither" {1} [@neither] 2 {0}
State: 0 1 1 {} 0 {0 1} 1
State: [f] 1 1
--END--
"""


def read(text):
    return read_automaton(text, "a.hoa", ABC)


@pytest.mark.parametrize("style", STYLES)
def test_each_style_of_spots_keeps_the_language(spot, style):
    random = Random(style)
    for kind in KINDS * 8:
        term = random_formula(random, 8, fairness=0.3)
        automaton = read(spot.translate(str(term), *kind).to_str("hoa", style))
        for lasso in (random_lasso(random) for _ in range(8)):
            assert accepts(automaton, *lasso) == holds_on(term, *lasso), (term, kind, lasso)


@pytest.mark.parametrize(
    "condition",
    ["t", "f", "co-Buchi", "Rabin 2", "Streett 2", "parity max odd 4", "random 4", "random 3 0.5"],
)
def test_any_acceptance_condition_keeps_the_language(spot, condition):
    for seed in range(15):
        spot.srand(seed)
        code = spot.acc_code(condition)
        random, sets = Random(seed), code.used_sets().max_set()
        lines = [f'HOA: v1 Start: 0 AP: 1 "a" Acceptance: {sets} {code} --BODY--']
        if seed % 2:
            lines[0] = lines[0].replace("(0)", "(!0)")
        for state in range(3):
            lines.append(f"State: {state}")
            for label in ("0", "!0", random.choice("0tf")):
                marks = " ".join(str(i) for i in range(sets) if random.random() < 0.4)
                lines.append(f"[{label}] {random.randrange(3)} {{{marks}}}")
        text = "\n".join([*lines, "--END--\n"])
        ours, theirs = read(text), spot.automaton(text)
        if ours.initial:
            assert spot.are_equivalent(to_spot(spot, ours), theirs), text
        else:
            assert theirs.is_empty()


def test_streett_condition_needs_no_copies():
    condition = "&".join(f"(Fin({i})|Inf({i + 1}))" for i in range(0, 80, 2))
    automaton = read(f"HOA: v1 Start: 0 Acceptance: 80 {condition} --BODY-- State: 0 0 --END--")
    assert (len(automaton.initial), len(automaton.acceptance.pairs)) == (1, 40)


@pytest.mark.parametrize(
    ("cycle", "accepted"), [([""], True), (["b"], True), (["", "b"], False), (["ab"], False)]
)
def test_aliases_comments_and_implicit_labels_mix(cycle, accepted):
    for text in (EVERYTHING, 'HOA: v1 AP: 1 "x" --ABORT--\n' + EVERYTHING):
        assert accepts(read(text), [], list(map(set, cycle))) == accepted


def test_only_an_accepting_loop_on_every_letter_is_universal():
    body = "State: 0 [t] 0 {0}  State: 1 [t] 1  State: 2 [0] 2 {0}  State: 3 [t] 1 {0} [f] 3"
    starts = "Start: 0 Start: 1 Start: 2 Start: 3"
    automaton = read(f'HOA: v1 {starts} AP: 1 "a" Acceptance: 1 Inf(0) --BODY-- {body} --END--')
    assert list(map(automaton.is_universal, automaton.initial)) == [True, False, False, False]
    assert list(automaton.any_step(3)) == [(1, 1)]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("v1", "v2", "the version 'v1'"),
        ("Start: 2", "Start: 0 & 2", "alternating"),
        ("Start: 2", "Start: 7", "no state 7"),
        ("Start: 2", "Start: 2 States: 2", "too high"),
        ("Start: 2", "Strat: 2", "did you mean 'Start:'"),
        ("Start: 2", "start: 2", "would be ignored"),
        ("Start: 0   Start: 2", "", "no initial state"),
        ('2 "a" "b"', '3 "a" "b"', "announces 3"),
        ('"a" "b"', '"a" "a"', "listed twice"),
        ('"a" "b"', '"a" "bb"', "no proposition 'bb'"),
        ("[@neither]", "[@niether]", "did you mean '@neither'"),
        ("[@neither]", "[2]", "too high"),
        ("[@neither]", "[(0]", "expected '&'"),
        ("{0 1}", "{0 2}", "too high"),
        ("{0 1} 1", "{0 1}", "needs 2.2 edges"),
        ("{0 1} 1", "{0 1} [t] 1", "mixes"),
        ("State: [f] 1", "State: [f] 0", "defined twice"),
        ("Acceptance:", "x:", "no 'Acceptance:'"),
        ("\n--END--", "", "cut short"),
        ("\n--END--", "--END-- HOA: v1", "one automaton"),
        ("\n--END--", "--ABORT--", "aborted"),
    ],
)
def test_fault_is_named(old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(EVERYTHING.replace(old, new))


def test_condition_with_too_many_disjuncts_is_refused():
    condition = "&".join(f"(Fin({i})|Fin({i + 1}))" for i in range(0, 60, 2))
    with pytest.raises(InputError, match="too large"):
        read(f"HOA: v1 Start: 0 Acceptance: 60 {condition} --BODY-- State: 0 0 --END--")


def test_label_nests_to_any_depth():
    label = "!(0 & " * 5001 + "t" + ")" * 5001
    automaton = read(
        f'HOA: v1 Start: 0 AP: 1 "a" Acceptance: 0 t --BODY-- State: 0 [{label}] 0 --END--'
    )
    assert [len(automaton.step(0, letter)) for letter in (0, 1)] == [1, 0]


def test_every_truncation_is_refused_and_no_mutation_crashes():
    for end in range(len(EVERYTHING.rstrip())):
        with pytest.raises(InputError):
            read(EVERYTHING[:end])
    random, refused = Random(1), 0
    for _ in range(3000):
        at = random.randrange(len(EVERYTHING))
        patch = random.choice([*'[]{}()!&|"@019 t:', "", "9" * 5000, "/*"])
        try:
            read(EVERYTHING[:at] + patch + EVERYTHING[at + random.randint(0, 3) :])
        except InputError:
            refused += 1
    assert 500 < refused < 3000


def test_checking_against_spots_automaton_gives_the_formulas_verdict(spot, tmp_path):
    random, verdicts = Random(2), set()
    model, negated = tmp_path / "m.txt", tmp_path / "n.hoa"
    for kind in KINDS * 20:
        lines = [
            f"s{i}: {' '.join(random.sample('abc', 2))} -> s{(i + 1) % 4} s{random.randrange(4)}"
            for i in range(4)
        ]
        model.write_text("\n".join(["init s0", "atoms a b c", *lines]))
        formula = str(random_formula(random, 7, fairness=0.4))
        negated.write_text(spot.translate(f"!({formula})", *kind).to_str("hoa"))
        verdict = lazymc.check(model, lazymc.NegatedAutomaton(str(negated))).verdict
        assert verdict == lazymc.check(model, formula).verdict, (formula, kind)
        verdicts.add(verdict)
    assert verdicts == {"holds", "violated"}
