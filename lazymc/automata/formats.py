"""A Büchi automaton as HOA, as a never claim for SPIN, or as dot for Graphviz."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lazymc.automata.buchi import Buchi
from lazymc.errors import InputError, LimitReached
from lazymc.ltl.normal import AND, LITERAL, Node
from lazymc.ltl.terms import atom, quote
from lazymc.version import VERSION

MAX_GUARD = 2_000_000
"""The most tokens in one guard. Each `xor` in a chain doubles its length."""

_NO_EXPRESSION = re.compile(r'[;{}"#\\\n]|/\*|//')


class _Syntax(NamedTuple):
    atoms: Sequence[str]
    true: str
    false: str
    conjunction: str = " & "
    disjunction: str = " | "

    def guard(self, node: Node) -> str:
        pieces: list[str] = []
        todo: list[Node | str] = [node]
        while todo:
            item = todo.pop()
            if isinstance(item, str):
                pieces.append(item)
            elif item.kind is LITERAL:
                pieces.append("!" * (not item.positive) + self.atoms[item.atoms.bit_length() - 1])
            elif not item.args:
                pieces.append(self.true if item.kind is AND else self.false)
            else:
                operator = self.conjunction if item.kind is AND else self.disjunction
                for arg in reversed(item.args):
                    todo += [")", arg, "(", operator] if arg.args else [arg, operator]
                todo.pop()
            if len(pieces) > MAX_GUARD:
                raise LimitReached(f"a guard would have more than {MAX_GUARD:,} tokens")
        return "".join(pieces)


def as_hoa(automaton: Buchi, name: str) -> Iterator[str]:
    syntax = _Syntax([str(index) for index in range(len(automaton.atoms))], "t", "f")
    yield "HOA: v1"
    yield f"name: {quote(name)}"
    yield f'tool: "lazymc" "{VERSION}"'
    yield f"States: {len(automaton.edges)}"
    yield "Start: 0"
    yield " ".join([f"AP: {len(automaton.atoms)}", *map(quote, automaton.atoms)])
    yield "acc-name: Buchi"
    yield "Acceptance: 1 Inf(0)"
    yield "properties: trans-labels explicit-labels state-acc"
    yield "--BODY--"
    for state, edges in enumerate(automaton.edges):
        yield f"State: {state}" + " {0}" * automaton.accepting[state]
        for target, guard in edges.items():
            yield f"[{syntax.guard(guard)}] {target}"
    yield "--END--"


def as_never_claim(automaton: Buchi, name: str) -> Iterator[str]:
    for text in automaton.atoms:
        if _NO_EXPRESSION.search(text):
            cause = f"{quote(text)} cannot stand in a never claim"
            raise InputError(cause, remedy="use Promela expressions as propositions")
    syntax = _Syntax([f"({text})" for text in automaton.atoms], "1", "0", " && ", " || ")
    labels = [
        f"{'accept' if accepts else 'T0'}_{f'S{state}' if state else 'init'}"
        for state, accepts in enumerate(automaton.accepting)
    ]
    yield f"never {{ /* {name.replace('*/', '* /')} */"
    for label, edges in zip(labels, automaton.edges, strict=True):
        yield f"{label}:"
        if not edges:
            yield "  false;"
            continue
        yield "  if"
        for target, guard in edges.items():
            yield f"  :: ({syntax.guard(guard)}) -> goto {labels[target]}"
        yield "  fi;"
    yield "}"


def as_dot(automaton: Buchi, name: str) -> Iterator[str]:
    syntax = _Syntax([str(atom(text)) for text in automaton.atoms], "true", "false")
    yield "digraph automaton {"
    yield f"  label={quote(name)}"
    yield "  rankdir=LR"
    yield '  start [label="", style=invis, width=0]'
    yield "  start -> 0"
    for state, edges in enumerate(automaton.edges):
        yield f"  {state} [shape={'doublecircle' if automaton.accepting[state] else 'circle'}]"
        for target, guard in edges.items():
            yield f"  {state} -> {target} [label={quote(syntax.guard(guard))}]"
    yield "}"
