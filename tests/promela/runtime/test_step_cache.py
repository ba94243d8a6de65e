"""With steps cached, a space gives the records that its code gives, in the same order."""

from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest

from lazymc.frontends.model import ASSERTION, FAULT
from lazymc.oracles.random_promela import random_program
from lazymc.oracles.random_protocols import random_protocol
from lazymc.promela.codegen.dependencies import dependencies
from tests.promela.codegen.test_steps import CONSTRUCTS
from tests.promela.twins import graph_of, model_of, native_successors, space_for

LONG = 1 << 40
BOTH = pytest.mark.parametrize("reduce", [False, True], ids=["plain", "reduced"])
TOGGLES = "active proctype T() { do :: g = !g od }"

# In each, a step of P depends on something that its first statement does not name.
HIDDEN_DEPENDENCIES = {
    "the old value of a variable that is written": f"""bit g;
        active proctype P() {{ do :: g = 1 od }} {TOGGLES}""",
    "the rest of an atomic sequence": f"""bit g, x;
        active proctype P() {{ do :: atomic {{ x = 0; if :: g -> x = 1 :: else fi }} od }}
        {TOGGLES}""",
    "the index of a cell": f"""bit g, a[2];
        active proctype P() {{ do :: a[g] = !a[g] od }} {TOGGLES}""",
    "a merged step, and a dead variable": f"""bit g;
        active proctype P() {{ bit a, b; do :: a = g; g = 0; b = a; g = b od }} {TOGGLES}""",
    "a variable that only another option needs": """bit g, h;
        active proctype P() { bit a; do :: a = g; if :: h = 0; g = a :: h = 1 fi od }
        active proctype T() { do :: g = !g :: h = !h od }""",
    "a receiver on a channel beyond the 64th": """chan c[70] = [0] of { bit };
        active proctype P() { do :: c[66]!1 od } active proctype Q() { do :: c[66]?_; skip od }""",
    "where the receiver stands": """chan c = [0] of { bit };
        active proctype P() { do :: c!1 od } active proctype Q() { do :: c?_; skip od }""",
    "the pattern of the receiver": f"""chan c = [0] of {{ bit }}; bit g;
        active proctype P() {{ do :: c!1 od }} active proctype Q() {{ do :: c?eval(g) od }}
        {TOGGLES}""",
    "the channel of the receiver": f"""chan c[2] = [0] of {{ bit }}; bit g;
        active proctype P() {{ do :: c[1]!1 od }} active proctype Q() {{ do :: c[g]?_ od }}
        {TOGGLES}""",
    "a receiver that sends on": f"""chan c = [0] of {{ bit }}, d = [0] of {{ bit }}; bit g;
        active proctype P() {{ do :: c!1 od }}
        active proctype Q() {{ do :: atomic {{ c?_; d!g }} od }}
        active proctype R() {{ bit x; do :: d?x; g = x od }} {TOGGLES}""",
    "whether another option blocks": f"""chan c = [0] of {{ bit }}; bit g, x;
        active proctype P() {{ do :: c!1 :: else -> x = !x od }}
        active proctype Q() {{ do :: g; c?_ od }} {TOGGLES}""",
    "the messages of a channel that a variable names": """chan a = [2] of { bit };
        chan b = [2] of { bit }; chan c;
        active proctype P() { c = a; do :: c!1 :: c = b od }
        active proctype Q() { do :: a?_ :: b?_ :: b!0 od }""",
    "a channel of another process": """chan c;
        active proctype P() { c != 0; do :: c!1 od }
        active proctype Q() { chan own = [2] of { bit }; c = own; do :: own?_ od }""",
    "a younger process": "active proctype P() { skip } active proctype Q() { skip; skip }",
    "a remote label": """bit x; active proctype P() { do :: x = Q@there od }
        active proctype Q() { do :: skip; there: skip od }""",
    "the last process to move": f"""bit g;
        active proctype P() {{ do :: skip od }} {TOGGLES}
        active proctype W() {{ do :: _last == 0 -> g = 0 od }}""",
    "more steps than an entry holds": f"""bit g; byte x;
        active proctype P() {{ do :: atomic {{ select (x : 0 .. 6) }} od }} {TOGGLES}""",
}


def repeats(space, graph):
    """How many look-ups of a process have a key that an earlier one had."""
    if not space._tables.can_cache_steps:
        return 0
    found = zip(space.layout.slots, dependencies(space._code, space.reductions), strict=True)
    keys = [{state & bits[slot.code.read(state)] for state in graph} for slot, bits in found]
    return sum(len(graph) - len(each) for each in keys)


def assert_same_records(text, atoms=(), limit=300, **query):
    space, graph = graph_of(space_for(model_of(text), atoms, **query), limit)
    space.optimise(LONG)
    for states in graph, reversed(graph):
        assert {state: space.successors(state) for state in states} == graph, text
    if space._tables.can_cache_steps:
        room = sum(map(len, graph.values())) + 5000
        assert native_successors(space, list(graph), room) == list(graph.values()), text
    return space, graph


def test_a_step_that_is_met_again_comes_from_the_cache():
    space, graph = graph_of(space_for(model_of("byte x; init { do :: x++ od }")))
    space._tables.cache_steps([[slot.code.mask] * 2 for slot in space.layout.slots])
    assert len({state ^ space.successors(state)[0].state for state in graph}) == 1


@BOTH
@pytest.mark.parametrize("name", HIDDEN_DEPENDENCIES)
def test_a_step_is_looked_up_by_all_that_it_depends_on(name, reduce):
    space, _ = assert_same_records(HIDDEN_DEPENDENCIES[name], reduce=reduce, slice=False)
    assert space._tables.can_cache_steps


@BOTH
def test_each_construct_keeps_its_records(reduce):
    results = [assert_same_records(text, reduce=reduce) for text, _ in CONSTRUCTS.values()]
    assert sum(repeats(*each) > 0 for each in results) > 10


@pytest.mark.parametrize("count", [60, pytest.param(6000, marks=pytest.mark.sweep)])
def test_random_programs_keep_their_records(count):
    repeated = 0
    for seed in range(count):
        random = Random(seed)
        if seed % 2:
            text, atoms = random_program(random)
        else:
            text, atoms = random_protocol(random, faults=True, remote=True)
        query = {"reduce": seed % 3 == 0, "symmetry": False}
        repeated += repeats(*assert_same_records(text, random.sample(atoms, 2), **query))
    assert repeated > 50 * count


@pytest.mark.parametrize("words", [1, 2, 3, 4, 5])
def test_a_state_may_have_several_words(words):
    text = f"""int a[{2 * words - 1}]; bit g; {TOGGLES} active [2] proctype P() {{ do
    :: a[0] = a[0] * 65537 - 1 :: a[{2 * words - 2}] = a[_pid / 2 * {words - 1}] - 1 od }}"""
    space, graph = assert_same_records(text)
    assert space.layout.words == words
    assert (repeats(space, graph) > 0) == (words < 5)


@BOTH
def test_an_atom_that_faults_fails_a_record_from_the_cache(reduce):
    text = """byte a[2], i; active proctype P() { bit own; do :: own = !own; assert(i != 1) od }
    active proctype Q() { do :: a[0] = 1 :: a[0] = 0 od }
    active proctype R() { do :: i = (i + 1) % 3 od }"""
    _, graph = assert_same_records(text, ["a[i] / (2 - a[0] - i) == 0"], reduce=reduce)
    assert {FAULT, ASSERTION} <= {step.flags for steps in graph.values() for step in steps}


def test_a_process_that_seldom_hits_keeps_its_records():
    text = f"short x; bit g; active proctype P() {{ do :: x++ od }} {TOGGLES}"
    assert len(assert_same_records(text, limit=10_000)[1]) == 10_000


def test_spaces_and_threads_do_not_share_entries():
    texts = [f"byte x; init {{ do :: x = (x + {k}) % 7 od }}" for k in (1, 2, 3)]
    results = [assert_same_records(text) for text in texts]

    def agrees(_):
        states = [(state, *each) for each in results for state in each[1]] * 50
        Random(0).shuffle(states)
        return all(space.successors(state) == graph[state] for state, space, graph in states)

    with ThreadPoolExecutor(3) as pool:
        assert all(pool.map(agrees, range(6)))


def test_statements_and_overflows_are_noted_as_without_the_cache():
    text = "byte x; init { do :: x = x + 100 :: x == 44 -> skip :: x == 1 -> x = 2 od }"
    first, later = (space_for(model_of(text)) for _ in range(2))
    later.optimise(LONG)
    graph_of(first), graph_of(later)
    assert {each.text for each in later.unreached()} == {"x == 1", "x = 2"}
    warnings = [list(each.warnings([], deadlock_free=False)) for each in (first, later)]
    assert warnings[0] == warnings[1] != []
