"""Checks that the tests of slicing and of symmetry share."""

import lazymc
from lazymc.checker.properties import SAFETY, resolve
from lazymc.ltl.terms import atoms_of
from lazymc.oracles.graph import View, along
from tests.promela.programs import read
from tests.promela.twins import Traces, flags_in, graph_of, space_for, stutter_equivalent

MOST = 20_000


def check(text, asked, **options):
    asked = lazymc.Named(asked) if asked in SAFETY else asked
    return lazymc.check(read(text), asked, **{"max_states": MOST, **options})


def assert_same_runs(text, atoms=(), **query):
    """Holds the reduced space against the plain one. Returns the former, and its graph."""
    model = read(text)
    plain_space, plain = graph_of(space_for(model, atoms), MOST)
    space, graph = graph_of(space_for(model, atoms, reduce=True, **query), MOST)
    assert len(graph) <= len(plain) < MOST
    assert flags_in(graph) == flags_in(plain)
    assert stutter_equivalent(Traces(plain_space, plain), Traces(space, graph))
    return space, graph


def assert_replays(text, result):
    """The interpreter can take each step of the counterexample, with the values that it shows."""
    prop = resolve(
        lazymc.Named(result.property) if result.kind == "named" else result.property, read(text)
    )
    atoms = atoms_of(prop.formula) if prop.formula else ()
    graph = along(View(prop.model, atoms, None, prop.watched), result.counterexample, MOST)
    alive = set(range(len(graph.edges))) | {-1}
    while stuck := {n for n in alive - {-1} if alive.isdisjoint(to for to, _ in graph.edges[n])}:
        alive -= stuck
    assert 0 in alive
