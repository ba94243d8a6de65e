"""Hand-made nets: each technique where nothing else will do, and the limits of a marking."""

import json

import pytest

import lazymc
from lazymc.load import load_text
from lazymc.petri.conditions import at_least
from lazymc.petri.reasoning.state_equation import StateEquation
from tests.cli.command import run
from tests.petri.nets import net, pnml

# Far too many markings to visit, which also keep every formula from being settled by a deadlock.
NOISE = {"x": 10**6, "y": 0, "z": 0}, "xy: x -> y", "yz: y -> z", "zx: z -> x"


def noisy(marking, *rules):
    return net(marking | NOISE[0], *rules, *NOISE[1:])


def proved_by_the_guide(model, formula):
    result = lazymc.check(model, formula, max_states=20_000, reduce=False)
    return result and result.stats.guides[-1].proves


LOCK = "take1: idle1 lock -> in1", "drop1: in1 -> idle1 lock"
LOCK += "take2: idle2 lock -> in2", "drop2: in2 -> idle2 lock"


@pytest.mark.parametrize(
    "formula",
    [
        "G (in1 + in2 <= 1)",
        "G (in1 -> X !in2)",
        "G (fireable(drop1) -> !fireable(take2))",
    ],
)
def test_the_state_equation_rules_out_letters_and_steps(formula):
    assert proved_by_the_guide(noisy({"idle1": 1, "idle2": 1, "lock": 1}, *LOCK), formula)


def test_a_trap_rules_out_what_the_state_equation_allows():
    rules = "enter1: a1 n2 -> c1 n2", "enter2: a2 n1 -> c2 n1", "ask1: n1 -> a1", "ask2: n2 -> a2"
    model = noisy({"n1": 1, "n2": 1}, *rules, "leave1: c1 -> n1", "leave2: c2 -> n2")
    assert proved_by_the_guide(model, "G !(c1 & c2)")


def test_steps_that_use_tokens_up_do_not_recur():
    model = net(
        {"a": 10**6, "b": 10**6}, "s: a -> c", "t: b -> d", "u: c d -> 2*e", "v: 3*e -> a b"
    )
    assert proved_by_the_guide(model, "F G !fireable(u)")


def test_a_wrong_certificate_is_not_believed():
    equation = StateEquation(net({"a": 1}, "t: a -> 2*b").net)
    assert equation.solve([at_least([(1, 1)], 3)]) == {at_least([(1, 1)], 3)}
    assert equation._certified({0: -2, 1: -1, 2: 1})
    assert equation._certified({0: -1, 1: -1, 2: 1}) is None


def test_the_state_equation_rules_out_a_deadlock():
    assert lazymc.check(net({"a": 1}, "t: a -> 2*a"), property="deadlock", max_states=20_000)


def test_an_exception_in_the_solver_leaves_no_transition_dead(monkeypatch):
    equation = StateEquation(net({"on": 1}, "count: on -> on c", "go: 50*c -> bad").net)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(equation, "solve", lambda *arguments: 1 // 0)
        equation.proves_dead(1)
    assert not isinstance(equation.solve([at_least([(2, 1)], 1)]), frozenset)


def test_stubborn_sets_leave_out_the_interleavings_of_independent_processes():
    rules = [f"t{k}_{step}: p{k}_{step} -> p{k}_{step + 1}" for k in range(40) for step in range(3)]
    model = net({f"p{k}_0": 1 for k in range(40)}, *rules)
    result = lazymc.check(model, "X X F (p0_3 & p1_3)", prune=False, max_states=200_000)
    assert (result.verdict, result.stats.reduction) == ("holds", "on: stubborn sets, after step 2")


def test_a_place_that_only_counts_is_sliced_away():
    model = net({"a": 1}, "t: a -> b log", "u: b -> a")
    assert lazymc.check(model, "G F a", prune=False).stats.slicing == "on: left out log"
    assert "each round of the loop also changes log" in lazymc.check(model, "F G a").warnings[0]


def test_an_unbounded_net_has_violations_and_proofs_but_no_count():
    model = net({"a": 1}, "make: a -> a b", "use: b -> c", "undo: c -> b")
    assert not lazymc.check(model, "G (b + c < 5000)")
    assert lazymc.check(model, "G (a == 1)")
    assert lazymc.explore(model, max_states=5000).reason


def test_token_counts_never_wrap():
    model = net({"a": 2**32 - 1, "go": 3}, "t: go -> a")
    assert lazymc.check(model, f"G a >= {2**32 - 1} & F a == {2**32 + 2}")
    model = net({"a": 2**62 - 2, "go": 3}, "t: go -> a")
    assert (
        lazymc.check(model, "G a > 1", prune=False).reason
        == "a place would have 2^62 tokens or more"
    )


def test_a_net_may_have_100_000_transitions():
    size = 317
    arcs = {f"t{a}_{b}": ({f"p{a}": 1}, {f"p{b}": 1}) for a in range(size) for b in range(size)}
    found = lazymc.explore(load_text(pnml({"p0": 1}, arcs), "n.pnml"))
    assert (found.states, found.transitions) == (size, size**2)


def test_a_trace_shows_the_firings():
    result = lazymc.check(net({"a": 2}, "t: a -> 3*b"), property="deadlock")
    assert str(result).split("\n")[2:5] == [
        "    0     a=2",
        "    1  t  a=1, b=3",
        "    2  t  a=0, b=6",
    ]


def test_the_commands_take_a_net(models, tmp_path):
    path = models / "workshop.pnml"
    assert "take_saw" in run("simulate", path, "--steps", "20").out
    assert run("check", path, "--report", tmp_path / "report.html").status == 1
    assert "take_saw" in (tmp_path / "report.html").read_text()


def corpus_rows(corpus):
    return [json.loads(line) for line in (corpus / "petri/expected.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("most", [100_000, pytest.param(20_000_000, marks=pytest.mark.sweep)])
def test_explore_gives_the_contests_counts(corpus, most):
    rows = [row for row in corpus_rows(corpus) if int(row.get("states") or most + 1) <= most]
    assert len(rows) > 15
    for row in rows:
        found = lazymc.explore(corpus / "petri" / row["instance"] / "model.pnml")
        assert (found.states, bool(found.deadlocks)) == (int(row["states"]), row["deadlock"]), row
    print(len(rows))


def test_the_verdicts_on_small_nets_are_the_contests(corpus):
    for row in [row for row in corpus_rows(corpus) if int(row.get("states") or 5001) <= 5000]:
        folder = corpus / "petri" / row["instance"]
        for examination in ("LTLCardinality", "LTLFireability"):
            formulas = lazymc.formulas_in(folder / f"{examination}.xml")
            results = lazymc.check_all(folder / "model.pnml", formulas)
            assert [result.verdict for result in results] == row[examination], row["instance"]


@pytest.mark.parametrize("number", [3, 10])
def test_two_recorded_verdicts_have_short_counterexamples(corpus, number):
    folder = corpus / "petri" / "GPPP-PT-C0010N1000000000"
    formula = lazymc.formulas_in(folder / "LTLFireability.xml")[number]
    (result,) = lazymc.check_all(folder / "model.pnml", [formula], shortest=True)
    assert len(result.counterexample.prefix) + len(result.counterexample.cycle) <= 13
    assert lazymc.replay(folder / "model.pnml", result)
