from random import Random

import pytest

import lazymc
from lazymc.errors import InputError
from lazymc.frontends.hoa import read_hoa_model
from tests.ltl.formulas import random_formula


def hoa(body, acceptance="0 t", atoms="ab"):
    names = " ".join(f'"{name}"' for name in atoms)
    header = f"HOA: v1\nStart: 0\nAP: {len(atoms)} {names}\nAcceptance: {acceptance}\n"
    return f"{header}--BODY--\n{body}\n--END--\n"


def check(text, formula):
    return lazymc.check(read_hoa_model(text, "m.hoa"), formula)


def random_kripke(random):
    def sets():
        return "{" + " ".join(i for i in "01" if random.random() < 0.4) + "}"

    lines = []
    for state in range(4):
        label = "&".join(random.choice([f"{i}", f"!{i}"] * 3 + ["t"]) for i in range(3))
        lines.append(f"State: [{label}] {state} {sets()}")
        lines += [f"{target} {sets()}" for target in random.sample(range(4), random.randint(1, 2))]
    return hoa("\n".join(lines), random.choice(["2 t", "2 Inf(1)", "2 Inf(0)&Inf(!1)"]), "abc")


def test_verdicts_on_fair_kripke_structures_are_spots(spot):
    random, verdicts = Random(1), []
    for _ in range(250):
        text, formula = random_kripke(random), str(random_formula(random, 7))
        violated = spot.automaton(text).intersects(spot.translate(f"!({formula})"))
        verdicts.append(check(text, formula).verdict)
        assert verdicts[-1] == ("violated" if violated else "holds"), (text, formula)
    assert 50 < verdicts.count("holds") < 200


@pytest.mark.parametrize("style", ["", "i", "k", "l", "m", "s", "t", "v", "b"])
def test_automaton_in_each_style_of_spots_is_a_model_of_its_language(spot, style):
    random = Random(style)
    for _ in range(20):
        system, formula = (str(random_formula(random, 6, "ab")) for _ in range(2))
        automaton = spot.translate(system, random.choice(["tgba", "ba", "complete"]))
        for name in "ab":
            automaton.register_ap(name)
        if not automaton.is_empty():
            verdict = check(automaton.to_str("hoa", style), formula).verdict
            assert (verdict == "holds") == spot.contains(formula, system), (system, formula)


def test_open_proposition_takes_a_fresh_value_at_each_visit():
    text = hoa('State: [0] 0 "only" 0')
    assert check(text, "G a").verdict == "holds"
    run = check(text, "F G b | F G !b").counterexample
    assert {step.state for step in run.cycle} == {"only {a}", "only {a, b}"}
    assert "leaves open" in read_hoa_model(text, "m.hoa").notes[0]


def test_labelled_state_without_successors_repeats():
    text = hoa("State: [!0&!1] 0 1  State: [0&!1] 1")
    assert [check(text, f).verdict for f in ("X G a", "G F !a")] == ["holds", "violated"]


def test_run_with_no_letter_to_read_does_not_count():
    text = hoa("State: 0 [0&1] 0 [!0&1] 1  State: 1 [0&!1] 2  State: 2")
    assert check(text, "G (a & b)").verdict == "holds"
    assert "do not count" in read_hoa_model(text, "m.hoa").notes[0]


def test_states_with_one_name_are_told_apart():
    run = check(hoa('State: [0&1] 0 "s" 1  State: [!0&1] 1 "s" 0'), "F G a").counterexample
    assert {step.state for step in run.cycle} == {"s #0", "s #1"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (hoa("State: [t] 0 0", "1 Fin(0)"), "generalised Büchi"),
        (hoa("State: [t] 0 0", "0 f"), "generalised Büchi"),
        (hoa("State: [t] 0 1  State: 1"), "state 1 has no label"),
        (hoa("State: [0&!0] 0 0"), "no run"),
        (hoa("State: [t] 0 0").replace("Start: 0", ""), "no initial state"),
        (hoa("State: [t] 0 0", atoms=[f"p{i}" for i in range(40)]), "leave so much open"),
    ],
    ids=lambda value: "" if "HOA" in value else value,
)
def test_what_is_no_model_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_hoa_model(text, "m.hoa")
