"""Builds a process that loops for ever, and runs one atomic sequence in each round.

The graph is built backwards: a location is made from its options, so equal code is shared.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

from lazymc.promela import ir
from lazymc.promela.analysis.intervals import INT
from lazymc.promela.transform.abstract_expressions import ALWAYS, NEVER, all_of

Option = tuple[ir.Statement, int]
"""A statement, and the location after it."""
END = 0
"""The location between two steps."""
SKIP = ir.Guard(ALWAYS)
FAULTS = ir.Binary("/", ALWAYS, NEVER)
"""A step that evaluates this has no target."""
_SOURCE = ir.Source("", 0, "")


def global_variable(name: str, shape: tuple[int, ...] = ()) -> ir.Variable:
    return ir.Variable(name, INT, shape, False, 0, ())


class StepGraph:
    def __init__(self) -> None:
        self._options: list[Sequence[Option]] = [[(SKIP, END)]]
        self._locations: dict[Hashable, int] = {}
        self._deferred: list[tuple[int, Callable[[], Iterable[Option]]]] = []
        self._closures: dict[int, list[Option]] = {}

    def __len__(self) -> int:
        return len(self._options)

    def choice(self, options: Iterable[Option]) -> int:
        """A location with these options. If none is executable, the step has no target."""
        listed = tuple(options)
        if len(listed) == 1 and listed[0][0] == SKIP:
            return listed[0][1]
        location = self._locations.setdefault(listed, len(self._options))
        if location == len(self._options):
            self._options.append(listed)
        return location

    def then(self, statement: ir.Statement, after: int) -> int:
        return self.choice([(statement, after)])

    def deferred(self, key: Hashable, options: Callable[[], Iterable[Option]]) -> int:
        """As `choice`, for a location that may lie on a loop. There is one for each key."""
        if key not in self._locations:
            self._locations[key] = len(self._options)
            self._deferred.append((len(self._options), options))
            self._options.append(())
        return self._locations[key]

    def fill(self) -> Iterator[None]:
        """Works out the options of the deferred locations, and yields after each."""
        for location, options in self._deferred:
            self._options[location] = list(options())
            yield

    def proctype(self, *ranks: Sequence[tuple[ir.Expr, int]]) -> ir.Proctype:
        """Each step starts at one of these locations whose condition holds, in the first rank
        that has one. `fill` must have run to its end."""
        numbers, order = {END: 0}, [END]

        def transition(option: Option, rank: int = 0) -> ir.Transition:
            statement, target = option
            target = self._first_equal(target)
            if target not in numbers:
                numbers[target] = len(order)
                order.append(target)
            return ir.Transition(statement, numbers[target], _SOURCE, target != END, rank)

        first = [
            transition(option, rank)
            for rank, starts in enumerate(ranks)
            for option in dict.fromkeys(o for start in starts for o in self._guarded(*start))
        ]
        locations = [ir.Location(tuple(first), _SOURCE)]
        while len(locations) < len(order):
            options = self._closure(order[len(locations)])
            if all(isinstance(s, ir.Guard) and s != SKIP for s, _ in options):
                # Otherwise the atomic sequence would block, and show a state within a step.
                options = [*options, (ir.Else(), self.then(ir.Assign(None, FAULTS), END))]
            locations.append(ir.Location(tuple(map(transition, options)), _SOURCE))
        return ir.Proctype("abstraction", tuple(locations))

    def _guarded(self, condition: ir.Expr, location: int) -> Iterable[Option]:
        for statement, target in self._closure(location) if condition != NEVER else ():
            if isinstance(statement, ir.Guard):
                yield ir.Guard(all_of([condition, statement.condition])), self._first_equal(target)
            elif condition == ALWAYS:
                yield statement, target
            else:
                yield ir.Guard(condition), self.then(statement, target)

    def _first_equal(self, location: int) -> int:
        return END if self._closure(location) == [(SKIP, END)] else location

    def _closure(self, location: int) -> list[Option]:
        """The options of a location, with each `skip` replaced by what may follow it. This
        removes the loops that change nothing, which the driver would be slow to detect."""
        if location not in self._closures:
            found: dict[Option, None] = {}
            reached, seen = [location], {location}
            for each in reached:
                for statement, target in self._options[each]:
                    if statement != SKIP or target == END:
                        found[statement, target] = None
                    elif target not in seen:
                        seen.add(target)
                        reached.append(target)
            self._closures[location] = [o for o in found if o[0] != ir.Guard(NEVER)]
        return self._closures[location]
