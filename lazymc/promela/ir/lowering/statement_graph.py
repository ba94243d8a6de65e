"""A process's body in, a graph of statements out, which still has a node for each jump and block.

`do :: a :: break od` gives the nodes `do`, `a`, `break`, a join back to `do`, and the loop's exit.
In SPIN this structure decides which nodes are steps and where an atomic sequence ends; `locations`
applies those rules. Nodes are numbered as SPIN numbers its states, which `pc_value` shows.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, NamedTuple

from lazymc.errors import did_you_mean
from lazymc.promela import ir
from lazymc.promela.ir.lowering.basic_statements import SKIP, Lowered, lower_basic
from lazymc.promela.ir.lowering.declarations import Storage
from lazymc.promela.ir.lowering.resolver import Resolver, Symbol
from lazymc.promela.syntax import loops
from lazymc.promela.syntax import tree as syntax
from lazymc.promela.syntax.tokens import Token

SPECIAL_LABELS = ("end", "accept", "progress")
Kind = Literal["step", "d_step", "jump", "join", "if", "do", "block", "exit"]
BRANCHING = ("if", "do", "block")


@dataclass(eq=False, slots=True)
class Node:
    kind: Kind
    """A `join` is the nameless jump that ends an option. A block has one option."""
    source: ir.Source
    region: Node | None
    """The exit of the d_step that it is in."""
    lower: Callable[[], Lowered] = lambda: (SKIP, ())
    """Deferred, because a statement may name the labels and locals of any proctype."""
    next: Node | None = None
    goal: Node | None = None
    """Where a `goto` or `break` goes, instead of to `next`."""
    options: list[Node] = field(default_factory=list)
    """For a d_step: its first node."""
    number: int = 0
    in_atomic: bool = False
    holds: bool = False
    """Whether it is in an atomic sequence and not its last node; for a jump, whether it leads from
    one into one."""
    pinned: bool = False
    """Whether a jump is a step wherever it stands, because its label must be seen."""
    labels: list[str] = field(default_factory=list)
    escapes: list[Node] = field(default_factory=list)
    """The first node of each `unless` that covers it, innermost first."""


class Label(NamedTuple):
    node: Node
    blocks: tuple[int, ...]
    """The blocks that it is in, from the outermost."""


class _Fragment(NamedTuple):
    first: Node
    last: Node
    """Its `next` is not set yet."""
    unnumbered: Sequence[Node | None] = ()
    """None stands for a number that no node has."""


class FlowGraph:
    def __init__(
        self, process: syntax.Process, names: Resolver, storage: Storage, watched: Collection[str]
    ) -> None:
        """`watched` are the labels that remote references name."""
        self.nodes: list[Node] = []
        self.labels: dict[str, list[Label]] = {}
        self.locals = dict(names.locals)
        self._names = names
        self._storage = storage
        self._watched = watched
        self._count = self._blocks_opened = 0
        self._blocks: tuple[int, ...] = ()
        self._region: Node | None = None
        self._loop_exit: Node | None = None
        self._past_start: set[str] = set()
        """The labels on a `for` or a `select`."""
        self._gotos: list[tuple[Node, Token, tuple[int, ...]]] = []

        body = self._sequence(self._after_declarations(process.body))
        self.end = self._node("step", process.closing.source("-end-"))
        self.end.lower = lambda: (ir.Exit(), ())
        self._number(_Fragment(self.end, self.end, [self.end]))
        self.start = body.first if body else self.end
        if body:
            body.last.next = self.end
        for goto in self._gotos:
            self._link(*goto)
        for node in self.nodes:
            if node.goal:
                node.holds = node.in_atomic and node.goal.in_atomic

    def _after_declarations(self, body: Sequence[syntax.Statement]) -> Sequence[syntax.Statement]:
        """The declarations that open a body are part of the process's creation, and no steps."""
        for position, tree in enumerate(body):
            if isinstance(tree, syntax.Declaration):
                self._declare(tree, blank=False)
            elif isinstance(tree, syntax.Basic) and tree.operator in ("xr", "xs"):
                self._statement(tree)
            else:
                return body[position:]
        return ()

    def _declare(self, tree: syntax.Declaration, *, blank: bool) -> Symbol:
        if tree.name.text == "_pid":
            text = "as in SPIN, this takes any value and overwrites _pid: write eval(_pid) to match"
            self._names.note(tree.name, text)
        symbol = self._storage.declare(tree, self._names, blank=blank)
        self._names = self._names.with_local(tree.name, symbol)
        if not self._blocks or tree.name.text not in self.locals:
            self.locals[tree.name.text] = symbol
        return symbol

    def _node(self, kind: Kind, source: ir.Source) -> Node:
        self.nodes.append(Node(kind, source, self._region))
        return self.nodes[-1]

    def _single(self, kind: Kind, source: ir.Source) -> _Fragment:
        node = self._node(kind, source)
        return _Fragment(node, node, [node])

    def _number(self, fragment: _Fragment) -> _Fragment:
        for node in fragment.unnumbered:
            self._count += 1
            if node:
                node.number = self._count
        return _Fragment(fragment.first, fragment.last)

    def _sequence(self, body: Sequence[syntax.Statement]) -> _Fragment | None:
        whole = None
        for tree in body:
            if fragment := self._statement(tree):
                self._number(fragment)
                if whole:
                    whole.last.next = fragment.first
                whole = _Fragment(whole.first if whole else fragment.first, fragment.last)
        return whole

    def _or_skip(self, fragment: _Fragment | None, source: ir.Source) -> _Fragment:
        return fragment or self._number(self._single("step", source._replace(text="skip")))

    def _statement(self, tree: syntax.Statement) -> _Fragment | None:
        match tree:
            case syntax.Basic(operator="xr" | "xs"):
                # The promise is not checked, but it must be about channels.
                for operand in tree.operands:
                    self._names.channel(operand)
                return None
            case syntax.Basic():
                fragment = self._single("step", tree.source)
                fragment.first.lower = partial(lower_basic, tree, self._names)
                return fragment
            case syntax.Jump():
                return self._jump(tree)
            case syntax.Choice():
                return self._choice(tree)
            case syntax.Block():
                return self._block(tree)
            case syntax.Labelled():
                return self._labelled(tree)
            case syntax.Unless():
                return self._unless(tree)
            case syntax.ForEach():
                return self._block(self._for_each(tree))
            case syntax.Declaration():
                return self._late_declaration(tree)
            case syntax.DroppedSkip():
                self._count += 1
                return None

    def _late_declaration(self, tree: syntax.Declaration) -> _Fragment | None:
        """The variable exists from the start. Giving it its value, or 0, is a step."""
        names = self._names
        if tree.channel:
            self._declare(tree, blank=False)
            return None
        fragment = self._single("step", tree.source)
        symbol = self._declare(tree, blank=not self._storage.is_structure(tree))
        if symbol.variable is None:
            return fragment
        values = [names.value(value) for value in tree.values] or [ir.Const(0)]
        if symbol.length and len(values) == 1 and symbol.length > 1 and tree.values:
            names.note(
                tree.name,
                f"as in SPIN, this sets only {tree.name.text}[0], since a statement or a brace "
                "comes before the declaration",
            )
        for value in values:
            names.check_fits(tree.name, value, symbol.variable)
        assignments = [
            ir.Assign(ir.Ref(symbol.variable, (ir.Const(index),) if symbol.length else ()), value)
            for index, value in enumerate(values[: symbol.length or 1])
        ]
        fragment.first.lower = lambda: (assignments[0], tuple(assignments[1:]))
        return fragment

    def _for_each(self, tree: syntax.ForEach) -> syntax.Block:
        symbol, _, last = self._names.symbol(tree.collection)
        token = last.token
        if symbol.length and last.subscript is None:
            outer = tree.collection.token
            length = self._names.symbol(syntax.Name(outer))[0].length or symbol.length
            if length != symbol.length:
                text = f"as in SPIN, this counts to {length - 1}, by the length of {outer}"
                self._names.note(token, f"{text}: write for (variable : 0 .. {symbol.length - 1})")
            low, high = syntax.Number(token, 0), syntax.Number(token, length - 1)
            return loops.count_up(tree.source, tree.variable, low, high, tree.body)
        if symbol.variable and symbol.variable.type.shown_as == "chan":
            return loops.rotate_channel(tree, len(self._blocks))
        raise token.error(f"{token} is neither an array nor a channel")

    def _jump(self, tree: syntax.Jump) -> _Fragment:
        fragment = self._single("jump", tree.source)
        if tree.token.text != "break":
            self._gotos.append((fragment.first, tree.token, self._blocks))
        elif self._loop_exit is None:
            raise tree.token.error("'break' is not inside a loop")
        else:
            _set_goal(fragment.first, self._loop_exit, tree.token)
        return fragment

    def _link(self, jump: Node, token: Token, blocks: tuple[int, ...]) -> None:
        if token.text not in self.labels:
            raise token.error(f"there is no label {token}", did_you_mean(token.text, self.labels))
        # Each use of an inline has its own labels, so the nearest one is meant.
        nearest = max(
            self.labels[token.text],
            key=lambda label: (len({*label.blocks} & {*blocks}), -len(label.blocks)),
        )
        _set_goal(jump, nearest.node, token)
        if token.text in self._past_start:
            cause = "as in SPIN, this jumps into the loop, past the statement that sets its counter"
            self._names.note(token, f"{cause}; write '{token.text}: skip;' before the loop")

    def _labelled(self, tree: syntax.Labelled) -> _Fragment:
        inner = tree.statement
        inner = self._for_each(inner) if isinstance(inner, syntax.ForEach) else inner
        if isinstance(inner, syntax.Block) and inner.kind == "spliced":
            # The label of a `for` or `select` is on its loop, after the first assignment.
            *start, loop = inner.body
            self._past_start.update(token.text for token in tree.labels if start)
            return self._block(inner._replace(body=(*start, tree._replace(statement=loop))))
        fragment = self._or_skip(self._statement(inner), tree.labels[0].source(""))
        special = any(token.text.startswith(SPECIAL_LABELS) for token in tree.labels)
        if special and isinstance(inner, syntax.Jump):
            # The label needs a location, so a step that does nothing comes before the jump.
            skip = self._node("step", fragment.first.source)
            skip.next = fragment.first
            fragment = _Fragment(skip, fragment.last, [fragment.first, skip])
        node = fragment.first
        for token in tree.labels:
            known = self.labels.setdefault(token.text, [])
            if any(label.blocks == self._blocks for label in known):
                raise token.error(f"the label {token} is used twice")
            known.append(Label(node, self._blocks))
            node.labels.append(token.text)
            node.pinned |= token.text in self._watched
        return fragment

    def _choice(self, tree: syntax.Choice) -> _Fragment:
        choice = self._node("do" if tree.loop else "if", tree.source)
        join = self._node("join", tree.source)
        outer_exit = self._loop_exit
        last = join
        if tree.loop:
            join.next = choice
            last = self._loop_exit = self._node("jump", tree.source._replace(text="od"))
        otherwise: list[Node] = []
        for option in tree.options:
            fragment = self._or_skip(self._sequence(option), tree.source)
            fragment.last.next = join
            opens_with_else = isinstance(option[0], syntax.Basic) and option[0].operator == "else"
            (otherwise if opens_with_else else choice.options).append(fragment.first)
        choice.options += otherwise
        self._loop_exit = outer_exit
        return _Fragment(choice, last, [choice, join, last] if tree.loop else [choice, join])

    def _scoped(self, tree: syntax.Block) -> _Fragment:
        names, blocks = self._names, self._blocks
        self._blocks_opened += 1
        self._blocks += (self._blocks_opened,)
        fragment = self._or_skip(self._sequence(tree.body), tree.source)
        self._names, self._blocks = names, blocks
        return fragment

    def _block(self, tree: syntax.Block) -> _Fragment:
        if tree.kind == "spliced":
            return self._scoped(tree)
        if tree.kind == "d_step" and not self._region:
            leave = self._region = Node("exit", tree.source, None)
            inner = self._scoped(tree)
            inner.last.next, self._region = leave, None
            fragment = self._single("d_step", tree.source)
        else:
            start = len(self.nodes)
            inner = self._scoped(tree)
            if tree.kind == "atomic":
                for node in self.nodes[start:]:
                    node.in_atomic = node.holds = True
                inner.last.holds = False
            fragment = self._single("block", tree.source)._replace(last=inner.last)
        fragment.first.options = [inner.first]
        if inner.first.labels and inner.first.kind == "step":
            self._move_labels(inner.first, fragment.first)
        return fragment

    def _move_labels(self, first: Node, block: Node) -> None:
        """SPIN refuses a label on the first step of a block. It can only mean the block."""
        block.labels, first.labels = first.labels, []
        for name in block.labels:
            known = self.labels[name]
            known[:] = [old._replace(node=block) if old.node is first else old for old in known]

    def _unless(self, tree: syntax.Unless) -> _Fragment:
        start = len(self.nodes)
        main = self._operand(tree.main)
        covered = self.nodes[start:]
        escape = self._operand(tree.escape)
        self._number(main)
        self._number(escape)
        for node in covered:
            if node.kind != "join" and not node.region:
                node.escapes.append(escape.first)
        join = main.last.next = escape.last.next = self._node("join", escape.first.source)
        return _Fragment(main.first, join, [None, join])

    def _operand(self, tree: syntax.Statement) -> _Fragment:
        if isinstance(tree, syntax.Block) and tree.kind in ("{", "inline"):
            return self._scoped(tree)
        return self._or_skip(self._statement(tree), ir.Source("", 0, ""))


def _set_goal(jump: Node, target: Node, token: Token) -> None:
    if jump.region is not target.region:
        raise token.error("a jump cannot enter or leave a d_step", "use 'atomic' instead")
    jump.goal = target
