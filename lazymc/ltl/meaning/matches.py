"""Finds the positions of a lasso from which a SERE matches.

The threads that start anywhere in the lasso form a graph, whose edges are labelled with the
positions at which they are taken. Values then flow backwards through it, to a fixed point.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache

from lazymc.ltl.meaning.positions import Positions
from lazymc.ltl.meaning.threads import Estimate, Step, Thread, may_end, start_of, successors
from lazymc.ltl.terms import Op, Term, subterms

_MOST_ESTIMATES = 200
"""How many steps are followed beyond the end of a prefix, where a long count tells nothing new."""


class Matches:
    def __init__(
        self,
        sere: Term,
        positions: Positions,
        columns: Mapping[Term, int],
        estimated: int,
        estimate: Estimate,
    ) -> None:
        """`columns` says where each condition holds. At the `estimated` positions it is a guess."""
        self._positions = positions
        self._columns = columns
        self._estimated = estimated
        self._threads = [start_of(sere)]
        self._edges: list[defaultdict[int, int]] = [defaultdict(int)]
        self._sources: list[set[int]] = [set()]
        self._unexplored: defaultdict[int, int] = defaultdict(int)
        """For some threads, the estimated positions from which they are taken to match."""
        self._explore(estimate)

    def _explore(self, estimate: Estimate) -> None:
        numbers, reached = {self._threads[0]: 0}, [self._positions.full]

        @cache
        def targets(source: int, true: frozenset[Term], is_estimated: bool) -> list[int]:
            step = Step(true.__contains__, estimate if is_estimated else "exact")
            found = successors([self._threads[source]], step)
            for thread in found:
                if numbers.setdefault(thread, len(numbers)) == len(self._threads):
                    self._threads.append(thread)
                    self._edges.append(defaultdict(int))
                    self._sources.append(set())
                    reached.append(0)
            return [numbers[thread] for thread in found]

        fresh, estimates = {0: self._positions.full}, 0
        while fresh:
            source = next(iter(fresh))
            for alike, true in self._by_letter(fresh.pop(source)):
                estimates += bool(alike & self._estimated)
                if alike & self._estimated and estimates > _MOST_ESTIMATES:
                    self._unexplored[source] |= alike * (estimate == "too many")
                    continue
                for target in targets(source, true, bool(alike & self._estimated)):
                    self._edges[source][target] |= alike
                    self._sources[target].add(source)
                    if new := self._positions.after(alike) & ~reached[target]:
                        reached[target] |= new
                        fresh[target] = fresh.get(target, 0) | new

    def _by_letter(self, positions: int) -> Iterator[tuple[int, frozenset[Term]]]:
        for rest in positions & self._estimated, positions & ~self._estimated:
            while rest:
                one, alike, true = rest & -rest, rest, []
                for condition, column in self._columns.items():
                    true += [condition] * bool(column & one)
                    alike &= column if column & one else ~column
                yield alike, frozenset(true)
                rest ^= alike

    def ending_in(self, goal: int) -> int:
        """Where a match starts whose last step is one of `goal`."""
        return self._fixed_point(goal, [0] * len(self._threads), weak=False)

    def closure(self) -> int:
        """Where a match starts, or else no prefix of the run rules one out."""
        full, known = self._positions.full, dict[Thread, bool]()
        values = [full * _can_match(thread, known) for thread in self._threads]
        return self._fixed_point(full, values, weak=True)

    def _fixed_point(self, goal: int, values: list[int], *, weak: bool) -> int:
        """The least above `values`, or if `weak` the greatest below them."""
        positions, ends = self._positions, [may_end([thread]) for thread in self._threads]
        todo = dict.fromkeys(range(len(values)))
        while todo:
            source = todo.popitem()[0]
            value = self._unexplored[source]
            for target, taken in self._edges[source].items():
                later = 0 if target == source else positions.before(values[target])
                value |= taken & (goal * ends[target] | later)
            staying = self._edges[source].get(source, 0)
            if weak:
                value = positions.weak_until(staying, value) & values[source]
            else:
                value = positions.until(staying, value)
            if value != values[source]:
                values[source] = value
                todo |= dict.fromkeys(self._sources[source] - {source})
        return values[0]


def _can_match(thread: Thread, known: dict[Thread, bool]) -> bool:
    """On some word, which need not be the run."""
    for item in dict.fromkeys(item for item in thread if not item.may_end):
        if item.op is Op.REPETITION or item.op is Op.UNION:
            if not any(_can_match(inner, known) for inner in item.parts[0]):
                return False
        elif not _search((item,), known):
            return False
    return True


def _search(start: Thread, known: dict[Thread, bool]) -> bool:
    """As `_can_match`, depth first."""
    path: list[tuple[Thread, Iterator[Thread]]] = []
    met, thread = set(), start
    while not (known.get(thread) or may_end([thread])):
        if thread not in known and thread not in met:
            met.add(thread)
            path.append((thread, _on_any_step(thread)))
        while path and (following := next(path[-1][1], None)) is None:
            path.pop()
        if not path or following is None:
            known |= dict.fromkeys(met, False)
            return False
        thread = following
    known |= {each: True for each, _ in path}
    return True


def _on_any_step(thread: Thread) -> Iterator[Thread]:
    """Tries the letters one by one, but for the atoms that turn out not to matter."""
    cases: list[dict[Term, bool]] = [{}]

    def holds(condition: Term) -> bool:
        while isinstance(found := _truth(case, condition), Term):
            cases.append(case | {found: False})
            case[found] = True
        return found

    while cases:
        case = cases.pop()
        yield from sorted(successors([thread], Step(holds)), key=len)


def _truth(case: Mapping[Term, bool], condition: Term) -> bool | Term:
    """Its value, or else an atom that has none yet."""
    values: dict[Term, bool | None] = {}
    for term in subterms(condition):
        args = [values[arg] for arg in term.args]
        if term.op in (Op.NOT, Op.IMPLIES, Op.EQUIV) and args[0] is not None:
            args[0] = not args[0]
        if term.op is Op.ATOM:
            values[term] = case.get(term)
        elif term.op in (Op.XOR, Op.EQUIV):
            values[term] = None if None in args else args[0] != args[1]
        else:
            decisive = term.op in (Op.OR, Op.FALSE, Op.IMPLIES)
            values[term] = decisive if decisive in args else None if None in args else not decisive
    value = values[condition]
    return next(term for term in values if values[term] is None) if value is None else value
