"""Holds the compiled code against the interpreter, and reduced spaces against plain ones."""

import ctypes
from itertools import islice, pairwise

from lazymc.frontends.model import ASSERTION, DEADLOCK, FAULT, OUTGROWN, Query
from lazymc.promela.model import read_promela


def model_of(text):
    return read_promela(text, "test.pml")


def space_for(model, atoms=(), **query):
    return (model.with_atoms(atoms) if atoms else model).space(Query(tuple(atoms), **query))


def native_successors(space, states, capacity):
    """The steps of each state that `StateSpace.native` expands in one call. Needs one word for a
    letter, and no marks."""
    size = 8 * space.layout.words
    room = (size + 16) * capacity
    source = ctypes.create_string_buffer(b"".join(each.to_bytes(size, "little") for each in states))
    out, ends = ctypes.create_string_buffer(room + 256), (ctypes.c_int64 * len(states))()
    request = ctypes.addressof(source), len(states), size // 8, ctypes.addressof(out), capacity
    expand = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(space.native)
    done = expand((ctypes.c_int64 * 7)(*request, capacity, ctypes.addressof(ends)))
    assert not any(out.raw[room:])
    records = space._records(out.raw[: (size + 16) * max([0, *ends[:done]])])
    return [records[first:end] for first, end in pairwise([0, *ends[:done]])]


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


def assert_same_steps(model, atoms=(), limit=5000, processes=True):
    """Returns the space and its graph."""
    space, graph = graph_of(space_for(model, atoms, processes=processes), limit)
    model = space.model
    assert [_found(space, step) for step in space.initial()] == [
        _expected(space, move) for move in model.initial()
    ]
    for packed, steps in graph.items():
        state = space.layout.unpack(packed)
        assert space.packing.pack(state) == packed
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


class Traces:
    """The infinite runs of a graph, as words of letters with the repeats left out."""

    def __init__(self, space, graph):
        self.starts = [step for step in space.initial() if not step.flags & FAULT]
        self.letters = {step.state: step.letter for step in self.starts}
        edges = {}
        for state, steps in graph.items():
            sound = [step for step in steps if not step.flags & FAULT]
            self.letters |= {step.state: step.letter for step in sound}
            edges[state] = {step.state for step in sound}
        self.edges = _endless(edges)
        self.silent = {
            state: {t for t in targets if self.letters[t] == self.letters[state]}
            for state, targets in self.edges.items()
        }
        self.divergent = _endless(self.silent).keys()

    def by_letter(self, states):
        """Where a run may be after entering one of `states` and staying on its letter."""
        groups = {}
        found = [state for state in set(states) if state in self.edges]
        seen = set(found)
        for state in found:
            groups.setdefault(self.letters[state], set()).add(state)
            found += self.silent[state] - seen
            seen |= self.silent[state]
        return {letter: frozenset(group) for letter, group in groups.items()}

    def after(self, group):
        return self.by_letter(t for s in group for t in self.edges[s] - self.silent[s])


def _endless(edges):
    """The part of a graph from which a path can go on for ever."""
    edges = {state: set(targets) for state, targets in edges.items()}
    sources = {state: [] for state in edges}
    for state, targets in edges.items():
        for target in targets:
            sources[target].append(state)
    stuck = [state for state, targets in edges.items() if not targets]
    for state in stuck:
        del edges[state]
        for source in sources[state]:
            edges[source].remove(state)
            if not edges[source]:
                stuck.append(source)
    return edges


def stutter_equivalent(one, other, limit=2000):
    """Compares the two subset constructions, as far as `limit` pairs of subsets."""
    pending = [tuple(side.by_letter(step.state for step in side.starts) for side in (one, other))]
    seen = set()
    for mine, theirs in pending:
        if mine.keys() != theirs.keys():
            return False
        for letter, group in mine.items():
            pair = group, theirs[letter]
            if one.divergent.isdisjoint(group) != other.divergent.isdisjoint(theirs[letter]):
                return False
            if pair not in seen and len(seen) < limit:
                seen.add(pair)
                pending.append((one.after(group), other.after(theirs[letter])))
    return True


def assert_reduction_is_sound(model, atoms=(), limit=5000):
    """Returns the numbers of states without and with reduction, or None if there are too many."""
    plain_space, plain = graph_of(space_for(model, atoms), limit)
    if len(plain) == limit:
        return None
    space, reduced = graph_of(space_for(model, atoms, reduce=True), limit)
    assert len(reduced) <= len(plain)
    assert flags_in(reduced) == flags_in(plain)
    assert stutter_equivalent(Traces(plain_space, plain), Traces(space, reduced))
    if not any(step.flags & FAULT for steps in plain.values() for step in steps):
        assert space.unreached() == plain_space.unreached()
    assert_steps_are_real(space, reduced)
    return len(plain), len(reduced)


def assert_steps_are_real(space, graph, limit=100):
    """Follows the first steps of the graph in the interpreter, with nothing forgotten."""
    (start,) = space.initial()
    positions = {start.state: space.realise(None, start)[1]}
    steps = ((packed, step) for packed, listed in graph.items() for step in listed)
    for packed, step in islice(steps, limit):
        state = positions[packed].state
        moves, after = space.realise(positions[packed], step)
        for move in moves:
            assert move.flags & FAULT or move in space.model.moves(state)
            state = move.target
        if not step.flags & FAULT:
            assert space.reductions.symmetry.groups or space.packing.pack(state) == step.state
            positions.setdefault(step.state, after)
