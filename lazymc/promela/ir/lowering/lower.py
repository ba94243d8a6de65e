"""Lowering: syntax tree in, `ir.Program` out.

    byte x; active proctype P() { x++ }

gives the variable `x`, one `Run`, and a proctype with two locations: `x = x + 1`, then `Exit`.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import KW_ONLY, replace
from typing import NamedTuple

from lazymc.immutable import immutable
from lazymc.promela import ir
from lazymc.promela.ir.lowering.basic_statements import priority
from lazymc.promela.ir.lowering.declarations import Storage
from lazymc.promela.ir.lowering.locations import Locations
from lazymc.promela.ir.lowering.resolver import Resolver, Signature, Symbol
from lazymc.promela.ir.lowering.statement_graph import FlowGraph
from lazymc.promela.syntax import tree as syntax

MAX_MTYPES = 255


class Watched(NamedTuple):
    """What the properties observe, and so must be kept in the state."""

    labels: frozenset[tuple[str, str]]
    """The proctype and label of each remote reference."""
    words: frozenset[str]
    """The hidden variables that properties read, and `_last` if anything does."""
    by_claim: bool = False
    """Whether a claim runs, where that matters: it changes `_nr_pr`."""


class Lowering(NamedTuple):
    program: ir.Program
    names: Resolver
    """What a claim or an atom can see."""
    unseen_labels: set[tuple[str, str]]
    """The labels on jumps that are no steps here, but would be if something watched them."""


class _Draft(NamedTuple):
    tree: syntax.Process
    names: Resolver
    storage: Storage
    graph: FlowGraph
    locations: Locations


def lower(specification: syntax.Specification, watched: Watched) -> Lowering:
    mtypes, constants = _mtypes(specification)
    symbols: dict[str, Symbol] = {}
    signatures: dict[str, Signature] = {}
    names = Resolver(constants, symbols, signatures, {}, under_claim=watched.by_claim)
    storage = Storage(specification.typedefs, local=False)
    for declaration in specification.globals:
        name = declaration.name
        if name.text in symbols or name.text in constants:
            raise name.error(f"{name} is declared twice", "give one of them another name")
        symbols[name.text] = storage.declare(declaration, names)

    drafts = []
    for tree in specification.processes:
        if tree.name.text in signatures:
            raise tree.name.error(f"{tree.name} is defined twice")
        labels = {label for owner, label in watched.labels if owner == tree.name.text}
        draft, signatures[tree.name.text] = _draft(tree, specification, names, labels)
        drafts.append(draft)

    program = ir.Program(
        tuple(storage.variables),
        tuple(storage.channels),
        tuple(storage.setup),
        tuple(map(_proctype, drafts)),
        _active(specification.processes, names),
        mtypes,
        keeps_last="_last" in watched.words,
        has_priorities=bool(specification.words & {"priority", "_priority", "set_priority"}),
        hidden=tuple(storage.hidden),
    )
    unseen = {
        (draft.tree.name.text, label)
        for draft in drafts
        for node in draft.graph.nodes
        for label in node.labels
        if node.kind == "jump" and not node.pinned
    }
    return Lowering(program, names, unseen)


def lower_claim(
    tree: syntax.Process, specification: syntax.Specification, names: Resolver
) -> ir.Proctype:
    storage = Storage(specification.typedefs, local=True)
    names = _InClaim(**vars(names), storage=storage)
    graph = FlowGraph(tree, names, storage, ())
    return ir.Proctype(tree.name.text, Locations(graph, names.notes).build())


@immutable
class _InClaim(Resolver):
    """A claim may not assign, so each of its own variables is a constant."""

    _: KW_ONLY
    storage: Storage

    def value(self, tree: syntax.Expression, depth: int = 0) -> ir.Expr:
        return self._folded(tree, super().value(tree, depth))

    def values(self, trees: tuple[syntax.Expression, ...], depth: int = 0) -> tuple[ir.Expr, ...]:
        values = super().values(trees, depth)
        return tuple(self._folded(trees[0], value) for value in values)

    def _folded(self, tree: syntax.Expression, value: ir.Expr) -> ir.Expr:
        if not isinstance(value, ir.Ref) or not value.variable.local:
            return value
        if value.indices or self.storage.setup or value.variable.type.shown_as == "chan":
            cause = "a never claim's own variables must be single numbers with constant values"
            raise tree.token.error(cause, "declare it as a global")
        return ir.Const(value.variable.initial[0])


def _mtypes(
    specification: syntax.Specification,
) -> tuple[dict[str, dict[int, str]], dict[str, int]]:
    """Each declaration is numbered backwards, above those before it."""
    mtypes: dict[str, dict[int, str]] = {}
    constants: dict[str, int] = {}
    for kind, tokens in specification.mtypes:
        values = mtypes.setdefault(kind, {})
        for token in reversed(tokens):
            if token.text in constants:
                raise token.error(f"{token} is declared twice")
            if len(values) == MAX_MTYPES:
                raise token.error(f"an mtype has at most {MAX_MTYPES} names")
            constants[token.text] = len(values) + 1
            values[len(values) + 1] = token.text
    return mtypes, constants


def _draft(
    tree: syntax.Process,
    specification: syntax.Specification,
    names: Resolver,
    watched: Collection[str],
) -> tuple[_Draft, Signature]:
    signature = Signature(len(names.proctypes))
    names = replace(names, in_process=True)
    storage = Storage(specification.typedefs, local=True)
    for parameter in tree.parameters:
        if parameter.length or parameter.values or parameter.channel:
            raise parameter.name.error("a parameter cannot be an array, or have an initial value")
        symbol = storage.declare(parameter, names, blank=True)
        names = names.with_local(parameter.name, symbol)
        signature.parameters += symbol.cells()
    graph = FlowGraph(tree, names, storage, watched)
    locations = Locations(graph, names.notes)
    signature.locals = graph.locals
    for label, (first, *others) in graph.labels.items():
        node = first.node
        location = locations.numbers.get(node, locations.reachable)
        stands = location < locations.reachable
        signature.labels[label] = frozenset([location] if stands else [])
        caveat = ""
        if not stands:
            caveat = "is never true, since no process ever stands there"
        elif others:
            caveat = "means only the first label of that name, as in SPIN"
        elif node.in_atomic:
            caveat = "is inside an atomic sequence, and is seen only where that blocks"
        if caveat:
            where = f"{node.source.file}:{node.source.line}"
            signature.caveats[label] = f"{where}: {tree.name.text}@{label} {caveat}"
    return _Draft(tree, names, storage, graph, locations), signature


def _proctype(draft: _Draft) -> ir.Proctype:
    tree, names, storage, graph, locations = draft
    return ir.Proctype(
        tree.name.text,
        locations.build(),
        tuple(storage.variables),
        tuple(names.proctypes[tree.name.text].parameters),
        tuple(storage.channels),
        tuple(storage.setup),
        None if tree.provided is None else replace(names, locals=graph.locals).value(tree.provided),
    )


def _active(processes: list[syntax.Process], names: Resolver) -> tuple[ir.Run, ...]:
    runs: list[ir.Run] = []
    for tree in processes:
        if tree.active is None:
            if tree.priority is not None:
                text = "as in SPIN, this priority is not used: write it after 'run' instead"
                names.note(tree.name, text)
            continue
        signature = names.proctype(tree.name)
        count = names.constant(tree.active, "the number of processes", 0, ir.MAX_PROCESSES)
        arguments = (ir.Const(0),) * len(signature.parameters)
        runs += [ir.Run(signature.number, arguments, priority(tree.priority, names))] * count
        if len(runs) > ir.MAX_PROCESSES:
            raise tree.name.error(f"there are more than the limit of {ir.MAX_PROCESSES} processes")
    return tuple(runs)
