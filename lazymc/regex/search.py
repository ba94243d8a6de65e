"""Emptiness as state classification (Stanford and Veanes, CAV 2023, section 5).

States are terms, edges lead to their derivatives, and the nullable terms are terminal. If the
first state becomes live, the path to a terminal state spells a witness; if it dies, there is none.
The GID takes states in any order, so two orders share the work: A* looks for a shortest witness,
and greedy best-first expands the term whose strings may be shortest.

A derivative that an earlier state subsumes gets no edge, as in antichain algorithms: any witness
through it has a counterpart, no longer, through that state.
"""

from __future__ import annotations

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count, pairwise

from lazymc.errors import InternalError, LimitReached
from lazymc.gid import Gid, Status, Update
from lazymc.regex.charsets import END, Minterms
from lazymc.regex.derivatives import Derivatives
from lazymc.regex.matcher import matches
from lazymc.regex.syntax import Regex, subexpressions
from lazymc.regex.terms import Term, Terms
from lazymc.regex.translation import translate

_STEPS_BEFORE_GREEDY = 500
_SUPERSETS_KEPT = 32


class Searcher:
    """Finds strings over the characters below `end`, and counts states over all its searches."""

    def __init__(self, *, end: int = END, max_states: int | None = None) -> None:
        self._end = end
        self._max_states = max_states
        self.states = 0

    def witness(self, regex: Regex) -> str | None:
        minterms = Minterms([part.chars for part in subexpressions(regex)], self._end)
        terms = Terms(minterms.everything)
        derivatives = Derivatives(terms, int)
        path = self._path_to_nullable(derivatives, translate(regex, terms, minterms))
        if path is None:
            return None
        text = "".join(minterms.example(derivatives.of(a)[b]) for a, b in pairwise(path))
        if not matches(regex, text):
            raise InternalError(f"the witness {text!r:.200} does not match")
        return text

    def _path_to_nullable(self, derivatives: Derivatives[int], start: Term) -> list[Term] | None:
        gid: Gid[Term] = Gid("lazy")
        frontier, earlier = _Frontier(), _Antichain()
        earlier.subsume(start, 0)
        frontier.add(start, 0)
        if start.nullable:
            gid.mark_terminal(start)
        states = frontier.states()
        while gid.status(start) not in (Status.LIVE, Status.DEAD):
            if self.states == self._max_states:
                raise LimitReached(f"the limit of {self.states} states was reached")
            self.states += 1
            state, depth = next(states)
            updates: list[Update[Term]] = []
            for target in derivatives.of(state):
                if target not in gid and earlier.subsume(target, depth + 1):
                    continue
                updates.append(("E", state, target))
                if target.nullable:
                    updates.append(("T", target))
                frontier.add(target, depth + 1)
            gid.update([*updates, ("C", state)])
        return gid.path_to_terminal(start)


class _Antichain:
    """Earlier states, indexed by their positive conjuncts. Fewer complements mean more strings."""

    def __init__(self) -> None:
        self._states: dict[tuple[Term, ...], list[tuple[frozenset[Term], int]]] = {}

    def subsume(self, term: Term, depth: int) -> bool:
        """Whether a state no deeper subsumes the term. If none does, the term is recorded."""
        parts = term.parts if term.kind == "inter" else (term,)
        negative = frozenset(part for part in parts if part.kind == "complement")
        if not negative:
            return False
        candidates = self._states.setdefault(tuple(p for p in parts if p not in negative), [])
        if any(other <= negative and its_depth <= depth for other, its_depth in candidates):
            return True
        if len(candidates) < _SUPERSETS_KEPT:
            candidates.append((negative, depth))
        return False


class _Frontier:
    def __init__(self) -> None:
        self._depths: dict[Term, int] = {}
        self._expanded: set[Term] = set()
        self._tie_breakers = count()
        self._shortest: list[tuple[int, int, int, Term]] = []
        self._greedy: list[tuple[int, int, int, Term]] = []

    def add(self, term: Term, depth: int) -> None:
        if term not in self._expanded and depth < self._depths.get(term, depth + 1):
            self._depths[term] = depth
            tie_breaker = next(self._tie_breakers)
            heappush(self._shortest, (depth + term.shortest, -depth, tie_breaker, term))
            heappush(self._greedy, (term.shortest, -depth, tie_breaker, term))

    def states(self) -> Iterator[tuple[Term, int]]:
        """Yields each open state once, with its depth. One exists while the start is undecided."""
        for step in count():
            heap = self._greedy if step > _STEPS_BEFORE_GREEDY and step % 2 else self._shortest
            while (term := heappop(heap)[-1]) in self._expanded:
                pass
            self._expanded.add(term)
            yield term, self._depths.pop(term)
