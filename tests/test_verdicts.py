"""Inputs that invite a wrong "holds", each with the verdict that is right."""

import json

import pytest

import lazymc
from lazymc import Named
from lazymc.checker import attempt
from tests.cli.command import run, saved
from tests.promela.twins import model_of


@pytest.fixture
def check(tmp_path):
    def verdicts(text, *asked, **options):
        results = lazymc.check_all(saved(tmp_path, "m.pml", text), asked, **options)
        return " ".join(result.verdict for result in results)

    return verdicts


MACRO_TWICE = """mtype = { idle, busy, failed, done };
mtype st = idle;
init { st = busy; st = failed }
#define failed (st == failed)
ltl p { [] !failed }
never n { do :: failed -> break :: else od }
"""
LATER_MACRO = """byte x, y; init { x = 1 }
ltl p { [] (x == 0) }
never n { do :: x -> break :: else od }
#define x y
"""


@pytest.mark.parametrize("asked", [Named("p"), Named("n"), "G !failed", 'G !"failed"'])
def test_a_macro_is_expanded_once(check, asked):
    assert check(MACRO_TWICE, asked) == "violated"


def test_a_macro_in_an_automaton_is_expanded_once(check, tmp_path):
    text = """HOA: v1 Start: 0 AP: 1 "failed" Acceptance: 1 Inf(0) --BODY--
        State: 0 [t] 0 [0] 1 State: 1 [t] 1 {0} --END--"""
    automaton = lazymc.NegatedAutomaton(saved(tmp_path, "a.hoa", text))
    assert check(MACRO_TWICE, automaton) == "violated"


def test_a_later_macro_reaches_the_command_line_but_no_earlier_claim(check):
    assert check(LATER_MACRO, Named("p"), Named("n"), "G (x == 0)") == "violated violated holds"


def test_a_later_macro_does_not_take_an_operator_from_an_ltl_block(check):
    assert check("bit p; init { p = 1 } ltl q { Gp }\n#define Gp true\n", Named("q")) == "violated"


@pytest.mark.parametrize("shadow", ["#define np_ 0\n", "bit np_;"])
def test_non_progress_does_not_read_the_models_names(check, shadow):
    text = shadow + "bit x; init { do :: x = 1 - x od }"
    assert check(text, Named("non-progress")) == "violated"


def test_acceptance_does_not_read_the_models_names(check):
    text = "bit _accepting, x; init { accept: do :: x = 1 - x od }"
    assert check(text, Named("acceptance")) == "violated"


@pytest.mark.parametrize("others", ["", ", k = 7"])
def test_a_claim_reads_its_own_variable(check, others):
    text = f"""byte x{others}; active proctype P() {{ x = 1 }}
        never {{ byte k = 1; do :: x == k -> break :: true od }}"""
    assert check(text, Named("never")) == "violated"


def test_a_claim_matches_a_message_with_its_own_variable(check):
    text = """chan c = [1] of { byte }; init { c!2 }
        never { byte k = 2; do :: c?[eval(k)] -> break :: else od }"""
    assert check(text, Named("never")) == "violated"


@pytest.mark.parametrize("own", ["byte k = x + 1; x == k", "byte k[2] = 1; x == k[x]"])
def test_a_claims_variable_that_is_no_constant_is_refused(check, own):
    with pytest.raises(lazymc.InputError, match="own variables"):
        check(f"byte x; init {{ x = 1 }} never {{ {own} }}", Named("never"))


LABEL_ON_GOTO = """byte x;
active proctype P() {
  { x = 1; L: goto out } unless { x == 1 -> x = 0 };
out: assert(x == 0)
}"""


@pytest.mark.parametrize(
    "asked",
    [
        [Named("assertions"), "F P@L"],
        ["F P@L", Named("assertions"), Named("deadlock")],
        ["G !P@L", "F G (x == 0)", "X (x == 1) & X X (x == 1)"],
    ],
)
def test_a_verdict_is_the_same_alone_and_beside_others(check, asked):
    alone = " ".join(check(LABEL_ON_GOTO, each) for each in asked)
    assert "violated" in alone
    assert check(LABEL_ON_GOTO, *asked) == alone


def test_a_result_has_only_its_own_warnings_and_variables(tmp_path):
    path = saved(tmp_path, "m.pml", "byte x; init { x = 1; assert(_pid) }")
    (alone,) = lazymc.check_all(path, [Named("assertions")])
    _, beside = lazymc.check_all(path, ["G (_last == _pid)", Named("assertions")])
    assert (beside.warnings, beside.counterexample) == (alone.warnings, alone.counterexample)


def test_a_guide_reads_a_pattern_after_the_sender_has_moved(check):
    text = """chan c = [0] of { bit };
        bit bad; byte n;
        active proctype S()   { n == 100; c!1; sent: false }
        active proctype R()   { c?eval(S[0]@sent); bad = 1 }
        active proctype Pad() { do :: n < 100 -> n++ od }"""
    assert check(text, "G !bad") == "violated"


FAULTS = {
    "G (sum / count <= 2)": """byte sum = 4, count = 2, n;
        active proctype P() { do :: n < 50 -> n++ :: n == 50 -> count = 0 od }""",
    "F done": """byte a[2], i; bit done;
        active proctype P() { do :: i < 40 -> i++ :: else -> break od; a[i] = 1; done = 1 }""",
    "G m < 100": """byte a[2]; byte i = 2; byte m; short u, v;
        active proctype P() {
          if
          :: skip; do :: d_step { u < 300; u++ } :: d_step { v < 300; v++ } od
          :: u = 1; a[i] = 1
          fi
        }
        active proctype M() { do :: d_step { u == 9999 && m < 60; m++ } od }""",
    "G x < 2": "bit x; proctype P() { end: false } init { do :: run P() od }",
}
FLAGS = [{}, {"threads": 2}, {"order": "bfs"}, {"order": "random"}, {"seed": 3}, {"prune": False}]


@pytest.mark.parametrize("options", FLAGS, ids=str)
@pytest.mark.parametrize("formula", FAULTS)
def test_pruning_hides_no_fault(check, formula, options):
    assert check(FAULTS[formula], formula, **options) == "unknown"


HUGE = """byte a[3], i, j; int n; bit on, off;
active proctype Lamp() { do :: on = 1; on = 0; off = 1; off = 0 od }
active proctype Index() { do :: d_step { i = (i + 1) % 3; j = i }; a[i - j] = 1 od }
active proctype Clock() { do :: n++ :: n == 5 od }
"""


@pytest.mark.parametrize("options", FLAGS[:-1], ids=str)
def test_a_proof_that_passes_over_a_possible_fault_names_it(tmp_path, monkeypatch, options):
    monkeypatch.setattr(attempt, "_CONFIRMING_STATES", 1000)
    result = lazymc.check(saved(tmp_path, "m.pml", HUGE), "G !(on & off)", **options)
    assert result.verdict == "holds"
    assert [(each.line, each.text) for each in result.uncleared] == [(3, "a[i - j] = 1")]
    assert "m.pml:3: a[i - j] = 1" in result.warnings[0]


@pytest.mark.parametrize("budget", [1, 30])
@pytest.mark.parametrize("formula", FAULTS)
def test_a_search_past_the_optimistic_budget_hides_no_fault(check, monkeypatch, formula, budget):
    monkeypatch.setattr(attempt, "_OPTIMISTIC_STATES", budget)
    monkeypatch.setattr(attempt, "_CONFIRMING_STATES", 1)
    assert check(FAULTS[formula], formula) == "unknown"


def test_pruning_by_the_automaton_alone_is_not_silent_either(tmp_path, monkeypatch):
    monkeypatch.setattr(attempt, "_CONFIRMING_STATES", 1000)
    path = saved(tmp_path, "m.pml", HUGE + "never { do :: i < 3 od }")
    result = lazymc.check(path, property="never")
    assert result.verdict == "holds"
    assert "a[i - j] = 1" in result.warnings[0]


def test_the_command_names_what_was_not_cleared(tmp_path):
    path = saved(tmp_path, "m.pml", HUGE)
    assert "m.pml:3: a[i - j] = 1" in run("check", path, "G !(on & off)").out
    (result,) = json.loads(run("check", path, "G !(on & off)", "--json").out)["results"]
    assert [each["line"] for each in result["uncleared"]] == [3]


def test_a_proof_of_a_small_model_rules_the_fault_out(tmp_path):
    path = saved(tmp_path, "m.pml", HUGE.replace("int n", "byte n"))
    result = lazymc.check(path, "G !(on & off)")
    assert result.stats.pruned_states
    assert result.verdict == "holds" and "run-time fault" not in " ".join(result.warnings)


def test_a_limit_names_the_atom_that_prevented_pruning(tmp_path):
    path = saved(tmp_path, "m.pml", HUGE)
    result = lazymc.check(path, "G (a[i - j] < 2)", max_states=5000)
    assert result.verdict == "unknown"
    assert "the atom a[i - j] < 2" in result.warnings[0]


TICK = """mtype = { low }; byte n, m
#define TOP 4
#define now n
#define same (next(n) == n)
active proctype tick() { do :: n = (n + 1) % 4 od }
"""


@pytest.mark.parametrize(
    "formula",
    [
        *("next(n) == n", "X(n) != m + 1", "!X X(n) - m", "X n > n", "Xn == n + 1", "○(n) = n"),
        *("same", "X n == now", "next n - n == 0", "X -(n) == -n"),
    ],
)
def test_a_value_in_the_next_state_is_refused(check, formula):
    with pytest.raises(lazymc.InputError, match=r"next state|cannot assign"):
        check(TICK, f"G ({formula})")


def test_a_value_in_the_next_state_is_refused_in_an_ltl_block(check):
    with pytest.raises(lazymc.InputError, match="next state"):
        check(TICK + "ltl p { [] (next(n) == n) }", Named("p"))


@pytest.mark.parametrize(
    "formula",
    [
        "next(n) < TOP",
        "X(n) != low + 4",
        "X (n == n)",
        "X n >= m",
        "X n * n < 10",
        "X 0 <= m + 0",
        "X (TOP) > n",
    ],
)
def test_a_comparison_within_the_next_state_is_read(check, formula):
    assert check(TICK, f"G ({formula})") == "holds"


BLINK = "byte x; init { do :: x = 1 - x od }\n"


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("do :: atomic { x != 5; accept: x != 6 }; x < 2 od", "holds"),
        ("L: atomic { x != 5; accept: goto L }", "holds"),
        ("do :: atomic { x != 5; x != 6 }; accept: skip od", "violated"),
        ("do :: accept: atomic { x != 5; x != 6 } od", "violated"),
        ("L: atomic { x != 5; goto accept }; accept: atomic { x < 2; goto L }", "violated"),
    ],
)
def test_an_accept_label_of_a_claim_counts_only_outside_atomic(check, claim, verdict):
    assert check(BLINK + f"never {{ {claim} }}", Named("never")) == verdict


def test_a_claim_that_loops_inside_atomic_is_refused(check):
    with pytest.raises(lazymc.InputError, match="loops inside"):
        check(BLINK + "never { atomic { x == 0; accept: do :: x < 3 od } }", Named("never"))


@pytest.mark.parametrize("keyword", ["trace", "notrace"])
def test_an_event_trace_leaves_the_model_undecided(tmp_path, keyword):
    text = f"""chan c = [1] of {{ byte }}
        active proctype P() {{ c!1; c!2 }}
        active proctype Q() {{ byte x; c?x; c?x }}
        {keyword} {{ c!2 }}"""
    done = run("check", saved(tmp_path, "m.pml", text))
    assert done.status == 3
    assert f"unknown: {keyword}" in done.out


@pytest.mark.parametrize(
    ("body", "words", "steps"),
    [("", "255 processes", 256), ("chan c[100] = [1] of { bit };", "255 channels", 4)],
)
def test_too_many_processes_or_channels_are_a_fault_with_a_trace(tmp_path, body, words, steps):
    text = f"proctype worker() {{ {body} end: false }} init {{ do :: run worker() od }}"
    result = lazymc.check(saved(tmp_path, "m.pml", text), property="assertions")
    assert words in result.counterexample.problem
    assert len(result.counterexample.prefix) == steps


@pytest.mark.parametrize("call", ["bump() y++", "bump() bump() y = 2", "y = one() x++"])
def test_a_call_of_an_inline_needs_no_separator(check, call):
    text = f"""byte x, y; inline bump() {{ x++ }} inline one() {{ return 1 }}
        init {{ {call}; assert(x == y) }}"""
    assert check(text) == "holds holds"


@pytest.mark.parametrize(("sent", "verdict"), [(2, "holds"), (3, "violated")])
def test_eval_of_a_structure_matches_each_field(check, sent, verdict):
    text = f"""typedef Pair {{ byte a = 1; byte b = 2 }}; Pair p; chan c = [1] of {{ Pair }};
        init {{ c!1,{sent}; c?eval(p) }}"""
    assert check(text, Named("deadlock")) == verdict


def test_a_d_step_that_may_open_with_a_rendezvous_has_no_fault(check):
    text = "chan c = [0] of { bit }; bit x; init { d_step { if :: x = 1 :: c?1 fi } }"
    assert check(text) == "holds violated"


SPAWNS_ITSELF = "byte a[5]; proctype W() { a[_pid] = 1; if :: _pid < 5 -> run W() :: else fi }"
SPAWNS_FOR_EVER = "proctype W() { end: false }"


@pytest.mark.parametrize(
    ("workers", "start"), [(SPAWNS_ITSELF, "run W()"), (SPAWNS_FOR_EVER, "do :: run W() od")]
)
def test_fault_of_an_unforeseen_process_is_not_reduced_away(workers, start):
    model = model_of(f"""bit p = 1; {workers}
        init {{ byte k; k = 1; k = 2; k = 3; p = 0; {start} }}
        never n {{ p; p; p; p; do :: true od }}""")
    assert lazymc.check(model, Named("n")).verdict == "unknown"


def test_pruning_warns_of_processes_that_were_not_analysed():
    model = model_of(f"""byte s, x, y, z; {SPAWNS_ITSELF}
        init {{
            s = 1
            do :: x < 80 -> x++ :: y < 80 -> y++ :: z < 80 -> z++ :: x + y + z == 240 -> break od
            run W(); s = 2
        }}
        never n {{ do :: s != 3 od }}""")
    result = lazymc.check(model, Named("n"))
    assert result.verdict == "holds"
    assert "run W()" in result.warnings[0]


@pytest.mark.parametrize("fair", ["weak", "strong"])
def test_process_whose_atomic_sequence_never_ends_counts_as_enabled(fair):
    model = model_of("""bit x
        active proctype P() { atomic { do :: skip od } }
        active proctype Q() { do :: x = 1 - x od }""")
    result = lazymc.check(model, "F G x", fair=fair)
    assert (result.verdict, "for ever" in result.reason) == ("unknown", True)
