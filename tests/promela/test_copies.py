"""Proctypes that are copies of one another are permuted, and only where that is sound."""

from collections import Counter
from random import Random

import pytest

import lazymc
from lazymc import Named
from lazymc.report.statistics import comparison_lines
from lazymc.results import Comparison
from tests.promela.twins import model_of

LOCK = """
{start} proctype P_{k}() {{
    do
    :: d_step {{ owner == 0; wants[{k}] = 1; owner = {k} + 1 }}
cs:    owner == {k} + 1
       d_step {{ wants[{k}] = 0; owner = 0 }}
    :: owner == 99 -> skip
    od
}}"""


def lock(count, *, by_run=False, body=LOCK):
    copies = [body.format(k=k, start="" if by_run else "active") for k in range(count)]
    runs = "; ".join(f"run P_{k}()" for k in range(count))
    init = f"init {{ atomic {{ {runs} }} }}" * by_run
    return model_of(f"byte owner; bit wants[{count}];{''.join(copies)}\n{init}")


def exclusion(count):
    return f"G ({' + '.join(f'(P_{k}@cs)' for k in range(count))} <= 1)"


@pytest.mark.parametrize("by_run", [False, True])
def test_copies_are_one_group(by_run):
    model = lock(6, by_run=by_run)
    result = lazymc.check(model, exclusion(6))
    plain = lazymc.check(model, exclusion(6), symmetry=False)
    assert (result.verdict, plain.verdict) == ("holds", "holds")
    assert result.stats.symmetry == "on: 6 × P_0"
    assert 2 * result.stats.product_states < plain.stats.product_states


@pytest.mark.parametrize("by_run", [False, True])
def test_counterexample_names_the_proctypes_as_written(by_run):
    result = lazymc.check(lock(4, by_run=by_run), "G !(P_2@cs)")
    assert (result.verdict, result.stats.symmetry[:11]) == ("violated", "on: 3 × P_0")
    steps = (*result.counterexample.prefix, *result.counterexample.cycle)
    assert any(a.process.startswith("P_2[") for step in steps for a in step.actions)


def test_statement_that_no_copy_reaches_is_listed_for_each():
    result = lazymc.check(lock(3), Named("assertions"))
    assert result.stats.symmetry == "on: 3 × P_0"
    assert result.unreached == lazymc.check(lock(3), Named("assertions"), reduce=False).unreached
    assert {action.process for action in result.unreached} == {"P_0", "P_1", "P_2"}


def test_option_that_a_permutation_exchanges_is_not_called_unreached():
    model = model_of("""byte o = 9, n, m
        active [2] proctype P() { end: atomic { o == 9 -> o = _pid }; end2: false }
        active proctype M() {
            if
            :: d_step { o == 0
                        n = m }
            :: d_step { o == 1
                        n = m }
            fi
            m++; assert(n == 0)
        }""")
    result = lazymc.check(model, Named("assertions"))
    assert result.stats.symmetry == "on: 2 × P"
    assert [action.text for action in result.unreached] == ["false"]


def test_start_up_that_waits_is_named():
    model = model_of("""byte done; proctype Check() { skip } proctype P() { done++; end: false }
        init { atomic { run P(); run P() }; done == 2; run Check() }""")
    assert "in: done == 2" in lazymc.check(model, Named("deadlock")).stats.symmetry


def test_run_that_only_a_later_copy_reaches_starts_the_merged_proctype():
    model = model_of("""bit f[2]
        proctype W0() { f[0] = 1; assert(f[0] == 0) }
        proctype W1() { f[1] = 1; assert(f[1] == 0) }
        active proctype M0() { if :: 0 -> run W1() :: else fi }
        active proctype M1() { if :: 1 -> run W1() :: else fi }""")
    assert lazymc.check(model, Named("assertions")).verdict == "violated"


def test_comparison_measures_what_symmetry_saved():
    model = lock(4)
    result = lazymc.check(model, exclusion(4), compare=True)
    plain = lazymc.check(model, exclusion(4), symmetry=False).stats.product_states
    assert Comparison("symmetry", plain, True) in result.unreduced
    assert f"without symmetry: {plain} states, " in " ".join(comparison_lines(result))


def test_copies_differ_in_their_pc_values():
    text = "".join(f"active proctype P_{k}() {{ do :: a[{k}] = 1 - a[{k}] od }}" for k in range(3))
    result = lazymc.check(model_of("bit a[3];" + text), "G (pc_value(0) < 9)")
    assert (result.verdict, result.stats.symmetry[:3]) == ("holds", "off")


def test_label_of_a_copy_whose_pid_varies_is_not_tied_to_one_pid():
    model = model_of("""bit go; proctype A() { cs: go } proctype B() { cs: go }
        init { atomic { if :: run A(); run B() :: run B(); run B() fi } }""")
    assert lazymc.check(model, "F (A@cs)").verdict == "violated"
    assert lazymc.check(model, "F (B@cs)").verdict == "holds"


GUARDS = ["owner == 0", "owner == K + 1", "owner != K + 1", "n < 2", "up[K]", "!up[K]", "true"]
GUARDS += ["c!K + 1", "c?owner", "c?eval(K + 1)", "k"]
EFFECTS = ["owner = K + 1", "owner = 0", "n = (n + 1) % 3", "up[K] = 1 - up[K]", "k = 1 - k"]
EFFECTS += ["assert(n < 2)", "d_step { up[0] = 0; up[1] = 0; up[2] = 0 }"]
EFFECTS += ["d_step { up[0] = up[1]; up[1] = up[2]; up[2] = up[0] }", "n = K % 2"]
ATOMS = [
    "n == 2",
    "owner == 0",
    "owner == 2",
    "up[1]",
    "P_1@cs",
    "(P_0@cs) + (P_1@cs) + (P_2@cs) > 1",
]
FORMULAS = ["G !({})", "G F ({})", "F G ({})", "G (({}) -> F ({}))"]


def program(random):
    def option():
        step = f"{random.choice(GUARDS)} -> {random.choice(EFFECTS)}"
        return random.choice([step, f"atomic {{ {step} }}"])

    body = f"bit k; do :: {option()}; cs: {option()} :: {option()} :: k -> break od"
    bodies = [body.replace("K", str(k)) for k in range(3)]
    if random.random() < 0.3:
        # One small change, after which this one is still a copy but no longer interchangeable.
        bodies[2] = bodies[2].replace(
            *random.choice([("< 2", "< 1"), ("[2]", "[1]"), ("= 0", "= 1")])
        )
    start = random.choice(["active", ""])
    text = "".join(f"{start} proctype P_{k}() {{ {each} }}\n" for k, each in enumerate(bodies))
    runs = "; ".join(f"run P_{k}()" for k in random.sample(range(3), 3))
    text += "" if start else random.choice(["init { atomic { %s } }", "init { %s }"]) % runs
    return f"byte owner, n; bit up[3]; chan c = [{random.randrange(2)}] of {{ byte }};\n{text}"


@pytest.mark.parametrize(
    "seeds", [range(25), pytest.param(range(25, 600), marks=pytest.mark.sweep)]
)
def test_random_copies_keep_their_verdicts(seeds):
    tally = Counter()
    for seed in seeds:
        random = Random(seed)
        model = model_of(program(random))
        asked = [each.format(*random.sample(ATOMS, 2)) for each in FORMULAS]
        asked += [Named("assertions"), Named("deadlock")]
        plain = lazymc.check_all(model, asked, reduce=False, prune=False)
        for ours, theirs in zip(lazymc.check_all(model, asked), plain, strict=True):
            assert ours.verdict == theirs.verdict, (seed, ours.property)
            tally[ours.verdict] += ours.stats.symmetry.startswith("on")
    print(dict(tally))
    assert min(tally["holds"], tally["violated"]) >= len(seeds) // 5
