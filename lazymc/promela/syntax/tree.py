"""The syntax tree of Promela, with inlines expanded and names not yet looked up."""

from __future__ import annotations

from typing import NamedTuple

from lazymc.promela.syntax.tokens import Source, Token


class Number(NamedTuple):
    token: Token
    value: int


class Name(NamedTuple):
    """`token[subscript].field`, both of which are optional."""

    token: Token
    subscript: Expression | None = None
    field: Name | None = None


class Operation(NamedTuple):
    """A prefix or infix operator, `->` with three operands, or a function such as `len`."""

    token: Token
    operator: str
    operands: tuple[Expression, ...]


class Poll(NamedTuple):
    token: Token
    channel: Name
    fields: tuple[Expression, ...]
    random: bool


class RemoteLabel(NamedTuple):
    token: Token
    pid: Expression | None
    label: Token


class RemoteVariable(NamedTuple):
    token: Token
    pid: Expression | None
    variable: Name


class Run(NamedTuple):
    token: Token
    arguments: tuple[Expression, ...]
    priority: Expression | None


Expression = Number | Name | Operation | Poll | RemoteLabel | RemoteVariable | Run


class ChannelType(NamedTuple):
    capacity: Expression
    fields: tuple[Token, ...]


class Declaration(NamedTuple):
    source: Source
    type: Token
    """A named mtype is one token, `mtype:name`."""
    name: Token
    length: Expression | None = None
    bits: Expression | None = None
    values: tuple[Expression, ...] = ()
    channel: ChannelType | None = None
    hidden: bool = False


class Basic(NamedTuple):
    """A statement that is one step."""

    source: Source
    token: Token
    operator: str
    """`=`, `!`, `!!`, `?`, `??`, `?<`, `??<`, a keyword, or "" for a condition."""
    operands: tuple[Expression, ...] = ()
    """A target or a channel comes first."""
    format: str = ""


class Jump(NamedTuple):
    source: Source
    token: Token
    """`break`, or the label of a `goto`."""


class Labelled(NamedTuple):
    labels: tuple[Token, ...]
    statement: Statement


class Choice(NamedTuple):
    source: Source
    loop: bool
    options: tuple[tuple[Statement, ...], ...]


class Block(NamedTuple):
    source: Source
    kind: str
    """`{`, `atomic`, `d_step`, `inline`, or `spliced` for one that is no statement of its own."""
    body: tuple[Statement, ...]


class Unless(NamedTuple):
    main: Statement
    escape: Statement


class ForEach(NamedTuple):
    """`for (variable in collection)`, whose meaning depends on what the collection is."""

    source: Source
    variable: Name
    collection: Name
    body: Block


class DroppedSkip:
    """A `skip` that is no step."""


Statement = Basic | Jump | Labelled | Choice | Block | Unless | ForEach | Declaration | DroppedSkip


class Process(NamedTuple):
    """A proctype, `init`, or a never claim."""

    name: Token
    body: tuple[Statement, ...]
    closing: Token
    parameters: tuple[Declaration, ...] = ()
    active: Expression | None = None
    priority: Expression | None = None
    provided: Expression | None = None


class Formula(NamedTuple):
    name: Token
    tokens: list[Token]


class Mentions(NamedTuple):
    """What a property looks at."""

    words: set[str]
    labels: set[tuple[str, str]]
    """The proctype and label of each remote reference."""


class Specification(NamedTuple):
    mtypes: list[tuple[str, list[Token]]]
    typedefs: dict[str, tuple[Declaration, ...]]
    globals: list[Declaration]
    processes: list[Process]
    claims: list[Process | Formula]
    unsupported: list[Token]
    """The keyword of each `trace`, `notrace` and piece of C outside the processes."""
    remote_labels: set[tuple[str, str]]
    words: set[str]
    """The names of the variables that are used, and `priority` and `set_priority` if they are."""
    claim_mentions: dict[str, Mentions]
    """For each never claim."""
    notes: dict[str, None]
    """Warnings about text that may not mean what its author thinks."""
