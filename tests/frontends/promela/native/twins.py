"""Holds the compiled code against the interpreter, and reduced spaces against plain ones."""

from lazymc.frontends.model import ASSERTION, DEADLOCK, FAULT, OUTGROWN, Query
from lazymc.frontends.promela.model import read_promela


def model_of(text):
    return read_promela(text, "test.pml")


def _expected(space, move):
    model, atoms = space.model, space.query.atoms
    if move.flags & FAULT or any(model.atom_fault(atom, move.target) for atom in atoms):
        return FAULT
    letter = sum(model.holds(atom, move.target) << bit for bit, atom in enumerate(atoms))
    return move.target, move.flags, letter, move.marks if space.mark_bits else 0


def _found(space, step):
    return FAULT if step.flags & FAULT else (space.layout.unpack(step.state), *step[1:])


def graph_of(space, limit=5000):
    """The space, grown as needed, and the steps of its first `limit` states."""
    graph = {}
    pending = [step.state for step in space.initial() if not step.flags & FAULT]
    seen = set(pending)
    for state in pending:
        if len(graph) == limit:
            break
        graph[state] = steps = space.successors(state)
        if any(step.flags & OUTGROWN for step in steps):
            return graph_of(space.grown(state), limit)
        for step in steps:
            if step.state not in seen:
                seen.add(step.state)
                pending.append(step.state)
    return space, graph


def assert_same_steps(model, atoms=(), limit=5000, processes=True, prepare=lambda space: None):
    """Returns the space and its graph."""
    space = model.space(Query(tuple(atoms), processes=processes))
    prepare(space)
    space, graph = graph_of(space, limit)
    assert [_found(space, step) for step in space.initial()] == [
        _expected(space, move) for move in model.initial()
    ]
    for packed, steps in graph.items():
        state = space.layout.unpack(packed)
        assert space.pack(state) == packed
        expected = {_expected(space, move) for move in model.moves(state)}
        assert {_found(space, step) for step in steps} == expected, model.describe(state)
    return space, graph


def flags_in(graph):
    """Which of the flags that a reduction must keep are reachable."""
    return {
        flag
        for steps in graph.values()
        for step in steps
        for flag in (ASSERTION, FAULT, DEADLOCK)
        if step.flags & flag and (flag == FAULT or not step.flags & FAULT)
    }
