"""The IR: a Promela program as graphs of locations and transitions over flat integer variables.

The docstrings here are the definition that the interpreter and the compiler both follow. It is the
behaviour of SPIN's verifier with its optimisations and reductions off.

**Values** are 32-bit two's-complement ints, and arithmetic wraps. A store keeps the low bits that
its `Type` has. A *fault* (marked so below) ends the step: it has no target. A fault met while
asking whether a transition is executable counts as taking that transition, into the fault.

**A process may move** if its `provided` holds, and no process of higher priority both has a
`provided` that holds and is `Enabled`.

**The executable transitions** of a process are found by trying those of its location in order. Once
one is executable, those of another `rank` are not tried.

**A rendezvous** is one transition of two processes. A `Send` on a channel of capacity 0 is
executable once for each *partner*: a transition of another process that may move, which opens with
a `Receive` on that channel that matches (or with a `DStep` whose first location has one). Among the
partners in one process, only those of the first one's `rank` count. The message is computed, the
sender moves, and then the partner does. On its own, a `Receive` on such a channel is never
executable, so it does not disable an `Else` or a later rank.

**A visible step** starts with an executable transition of any process that may move. While the last
transition taken (in a rendezvous: the partner's) is `atomic`, its process goes on, branching over
all its executable transitions. Where it has none, or may not move, the step ends there: atomicity
is lost, and that state is an ordinary one. Only where no step at all starts (a fault counts as
one), all are tried again with `timeout` true, for the first transition alone (for all of a
`DStep`). If there is still none, the state is a deadlock unless every process is at an `end`
location.

An atomic run that can come back to a state it has been in, and a `DStep` that does, can go on for
ever unseen. That is one more step, and a fault; the other ways out of the atomic run still count.

A `Run` that would make more than `MAX_PROCESSES` processes or `MAX_CHANNELS` channels is a fault.
"""

from __future__ import annotations

from math import prod
from typing import Literal, NamedTuple

from lazymc.immutable import immutable, unique
from lazymc.promela.syntax.tokens import Source as Source

MAX_PROCESSES = 255
MAX_CHANNELS = 255
MAX_ASKING = 4


class Type(NamedTuple):
    bits: int
    signed: bool = False
    shown_as: str = ""
    """`chan`, `bool`, a key of `Program.mtypes`, or "" for a number. It only affects display."""

    def wrap(self, value: int) -> int:
        value &= (1 << self.bits) - 1
        return value - (1 << self.bits) if self.signed and value >> self.bits - 1 else value


@unique
class Variable:
    """A scalar, or an array of them. Each leaf of a typedef is a variable of its own."""

    name: str
    """With `[]` for each dimension, as in `table[].row[]`. Not unique among locals."""
    type: Type
    shape: tuple[int, ...]
    local: bool
    offset: int
    """Of its first cell in `State.globals` or `Process.locals`. Cells are in row-major order."""
    initial: tuple[int, ...]
    """One value for each cell, before any `setup`."""

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def declared_name(self) -> str:
        """`table` for `table[].row[]`."""
        return self.name.partition(".")[0].removesuffix("[]")


@immutable
class Const:
    value: int


@immutable
class Ref:
    """One cell: a global, or a local of the running process. An index out of range is a fault."""

    variable: Variable
    indices: tuple[Expr, ...] = ()
    """One for each dimension."""


@immutable
class Binary:
    """One of `+ - * / % & | ^ << >> == != < <= > >= && ||`, as in C.

    `/` and `%` round towards zero, and fault on a zero divisor. Shifts take their count modulo 32,
    and `>>` keeps the sign. `&&` and `||` stop early. `-x`, `!x` and `~x` are lowered to `0 - x`,
    `x == 0` and `x ^ -1`.
    """

    operator: str
    left: Expr
    right: Expr


@immutable
class Conditional:
    """Evaluates only the branch that is chosen."""

    condition: Expr
    then: Expr
    otherwise: Expr


@immutable
class Builtin:
    """`_pid` of the running process; `_nr_pr`, the number of processes; `_last`, see `State.last`;
    `timeout`, false in an atom; `np_`, whether no process is at a `progress` location; and
    `accepting`, whether some process is at an `accept` location."""

    name: Literal["_pid", "_nr_pr", "_last", "timeout", "np_", "accepting"]


@immutable
class ChannelQuery:
    """The number of messages, or whether it equals the capacity. A rendezvous channel is empty and
    never full. Here and everywhere, a number that is no channel's (0, for one) is a fault."""

    name: Literal["len", "full"]
    channel: Expr


@immutable
class Poll:
    """Whether the first message (any, if `random`) matches. Faults on a rendezvous channel."""

    channel: Expr
    pattern: tuple[Expr | None, ...]
    """For each field the value it must have, or None. If there is a message, and it has fewer
    fields than this, that is a fault."""
    random: bool = False


@immutable
class FirstPid:
    """The lowest pid of a process of this proctype, or -1."""

    proctype: int


@immutable
class At:
    """Whether process `pid` exists, is of this proctype, and stands at one of `locations`."""

    proctype: int
    pid: Expr
    locations: frozenset[int]


@immutable
class Remote:
    """A local of process `pid`; 0 unless that exists and is of this proctype. The indices of `ref`
    are evaluated first, in the running process."""

    proctype: int
    pid: Expr
    ref: Ref


@immutable
class ProcessQuery:
    """`pc_value`, the `Location.number` of process `pid`, or its `priority`. 0 if there is none."""

    name: Literal["pc_value", "priority"]
    pid: Expr


@immutable
class Enabled:
    """Whether process `pid` exists, and one of its transitions is executable.

    Priorities and `provided` are ignored, and a rendezvous `Send` needs no partner. Asking it of
    the running process, or from within `MAX_ASKING` others, gives false.
    """

    pid: Expr


Expr = (
    Const
    | Ref
    | Binary
    | Conditional
    | Builtin
    | ChannelQuery
    | Poll
    | FirstPid
    | At
    | Remote
    | ProcessQuery
    | Enabled
)


@immutable
class Guard:
    """Executable if the condition is not 0. `skip`, and a jump that is a step, are `Const(1)`."""

    condition: Expr


@immutable
class Else:
    """Executable if no transition *before* it in its location is."""


@immutable
class Assign:
    target: Ref | None
    """None for `_`: the value is evaluated and dropped."""
    value: Expr


@immutable
class Assert:
    """Always executable. A false condition flags the step, which goes on."""

    condition: Expr


@immutable
class Print:
    """Changes nothing and never faults: only the interpreter evaluates the arguments."""

    format: str
    arguments: tuple[Expr, ...] = ()


@immutable
class Send:
    """Executable if the channel is not full. It then faults unless each field has one value.

    Values are wrapped to the fields' types. The message goes last or, if `sorted`, before the first
    that is lexicographically greater than the values were before wrapping. A rendezvous `Send`
    inside a `DStep` is a fault.
    """

    channel: Expr
    values: tuple[Expr, ...]
    sorted: bool = False


@immutable
class Receive:
    """Executable if `Poll(channel, pattern, random)` holds, and takes the first such message.

    It then faults if the message has more fields than `pattern`.
    The fields are stored from left to right, each target's indices evaluated just before its store.
    Then, unless `keep`, the message is removed. A rendezvous never keeps it.
    """

    channel: Expr
    pattern: tuple[Expr | None, ...]
    targets: tuple[Ref | None, ...]
    """As long as `pattern`."""
    random: bool = False
    keep: bool = False


@immutable
class Run:
    """Always executable. Appends a process, whose pid is the old `_nr_pr`, at location 0.

    The arguments are evaluated in the caller. The new locals get their `initial` values, then the
    arguments; the proctype's `channels` are created; then the new process runs its `setup`.
    """

    proctype: int
    arguments: tuple[Expr, ...] = ()
    """One for each of `Proctype.parameters`."""
    priority: int = 1


@immutable
class SetPriority:
    """If process `pid` exists, gives it this priority, or faults if that is not from 1 to 255."""

    pid: Expr
    value: Expr


@immutable
class Exit:
    """Executable in the process with the highest pid. Removes it, and the channels it created."""


@unique
class DStep:
    """A graph of its own, run from location 0 until the target is `len(body)`.

    Executable if a transition of `body[0]` is. At each location the first executable transition is
    taken; having none is a fault. It holds no `DStep` or `Exit`, and `atomic` means nothing in it.
    All the while, the process stands at the location from which it entered.
    """

    body: tuple[Location, ...]


Statement = (
    Guard | Else | Assign | Assert | Print | Send | Receive | Run | SetPriority | Exit | DStep
)


@unique
class Transition:
    """Runs `statement` and then `effects`, and only then moves the process to `target`."""

    statement: Statement
    target: int
    source: Source
    """Several transitions have the same if one statement is offered at several locations."""
    atomic: bool = False
    rank: int = 0
    """Escapes of an `unless` come first in a location, each level with a rank of its own."""
    effects: tuple[Assign | Assert, ...] = ()
    """Only after an `Assign` (a declaration of many cells), a `Run` (whose value is used), or a
    `Print` (whose arguments may fault)."""


@unique
class Location:
    transitions: tuple[Transition, ...]
    source: Source
    labels: tuple[str, ...] = ()
    end: bool = False
    """A valid end state: it has an `end` label, or is the end of the body."""
    accept: bool = False
    progress: bool = False
    number: int = 0
    """What `pc_value` gives."""


@unique
class Channel:
    """One channel to create. It gets the next number, from 1, which is stored in `holder`."""

    name: str
    capacity: int
    fields: tuple[Type, ...]
    holder: Ref
    """Its indices are constants."""


@unique
class Proctype:
    name: str
    locations: tuple[Location, ...]
    """A process starts at the first."""
    variables: tuple[Variable, ...] = ()
    parameters: tuple[Ref, ...] = ()
    """Their indices are constants."""
    channels: tuple[Channel, ...] = ()
    setup: tuple[Assign, ...] = ()
    """The initialisers that are not constants. `_nr_pr` counts the new process already."""
    provided: Expr | None = None


@unique
class Program:
    """At first the globals are `initial`; `channels` are created; `setup`, then `active` run."""

    variables: tuple[Variable, ...]
    channels: tuple[Channel, ...]
    setup: tuple[Assign, ...]
    proctypes: tuple[Proctype, ...]
    active: tuple[Run, ...]
    mtypes: dict[str, dict[int, str]]
    """The names of the values of `mtype`, and of each `mtype:name`."""
    keeps_last: bool = False
    """Whether `State.last` is kept up to date; otherwise it stays 0."""
    has_priorities: bool = False
    """If not, every priority is 1 for ever."""
    hidden: tuple[Variable, ...] = ()
    """The globals that were declared `hidden`."""
    scratch: frozenset[Variable] = frozenset()
    """Globals that are no part of the state: they are `initial` again after each visible step."""
