"""The parallel loop, against plain graph algorithms and against the loop of small searches."""

import random
from collections import Counter
from functools import reduce
from operator import or_

import pytest

import lazymc
from lazymc.automata.lazy import LazyAutomaton
from lazymc.errors import InternalError
from lazymc.gid.acceptance import Acceptance
from lazymc.graphs import components
from lazymc.ltl.parser import parse
from lazymc.options import Options
from lazymc.oracles.random_formulas import Formulas
from lazymc.search import run
from lazymc.search.parallel.plan import Plan
from lazymc.search.product.expander import Expander
from lazymc.search.run import Search
from lazymc.search.snapshots.snapshot import Snapshots
from lazymc.search.task import Task, UniversalAutomaton
from tests.promela.twins import model_of
from tests.search.spaces import Packed, random_table, reachable

OFF = {"prune": False, "reduce": False}


def marks_of_components(edges):
    """For each component with a cycle, the marks on its inner edges."""
    for members in map(set, components([[target for target, _ in out] for out in edges])):
        if inner := [marks for s in members for target, marks in edges[s] if target in members]:
            yield min(members), reduce(or_, inner)


@pytest.mark.parametrize("width", [2, 21, 70])
def test_paths_that_share_classes_find_the_components_of_random_graphs(width):
    outcomes, size = Counter(), 400
    for seed in range(150):
        rng = random.Random(seed)
        back, rare = rng.choice([0.002, 0.02, 0.2]), rng.choice([0.003, 0.02])

        def edge(source, rng=rng, back=back, rare=rare):
            step = -rng.randrange(25) if rng.random() < back else rng.randrange(1, 9)
            marks = rng.choice([1, (1 << width) - 2]) if rng.random() < 9 * rare else 0
            return min(max(source + step, 0), size - 1), marks * (source < size - 1)

        edges = [[edge(source) for _ in range(rng.randint(1, 4))] for source in range(size)]
        near = reachable(0, lambda state, edges=edges: [target for target, _ in edges[state]])
        found = [marks for member, marks in marks_of_components(edges) if member in near]
        expected = (1 << width) - 1 in found

        task = Task(UniversalAutomaton(accepting=True), fairness="sets")
        search = Search(Packed(9, 0, edges.__getitem__, width), task, Options(seed=seed))
        loop = search.start_parallel(None)
        assert search.settle(None) and search.violated == expected, seed
        if expected:
            assert reduce(or_, (step.marks for step in loop.lasso(0).cycle)) == (1 << width) - 1
        else:
            assert loop.expanded == len(near)
        outcomes.update([expected, "repeated"][: 1 + (loop.repeated > 0)])
        outcomes["joined"] += loop.team.classes.joined > 0
    assert min(outcomes.values()) > 25 and len(outcomes) == 4


def resumed_copy(search, fresh):
    saved, arrays = Snapshots(search).take()

    def read(targets):
        for target, array in zip(targets, arrays, strict=True):
            target[:] = array

    assert Snapshots(fresh).restore(saved, read)
    return fresh


def test_a_search_that_is_resumed_anywhere_finds_the_cycles_among_its_expanded_states():
    outcomes, size = Counter(), 30
    for seed in range(150):
        rng = random.Random(seed)

        def edge(source, rng=rng):
            step = -rng.randrange(3) if rng.random() < 0.3 else rng.randrange(1, 6)
            return min(max(source + step, 0), size - 1), rng.choice([0, 1, 2]) * (source < size - 1)

        edges = [[edge(source) for _ in range(rng.randint(1, 3))] for source in range(size)]
        near = reachable(0, lambda state, edges=edges: [target for target, _ in edges[state]])
        expected = any(m == 3 for member, m in marks_of_components(edges) if member in near)

        def new(edges=edges):
            task = Task(UniversalAutomaton(accepting=True), fairness="sets")
            return Search(Packed(7, 0, edges.__getitem__, 2), task, Options())

        search = new()
        search.start_parallel(None)
        for states in range(1, len(near)):
            if search.settle(states):
                break
            resumed = resumed_copy(search, new())
            assert resumed.settle(None) and resumed.violated == expected, (seed, states)
            outcomes[expected] += 1
    assert min(outcomes[True], outcomes[False]) > 100


def test_a_class_waits_for_the_states_that_joined_it_without_the_lock():
    """Each graph is one component, with a single edge that has the second mark."""
    joined = 0
    for seed in range(60):
        rng = random.Random(seed)
        size = rng.choice([20, 60, 700])
        edges = [
            [(rng.randrange(size), 1), (0, 1), ((source + 1) % size, 1)] for source in range(size)
        ]
        for out in edges:
            rng.shuffle(out)
        rng.choice(edges).append((rng.randrange(size), 2))

        def new(edges=edges):
            task = Task(UniversalAutomaton(accepting=True), fairness="sets")
            return Search(Packed(10, 0, edges.__getitem__, 2), task, Options())

        search = new()
        loop = search.start_parallel(None)
        for states in range(5, size, size // 10):
            if not search.settle(states):
                resumed = resumed_copy(search, new())
                assert resumed.settle(None) and resumed.violated, (seed, states)
        assert search.settle(None) and search.violated, seed
        joined += loop.team.classes.joined
    assert joined > 2000


@pytest.mark.parametrize("seed", range(12))
def test_a_class_brings_its_marks_to_the_one_that_it_joins(seed):
    edges = [[(0, 1), (1, 0)], [(1, 2), (2, 0)], [(0, 0)]]
    task = Task(UniversalAutomaton(accepting=True), fairness="sets")
    search = Search(Packed(2, 0, edges.__getitem__, 2), task, Options(seed=seed))
    search.start_parallel(None)
    assert search.settle(None) and search.violated


@pytest.mark.parametrize("seed", [None, *range(8)])
def test_two_cycles_that_close_at_one_state_keep_the_requests_on_their_way(seed):
    """Process 2 is enabled on every cycle, and never moves on one."""
    edges = [[(0, 1), (3, 4), (1, 2)], [(2, 1), (3, 4)], [(0, 1), (1, 1)], []]
    task = Task(UniversalAutomaton(accepting=True), fairness="strong")
    search = Search(Packed(2, 0, edges.__getitem__, 3), task, Options(seed=seed))
    search.start_parallel(None)
    assert search.settle(None) and not search.violated


TORUS = """byte a, b, c
active proctype p() { do :: a = (a + 1) % 40 od }
active proctype q() { do :: b = (b + 1) % 40 :: b = (b + 39) % 40 od }
active proctype r() { do :: c = (c + 1) % 40 od }"""


@pytest.mark.parametrize("rounds", [6, pytest.param(300, marks=pytest.mark.sweep)])
def test_threads_that_fill_one_class_find_its_only_marked_state(rounds, early, monkeypatch):
    monkeypatch.setattr(Search, "_run_first_loop", lambda search: False)
    model = model_of(TORUS)
    for seed in range(rounds):
        rng = random.Random(seed)
        a, b, c = rng.randrange(40), rng.randrange(40), rng.choice([rng.randrange(40), 40])
        formula = f"F G !(a == {a} && b == {b} && c == {c})"
        result = lazymc.check(model, formula, threads=rng.choice([2, 5]), seed=seed, **OFF)
        assert result.verdict == ("holds" if c == 40 else "violated"), seed


def compare_plans_with_one_gid(seeds, monkeypatch):
    counts, start = Counter(), Search.start_parallel

    def counted(search, plan):
        counts["transient states"] += bool(plan and plan.transient)
        counts["failed plans"] += search.plans > 1
        return start(search, plan)

    monkeypatch.setattr(Search, "start_parallel", counted)
    monkeypatch.setattr(Search, "_run_first_loop", lambda search: False)
    monkeypatch.setattr(Search, "_sweep", lambda search: None)
    for seed in seeds:
        rng = random.Random(seed)
        monkeypatch.setattr(run, "_PYTHON_PARALLEL_FROM", rng.choice([0, 1, 3, 8]))
        model, formula = random_table(seed, rng.randint(3, 30)), str(Formulas(rng, "pq").any())
        result = lazymc.check(model, formula, prune=seed % 2 == 0)
        assert result.verdict == lazymc.check(model, formula, gid="lazy").verdict, seed
        counts[result.verdict] += bool(result.stats.parallel)
    print(counts)
    assert len(counts) == 4 and min(counts.values()) > len(seeds) // 50


def test_plans_that_are_made_too_early_change_no_verdict(monkeypatch):
    compare_plans_with_one_gid(range(400), monkeypatch)


@pytest.mark.sweep
def test_many_early_plans_change_no_verdict(monkeypatch):
    compare_plans_with_one_gid(range(400, 10_400), monkeypatch)


def scrambled(size, back, seed):
    """A graph of `size` states, in which edges lead a little way forward, and seldom `back`."""
    rng = random.Random(seed)
    a, b, c = (rng.randrange(3, 999, 2) for _ in range(3))
    return f"""int x;
    active proctype p() {{ do
      :: d_step {{ x < {size} -> x = x + 1 + x * {a} % 5 }}
      :: d_step {{ x < {size} && x % 3 -> x = x + 1 + x * {b} % 97 }}
      od }}
    active proctype q() {{ do
      :: d_step {{ x < {size} && x > 500 && x * {c} % {back} == 1 -> x = x - x * {a} % 400 }}
      od }}"""


FORMULAS = [
    "F x >= 60000",
    "(G F x % 89 == 3 & G F x % 97 == 5 & G F x % 101 == 7) -> F x >= 60000",
    "G (x % 7001 == 5 -> F x % 50 == 0)",
    "(G F x % 13 == 3 -> G F x % 9001 == 5) -> F (x % 11 == 2 & X x >= 60000 | x >= 60000)",
    "G (x != 59123 | X x != 59124)",
]


def compare_with_one_gid(seeds, threads):
    verdicts = Counter()
    for seed in seeds:
        rng = random.Random(seed)
        model = model_of(scrambled(60_000, rng.choice([1, 7, 503, 5003]), seed))
        formula, fair = rng.choice(FORMULAS), rng.choice([None, None, "weak", "strong"])
        alone = lazymc.check(model, formula, fair=fair, gid="lazy", **OFF)
        verdicts[alone.verdict] += 1
        for count in threads:
            result = lazymc.check(model, formula, fair=fair, threads=count, seed=seed, **OFF)
            assert result.verdict == alone.verdict, seed
            if alone.verdict == "holds":
                assert result.stats.product_states == alone.stats.product_states, seed
                assert result.stats.transitions == alone.stats.transitions, seed
    assert min(verdicts["holds"], verdicts["violated"]) >= len(seeds) // 6


@pytest.fixture
def early(monkeypatch):
    monkeypatch.setattr(run, "_PARALLEL_FROM", 20)


def test_threads_give_the_verdict_and_the_counts_of_one_gid(early):
    compare_with_one_gid(range(12), [1, 3])


@pytest.mark.sweep
def test_many_threaded_runs_show_no_race(early):
    compare_with_one_gid(range(100, 250), [2, 2, 5])


LATE = """int x; bit a
active proctype p() { do :: d_step { x < 2000 -> x++ } :: d_step { x == 2000 -> a = !a } od }"""


@pytest.mark.parametrize("threads", [1, 2])
def test_a_plan_is_given_up_when_a_late_letter_closes_an_accepting_cycle(
    threads, monkeypatch, early
):
    plans, after = [], Plan.after
    monkeypatch.setattr(Plan, "after", lambda product: plans.append(after(product)) or plans[-1])
    result = lazymc.check(model_of(LATE), "F G !a", threads=threads, seed=0, **OFF)
    assert result.verdict == "violated"
    assert [bool(plan.transient) for plan in plans] == [True, False]


def test_a_plan_is_given_up_when_the_automaton_outgrows_its_bits(early):
    formula = "G (x == 1000 -> " + "X " * 700 + "x == 1699)"
    assert lazymc.check(model_of(LATE), formula, seed=0, **OFF).verdict == "violated"


def test_edges_that_do_not_fit_in_a_key_prevent_a_proof():
    """The only run has no p, so it is accepted, but only after more states than one bit numbers."""
    task = Task(LazyAutomaton(parse("X X X X G !p")))
    search = Search(Packed(31, 0, lambda n: [(n, 0)]), task, Options(prune=False))
    narrow = search.start_parallel(Plan(automaton_bits=1))
    assert search.settle(None)
    assert narrow.product.lacks_edges and search.violated


def test_a_state_that_was_stored_from_outside_prevents_a_proof():
    task = Task(UniversalAutomaton())
    search = Search(Packed(9, 0, lambda n: [((n + 1) % 300, 0)]), task, Options())
    Expander(search.start_parallel(None).product).pack(7, 0)
    with pytest.raises(InternalError, match="never expanded"):
        search.settle(None)


def test_an_automaton_without_required_marks_has_transient_states_only_off_its_cycles():
    automaton = UniversalAutomaton(accepting=True)
    assert automaton.acceptance == Acceptance(0)
    search = Search(Packed(1, 0, lambda n: [(n, 0)]), Task(automaton), Options())
    search.settle(None)
    assert not Plan.after(search.product).transient


FAULTY = """int c, n; short d; byte a[2]; bool off;
active proctype p() { do
 :: d_step { !off && d < 8000 -> d++ }
 :: d_step { !off && d == 8000 -> a[d] = 1 }
 :: d_step { off = true; n = (3 * n + 1) % 1000003 }
 :: d_step { off = true; n = (3 * n + 2) % 1000003 }
 :: d_step { off = true; n = (5 * n + 3) % 1000003 }
 :: d_step { off = true; n = (7 * n + 3) % 1000003 }
 :: d_step { off = true; c = (c + 2) % 70000 }
od }"""


def test_a_fault_from_before_the_restart_is_remembered_though_guides_now_hide_it():
    result = lazymc.check(model_of(FAULTY), "G c != 1", reduce=False)
    assert (result.verdict, "the index 8000" in result.reason) == ("unknown", True)


def test_a_lasso_along_the_first_successors_of_an_infinite_tree_is_found():
    class Tree:
        def initial(self):
            return [(0, 0)]

        def successors(self, state):
            depth, branch = state
            first = (0, 0) if state == (3000, 0) else (depth + 1, 2 * branch % 10**9)
            return [first, (depth + 1, (2 * branch + 1) % 10**9)]

        def labels(self, state):
            return {"done": False}

    assert lazymc.check(Tree(), "F done", max_states=50_000).verdict == "violated"


@pytest.mark.parametrize("formula", ["G x <= 2000", "F G x == 2000"])
def test_a_limit_of_exactly_the_states_needed_is_enough(formula, early):
    states = lazymc.check(model_of(LATE), formula, **OFF).stats.product_states
    assert lazymc.check(model_of(LATE), formula, max_states=states, **OFF).verdict == "holds"
    assert lazymc.check(model_of(LATE), formula, max_states=states - 1, **OFF).verdict == "unknown"


def test_paths_that_are_all_stuck_do_not_each_repeat_the_same_states():
    model = model_of(
        """short a, b; byte c
        active proctype p() { do :: d_step { a < 300 -> a++ } :: d_step { b < 600 -> b++ } od }
        active proctype q() { do :: c = (c + 1) % 3 od }"""
    )
    result = lazymc.check(model, "F G a == 300", fair="weak", **OFF)
    assert result.verdict == "holds"
    assert result.stats.parallel.repeated_states < result.stats.product_states
