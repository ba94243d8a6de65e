"""A `FlowGraph` in, `ir.Location`s with their transitions out, as in SPIN's state tables.

`if :: a :: if :: b :: c fi fi` becomes one location with the transitions `a`, `b` and `c`.

- A jump is no step, unless it opens an option or a block, is pinned, or leaves an atomic sequence.
- A choice or block offers the first steps of its options, however deeply they are nested.
- A special label on something that is only offered in this way marks the *target* of its step.
- A d_step that opens with a choice may have another guard: see `Locations._entry`.
- The escapes of `unless` are put in front of the steps that they cover.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

from lazymc.promela import ir
from lazymc.promela.ir.lowering.basic_statements import Lowered
from lazymc.promela.ir.lowering.statement_graph import BRANCHING, SPECIAL_LABELS, FlowGraph, Node

_ENTRY_NOTE = "only the options that open with a plain test decide when this d_step can start"
Offer = tuple[Node, Node | None]
"""A step, and the escape as a part of which it is offered."""


class Locations:
    def __init__(self, graph: FlowGraph, notes: dict[str, None]) -> None:
        self._graph = graph
        self._notes = notes
        self._lowered = cache(self._lower)
        self._escaping: dict[Node, list[Offer]] = {}
        outside = sorted((node for node in graph.nodes if not node.region), key=lambda n: n.number)
        if any(node.escapes for node in outside):
            for node in outside:
                self._escaping[node] = self._with_escapes(node)
        self._marks = _label_kinds(outside)
        self.numbers = self._reach(_skip_jumps(graph.start, graph.start.holds), {})
        """The location of each node at which a process can stand."""
        self._keep_dead_code(outside)

    def build(self) -> tuple[ir.Location, ...]:
        return self._build(self.numbers)

    def _reach(self, start: Node, numbers: dict[Node, int]) -> dict[Node, int]:
        pending = [start]
        for node in pending:
            if node not in numbers and node.kind != "exit":
                numbers[node] = len(numbers)
                pending += [_target(step) for step, _ in self._offers(node)]
        return numbers

    def _keep_dead_code(self, nodes: list[Node]) -> None:
        """Gives statements that nothing reaches a location too, so that reports can list them."""
        self.reachable = len(self.numbers)
        offered = {step for node in self.numbers for step, _ in self._offers(node)}
        for node in nodes:
            if node.kind in ("step", "d_step") and node not in offered:
                self._reach(node, self.numbers)

    def _offers(self, node: Node) -> list[Offer]:
        return self._escaping.get(node) or [(step, None) for step in _first_steps(node)]

    def _with_escapes(self, node: Node) -> list[Offer]:
        steps = list(_first_steps(node))
        escaping: dict[Node, Node] = {}
        for step in steps:
            for first in step.escapes:
                escape = _skip_jumps(first, step.holds)
                # An escape with a lower number brings its own escapes along, at its own rank.
                for offered, _ in self._offers(escape):
                    if offered not in steps:
                        escaping.setdefault(offered, escape)
        return [*reversed(escaping.items()), *((step, None) for step in steps)]

    def _build(self, numbers: dict[Node, int]) -> tuple[ir.Location, ...]:
        return tuple([self._location(node, numbers) for node in numbers])

    def _location(self, node: Node, numbers: dict[Node, int]) -> ir.Location:
        transitions = []
        offers = self._offers(node)
        rank, current = 0, offers[0][1]
        for step, escape in offers:
            rank, current = rank + (escape is not current), escape
            statement, effects = self._lowered(step)
            target = numbers.get(_target(step), len(numbers))
            holds = step.holds and not step.region
            transitions.append(ir.Transition(statement, target, step.source, holds, rank, effects))
        marks = self._marks.get(node, ())
        return ir.Location(
            tuple(transitions),
            node.source,
            tuple(node.labels),
            end="end" in marks or node is self._graph.end,
            accept="accept" in marks,
            progress="progress" in marks,
            number=node.number,
        )

    def _lower(self, step: Node) -> Lowered:
        if step.kind != "d_step":
            return step.lower()
        first = step.options[0]
        entry = self._entry(first)
        return ir.DStep(self._build(self._reach(entry or first, {}))), ()

    def _entry(self, first: Node) -> Node | None:
        """A choice to put before a d_step whose guard in SPIN differs from its first steps.

        Of an opening choice SPIN tests only the options that open with a test of their own, outside
        any brace or inner loop. It starts the d_step if one of those holds, or if there are none.
        """
        choice = first
        while choice.kind == "block":
            choice = choice.options[0]
        steps = list(_first_steps(choice))
        tests = [step for step in _first_steps(choice, ("if",)) if self._is_test(step)]
        if len(tests) == len(steps) or not any(map(self._is_test, steps)):
            return None
        if any(isinstance(self._lowered(step)[0], ir.Else) for step in tests):
            return None
        where = f"{first.source.file}:{first.source.line}"
        self._notes[f"{where}: as in SPIN, {_ENTRY_NOTE}"] = None
        entry = Node("if", first.source, first.region)
        for position, step in enumerate(tests):
            # The first option that can be taken is taken, and that may be an earlier one.
            test = step if steps[position] is step else self._only_test(step, first)
            entry.options.append(test)
        entry.options = entry.options or [Node("step", first.source, first.region, next=first)]
        return entry

    def _is_test(self, step: Node) -> bool:
        tests = ir.Guard | ir.Else | ir.Send | ir.Receive
        return step.kind == "step" and isinstance(self._lowered(step)[0], tests)

    def _only_test(self, step: Node, then: Node) -> Node:
        test, _ = self._lowered(step)
        if isinstance(test, ir.Send):
            test = ir.Guard(ir.Binary("==", ir.ChannelQuery("full", test.channel), ir.Const(0)))
        elif isinstance(test, ir.Receive):
            # A rendezvous channel is empty, and must not be polled.
            poll = ir.Poll(test.channel, test.pattern, test.random)
            test = ir.Guard(ir.Binary("&&", ir.ChannelQuery("len", test.channel), poll))
        return Node("step", step.source, step.region, lambda: (test, ()), next=then)


def _first_steps(node: Node, through: tuple[str, ...] = BRANCHING) -> Iterator[Node]:
    """The first node of each option, looking `through` some kinds of inner node."""
    pending = node.options[::-1] if node.kind in BRANCHING else [node]
    while pending:
        node = pending.pop()
        if node.kind in through:
            pending += reversed(node.options)
        else:
            yield node


def _target(step: Node) -> Node:
    return _skip_jumps(step.goal or step.next or step, step.holds)


def _skip_jumps(node: Node, holding: bool) -> Node:
    """Follows the jumps that are no steps."""
    passed = set()
    while node.kind in ("jump", "join") and not node.pinned and node not in passed:
        following = node.goal or node.next
        assert following is not None
        if holding and not following.holds and not node.region:
            break
        passed.add(node)
        node = following
    return node


def _label_kinds(nodes: list[Node]) -> dict[Node, set[str]]:
    marks: dict[Node, set[str]] = {}
    for node in nodes:
        for label in node.labels:
            for kind in SPECIAL_LABELS:
                if label.startswith(kind):
                    marks.setdefault(node, set()).add(kind)
    for node in sorted(nodes, key=lambda node: node.kind == "join") if marks else ():
        for option in node.options if node.kind in BRANCHING else ():
            for step in _first_steps(option) if option in marks else ():
                marks.setdefault(_target(step), set()).update(marks[option])
        if node.kind == "join" and "end" in marks.get(node, ()):
            marks.setdefault(_target(node), set()).add("end")
    return marks
