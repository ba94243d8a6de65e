import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lazymc.errors import InputError
from lazymc.frontends.explicit import ExplicitSpace
from lazymc.frontends.kripke import read_kripke
from lazymc.frontends.model import DEADLOCK, STUTTER, Query


def successors(model, state):
    return [model.describe(move.target) for move in model.moves(state) if not move.flags]


@st.composite
def graphs(draw):
    pool = ["init", "atoms", "s0", "1", "wait-1", "prêt", "(a)", "x.y"]
    names = draw(st.lists(st.sampled_from(pool), min_size=1, unique=True))
    some = st.lists(st.sampled_from(names), max_size=5).map(lambda few: list(dict.fromkeys(few)))
    labels = st.sets(st.sampled_from(["p", "q", "Full", "x=1"]))
    return draw(some.filter(bool)), {name: (draw(labels), draw(some)) for name in names}


@given(graphs(), st.sampled_from([" ", ",", " ,\t"]), st.sampled_from(["", " "]), st.randoms())
def test_a_written_graph_is_read_back(graph, comma, gap, random):
    starts, states = graph
    lines = [f"init {comma.join(starts)}", "", "# a: comment -> too", "atoms error"] + [
        f"{gap}{name}{gap}:{gap}{comma.join(sorted(labels))}{gap}->{gap}{comma.join(targets)} # c"
        for name, (labels, targets) in states.items()
    ]
    random.shuffle(lines)
    model = read_kripke("\n".join(lines), "m")
    assert [model.describe(move.target) for move in model.initial()] == starts
    assert {
        model.describe(s): (
            {atom for atom in ("p", "q", "Full", "x=1") if model.holds(atom, s)},
            successors(model, s),
        )
        for s in range(len(states))
    } == states
    assert model.vocabulary.declares("error")


def test_a_state_with_no_successor_stutters_and_is_a_deadlock():
    (move,) = read_kripke("init a\na: ->", "m").moves(0)
    assert (move.target, move.flags) == (0, STUTTER | DEADLOCK)


@pytest.mark.parametrize(
    ("text", "spot", "words"),
    [
        ("init a\na: p -> busy\nbussy: ->", (2, 9), "did you mean 'bussy'"),
        ("init b\na: -> a", (1, 6), "there is no state 'b'"),
        ("init a\na: -> a\n a: p ->", (3, 2), "defined twice"),
        ("init a\na: p", (2, 5), "no '->'"),
        ("init: a\na: ->", (1, 8), "without the colon"),
        ("init a\na -> a", (2, 1), "expected a state"),
        ("init a\na b: -> a", (2, 1), "one name"),
        ("init a\na: {p, q} -> a", (2, 4), "cannot be a label"),
        ("init a\na: q !p -> a", (2, 6), "cannot be a label"),
        ("init a\na: -> a b: -> a", (2, 9), "one state a line"),
        ("a: -> a", (0, 0), "add a line such as 'init a'"),
        ("# nothing", (0, 0), "no states"),
    ],
)
def test_an_error_has_its_place_and_remedy(text, spot, words):
    with pytest.raises(InputError) as caught:
        read_kripke(text, "m")
    assert (caught.value.place.line, caught.value.place.column) == spot
    assert words in str(caught.value)


def test_an_unknown_atom_suggests_the_nearest():
    with pytest.raises(InputError, match="did you mean 'grant'"):
        read_kripke("init a\na: grant ->", "m").vocabulary.check_atom("grnat")


def test_memory_is_a_small_constant_for_each_state_and_lines_are_counted_across_blocks():
    size = 60_000
    text = "init s0\n" + "".join(f"s{i}: p{i % 3} -> s{(i + 1) % size}, s0\n" for i in range(size))
    tracemalloc.start()
    model = read_kripke(text, "m")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300 * size
    assert successors(model, size - 2) == [f"s{size - 1}", "s0"]
    with pytest.raises(InputError, match=f"m:{size + 2}:"):
        read_kripke(text + "oops", "m")


@pytest.mark.parametrize("pack", [ExplicitSpace, lambda model, query: model.space(query)])
def test_a_packed_step_has_its_letter_and_stands_for_a_move(pack):
    model = read_kripke("init b\na: q ->\nb: p q -> b a", "m")
    space = pack(model, Query(("p", "q")))
    (start,) = space.initial()
    steps = space.successors(start.state)
    assert [step.letter for step in (start, *steps)] == [0b11, 0b11, 0b10]
    _, position = space.realise(None, start)
    moves = [move for step in steps for move in space.realise(position, step)[0]]
    assert [model.describe(move.target) for move in moves] == ["b", "a"]
