"""What a large search assumes about its automaton, going by the edges that have been used so far.

A product cycle follows a cycle of the automaton. So an automaton state is *transient* if it lies on
no cycle with all the required marks, and its product states need only be marked as seen (Renault,
Duret-Lutz, Kordon and Poitrenaud, "Strength-Based Decomposition", TACAS 2013). The others are
*cyclic*, as is any state that is met later.

The automaton is lazy, so a later edge may prove a plan wrong. The search must then start again.
"""

from __future__ import annotations

from lazymc.graphs import accepting_components
from lazymc.immutable import immutable
from lazymc.search.product.automaton_table import BEFORE_START_STATE, edges_from
from lazymc.search.product.tables import AUTOMATON_BITS, Product

_SPARE_BITS = 2
_MOST_STEPS = 256

_Edges = dict[tuple[int, int], int]


@immutable
class Plan:
    """The default one assumes nothing."""

    transient: frozenset[int] = frozenset()
    automaton_bits: int = AUTOMATON_BITS
    """A key has at least this many bits for its automaton state."""

    @classmethod
    def after(cls, product: Product) -> Plan:
        edges = _foreseen_edges(product)
        bits = min(len(product.automaton).bit_length() + _SPARE_BITS, AUTOMATON_BITS)
        return cls(frozenset({source for source, _ in edges} - _cyclic(product, edges)), bits)

    def fits(self, product: Product) -> bool:
        cyclic = _cyclic(product, product.automaton_edges)
        return not product.lacks_edges and self.transient.isdisjoint(cyclic)


def _foreseen_edges(product: Product) -> _Edges:
    """Those that have been used, and some more: from the first states, on each letter met."""
    edges, letters = dict(product.automaton_edges), sorted(product.letters)
    states = [BEFORE_START_STATE]
    for count, source in enumerate(states, 1):
        if count * len(letters) > _MOST_STEPS:
            break
        for letter in letters:
            for target, marks in edges_from(product.automaton, source, letter):
                states += [target] * (target not in states)
                if source != BEFORE_START_STATE:
                    edges[source, target] = edges.get((source, target), 0) | marks
    return edges


def _cyclic(product: Product, edges: _Edges) -> set[int]:
    """Streett pairs and the marks of fairness are left out, which can only make more cyclic."""
    return set().union(*accepting_components(edges, product.automaton.acceptance.inf))
