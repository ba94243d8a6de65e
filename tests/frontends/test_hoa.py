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


ALWAYS, NEVER = hoa("State: 0 [0] 0", atoms="a"), hoa("State: 0 [!0] 0", atoms="a")
ABORTED = "HOA: v1 /* --END-- */ Start: 0 --ABORT--\n"


def as_model(text, folder):
    return check(text, "G a").verdict


def as_automaton(text, folder):
    (folder / "m.txt").write_text("init s\natoms a\ns: -> s")
    (folder / "a.hoa").write_text(text)
    return lazymc.check(folder / "m.txt", automaton=folder / "a.hoa").verdict


# In both roles the verdict is `holds` if every word of the file is `a` for ever.
READABLE = {
    "aborted before": (ABORTED * 2 + NEVER, "violated"),
    "aborted after": (NEVER + ABORTED, "violated"),
    "aborted in the body": (NEVER.replace("--END--", "--ABORT--") + ALWAYS, "holds"),
    "abort in a name": (ALWAYS.replace("Start", "properties: foo--ABORT-- Start"), "holds"),
    "abort in an alias": (
        NEVER.replace("Start", "Alias: @x--ABORT-- 0 Start").replace("!0", "!@x--ABORT--"),
        "violated",
    ),
    "abort in a string": (NEVER.replace("Start", 'name: " --ABORT-- " Start'), "violated"),
    "abort in a comment": (NEVER + "/* --ABORT-- */", "violated"),
    "end in a name": ("HOA: v1 properties: x--END-- --ABORT-- " + ALWAYS, "holds"),
    "mixed labels": (hoa("State: [0] 0 0 1  State: 1 [0] 0 [!0] 2  State: 2", atoms="a"), "holds"),
    "mixed with implicit": (hoa("State: [0] 0 0 1  State: 1 2 0  State: 2", atoms="a"), "holds"),
    "unlabelled dead end": (hoa("State: [!0] 0 0 1  State: 1", atoms="a"), "violated"),
}


@pytest.mark.parametrize("role", [as_model, as_automaton])
@pytest.mark.parametrize("case", READABLE)
def test_aborts_and_mixed_labels_are_read_as_the_format_says(role, case, tmp_path):
    text, verdict = READABLE[case]
    assert role(text, tmp_path) == verdict


@pytest.mark.parametrize("case", READABLE)
def test_spot_reads_aborts_and_mixed_labels_alike(spot, case):
    text, verdict = READABLE[case]
    (automaton,) = spot.automata(text + "\n")
    assert automaton.intersects(spot.translate("F !a")) == (verdict == "violated")


@pytest.mark.parametrize("role", [as_model, as_automaton])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (NEVER + ABORTED + ALWAYS, "more after '--END--'"),
        (ABORTED + NEVER + ABORTED * 2 + ALWAYS, "more after '--END--'"),
        (NEVER + "/* */ --ABORT--\n" + ALWAYS, "follows a finished automaton"),
        ("HOA: v1 properties: foo--ABORT-- " + ALWAYS, "'HOA:' is not known"),
        (ALWAYS.replace("AP", 'name: "x" Start : 1 AP'), "found ':'"),
        (ALWAYS.replace("Start", 'name: "x" // Start'), "found '/'"),
        (hoa("State: [0] 0 00", atoms="a"), "cannot start with 0"),
    ],
    ids=lambda value: "" if "--BODY--" in value else value,
)
def test_no_part_of_a_file_is_dropped_in_silence(role, text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        role(text, tmp_path)
