"""Small models for the search's tests, and plain graph algorithms to judge it by."""

import random
from itertools import chain, combinations

from lazymc.frontends.model import Move, StateSpace, Successor


class Table:
    """A Python model from dictionaries."""

    def __init__(self, edges, labels, atoms="pq", start=0):
        self.edges, self.table, self.atoms, self.start = edges, labels, list(atoms), start

    def initial(self):
        return [self.start]

    def successors(self, state):
        return self.edges[state]

    def labels(self, state):
        return set(self.table.get(state, ()))


class Packed(StateSpace):
    """A space from a function that gives each state's (target, marks) pairs."""

    def __init__(self, state_bits, start, edges, mark_bits=0):
        self.state_bits, self.mark_bits, self.start, self.edges = (
            state_bits,
            mark_bits,
            start,
            edges,
        )

    def initial(self):
        return [Successor(self.start, 0, 0, 0)]

    def successors(self, state):
        return [Successor(target, 0, 0, marks) for target, marks in self.edges(state)]

    def realise(self, position, step):
        return [Move(step.state, marks=step.marks)], step.state


def random_table(seed, size, atoms="pq"):
    rng = random.Random(seed)
    edges = {s: rng.sample(range(size), rng.randint(1, min(size, 3))) for s in range(size)}
    labels = {s: [atom for atom in atoms if rng.random() < 0.5] for s in range(size)}
    return Table(edges, labels, atoms)


def reachable(start, successors):
    seen, todo = {start}, [start]
    while todo:
        for target in successors(todo.pop()):
            if target not in seen:
                seen.add(target)
                todo.append(target)
    return seen


def loops(edges):
    """Every set of (source, target, marks) edges that one closed walk can use, all and only."""
    for chosen in chain.from_iterable(combinations(edges, n + 1) for n in range(len(edges))):
        states = {state for edge in chosen for state in edge[:2]}

        def after(state, chosen=chosen):
            return [target for source, target, _ in chosen if source == state]

        if all(after(state) and reachable(state, after) == states for state in states):
            yield chosen
