"""The interpreter: a program and a state in, the visible steps out, by the rules of `ir.program`.

This is the slow reference semantics. Counterexamples are replayed on it, and the compiled code is
tested against it, so it shares nothing with the code generator but the IR.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from lazymc.frontends.model import ASSERTION, DEADLOCK, FAULT, STUTTER, Move, Option
from lazymc.promela import ir
from lazymc.promela.semantics import display
from lazymc.promela.semantics.machine import Fault, Machine, initial_cells
from lazymc.promela.semantics.state import State
from lazymc.results import Action, Message

MAX_ACTIONS = 10_000
"""A d_step that runs more statements than this is shown without the rest, unless they print."""


class _Offer(NamedTuple):
    """The first half of a rendezvous."""

    number: int
    channel: ir.Channel
    message: tuple[int, ...]


@dataclass(slots=True)
class _Step:
    """One transition, or the two of a rendezvous, while it is taken and afterwards."""

    machine: Machine
    marks: int
    source: ir.Source
    """Of the statement that is running."""
    flags: int = 0
    failures: tuple[tuple[Hashable, str], ...] = ()
    options: frozenset[Option] = frozenset()
    disabled: frozenset[Option] = frozenset()
    holds: bool = False
    """Whether `machine.pid` goes on within the same visible step."""
    actions: list[Action] = field(default_factory=list)

    def flag(self, flag: int, cause: str) -> None:
        if all(failed != (self.source, flag) for failed, _ in self.failures):
            problem = f"{self.source.file}:{self.source.line}: {cause}"
            self.failures += (((self.source, flag), problem),)
        self.flags |= flag

    def fail(self, fault: Fault) -> _Step:
        self.flag(FAULT, f"{fault}, in: {self.source.text}")
        self.record()
        return self

    def record(self, message: Message | None = None, output: str = "") -> None:
        if output or len(self.actions) < MAX_ACTIONS:
            name = display.process_name(self.machine, self.machine.pid)
            self.actions.append(Action(name, *self.source, message, output))

    def record_message(self, kind: Literal["send", "receive"], offer: _Offer, at: int = 0) -> None:
        name = display.channel_name(self.machine, offer.number)
        values = display.show_message(self.machine, offer.channel, offer.message)
        self.record(Message(kind, name, values, at))

    def take(self, transition: ir.Transition, offer: _Offer | None = None) -> _Step:
        """Takes a transition that is executable, or that receives `offer`."""
        try:
            self._perform(transition, offer)
        except Fault as fault:
            return self.fail(fault)
        self.machine.arrive(transition.target)
        self.holds = transition.atomic
        return self

    def _perform(self, transition: ir.Transition, offer: _Offer | None = None) -> None:
        self.source = transition.source
        machine, statement = self.machine, transition.statement
        if isinstance(statement, ir.DStep):
            self._run_d_step(statement, offer)
        elif isinstance(statement, ir.Receive) and offer:
            machine.deliver(statement, offer.message)
            self.record_message("receive", offer)
        elif isinstance(statement, ir.Send | ir.Receive):
            self._transfer(statement)
        elif isinstance(statement, ir.Exit):
            self.record()
            machine.exit()
        else:
            for part in (statement, *transition.effects):
                self._change(part)
            output = display.printed(machine, statement) if isinstance(statement, ir.Print) else ""
            self.record(output=output)

    def _change(self, statement: ir.Statement) -> None:
        machine = self.machine
        if isinstance(statement, ir.Assign):
            machine.store(statement.target, machine.value(statement.value))
        elif isinstance(statement, ir.Assert) and not machine.value(statement.condition):
            self.flag(ASSERTION, f"assertion violated: {self.source.text}")
        elif isinstance(statement, ir.Run):
            machine.run(statement)
        elif isinstance(statement, ir.SetPriority):
            machine.set_priority(statement)

    def _transfer(self, statement: ir.Send | ir.Receive) -> None:
        machine, before = self.machine, self.machine.queues
        if isinstance(statement, ir.Send):
            number, position = machine.send(statement)
            message = machine.queues[number - 1][position]
        else:
            number, position = machine.receive(statement)
            message = before[number - 1][position]
        if isinstance(statement, ir.Receive) and statement.keep:
            self.record()
        else:
            offer = _Offer(number, machine.channels()[number - 1][1], message)
            sent = isinstance(statement, ir.Send)
            self.record_message("send" if sent else "receive", offer, position)

    def _run_d_step(self, d_step: ir.DStep, offer: _Offer | None) -> None:
        machine, body, location = self.machine, d_step.body, 0
        if offer:
            first = _receiver(machine, d_step, offer)
            assert first is not None
            self._perform(first, offer)
            location = first.target
        # Brent's cycle test: compare with the state after the latest power of two of statements.
        count, checkpoint = 0, None
        while location < len(body):
            self.source = body[location].source
            here = location, machine.state()
            if here == checkpoint:
                raise Fault("this d_step never ends")
            count += 1
            checkpoint = checkpoint if count & count - 1 else here
            for transition in body[location].transitions:
                self.source = transition.source
                if machine.executable(transition.statement):
                    break
            else:
                raise Fault("a d_step cannot wait")
            self._perform(transition)
            location = transition.target


def _receiver(machine: Machine, d_step: ir.DStep, offer: _Offer) -> ir.Transition | None:
    """The first transition in the first location of a d_step that can receive `offer`."""
    transitions = d_step.body[0].transitions
    return next((t for t in transitions if _receives(machine, t.statement, offer)), None)


def _receives(machine: Machine, statement: ir.Statement, offer: _Offer) -> bool:
    if isinstance(statement, ir.DStep):
        return _receiver(machine, statement, offer) is not None
    return (
        isinstance(statement, ir.Receive)
        and machine.value(statement.channel) == offer.number
        and machine.find((offer.message,), statement) is not None
    )


def _steps(machine: Machine, offer: _Offer | None = None) -> list[_Step]:
    """Each transition that the running process can take: on its own, or else to receive `offer`."""
    pid = machine.pid
    location = machine.location(pid)
    option: frozenset[Option] = frozenset()

    def start(source: ir.Source) -> _Step:
        return _Step(machine.fork(pid), 1 << pid, source, options=option)

    try:
        if not machine.may_move():
            return []
    except Fault as fault:
        return [start(location.source).fail(fault)]
    found: list[_Step] = []
    rank = 0
    for index, transition in enumerate(location.transitions):
        statement = transition.statement
        if len(location.transitions) > 1:
            option = frozenset([(_choice(machine, pid), index)])
        if found and transition.rank != rank:
            break
        rank = transition.rank
        try:
            if offer:
                if _receives(machine, statement, offer):
                    found.append(start(transition.source).take(transition, offer))
            elif isinstance(statement, ir.Send) and (sent := _offer(machine, statement)):
                found += _rendezvous(start(transition.source), transition, sent)
            elif not found if isinstance(statement, ir.Else) else machine.executable(statement):
                found.append(start(transition.source).take(transition))
        except Fault as fault:
            option = frozenset()
            found.append(start(transition.source).fail(fault))
    return found


def _offer(machine: Machine, send: ir.Send) -> _Offer | None:
    number, channel = machine.channel(send.channel)
    return None if channel.capacity else _Offer(number, channel, machine.compose(send, channel)[1])


def _rendezvous(sender: _Step, transition: ir.Transition, offer: _Offer) -> Iterator[_Step]:
    machine = sender.machine
    sender.record_message("send", offer)
    machine.arrive(transition.target)
    machine.timeout = False
    for pid in range(len(machine.processes)):
        for step in _steps(machine.fork(pid), offer) if pid != machine.pid else ():
            step.marks |= sender.marks
            step.options |= sender.options
            step.actions[:0] = sender.actions
            yield step


def _choice(machine: Machine, pid: int) -> tuple[int, int, int]:
    """What stands in an `Option` for the location of a process."""
    return pid, *machine.processes[pid][:2]


def _note_disabled(machine: Machine, pids: Iterable[int], steps: list[_Step]) -> None:
    """`steps` are the transitions from the machine's state. What none takes is disabled."""
    counts = {pid: len(machine.location(pid).transitions) for pid in pids}
    options = {(_choice(machine, pid), k) for pid, n in counts.items() if n > 1 for k in range(n)}
    disabled = frozenset(options).difference(*(step.options for step in steps))
    for step in steps:
        step.disabled = disabled


class Interpreter:
    def __init__(self, program: ir.Program, *, all_options: bool = False) -> None:
        """With `all_options`, it notes the options that are disabled, and runs through an atomic
        sequence differ if their options do."""
        self._program = program
        self._all_options = all_options

    def initial(self) -> Move:
        program = self._program
        machine = Machine(program, State(initial_cells(program.variables), (), ()))
        try:
            machine.create(program.channels, program.setup)
            for run in program.active:
                machine.run(run)
        except Fault as fault:
            return Move(self._visible(machine), FAULT, problem=f"{fault}, in an initial value")
        return Move(self._visible(machine))

    def moves(self, state: State) -> list[Move]:
        pids, machine = range(len(state.processes)), Machine(self._program, state)
        for timeout in (False, True):
            steps: list[_Step] = []
            for pid in pids:
                machine.pid, machine.timeout = pid, timeout
                steps += _steps(machine)
            if self._all_options:
                _note_disabled(machine, pids, steps)
            if steps:
                return [move for step in steps for move in self._complete(state, step)]
        valid = all(machine.location(pid).end for pid in pids)
        return [Move(state, STUTTER if valid else STUTTER | DEADLOCK)]

    def _complete(self, source: State, first: _Step) -> Iterator[Move]:
        """Every way in which a visible step can go on from its first transition, depth first."""
        path: list[_Step] = []
        pending: list[_Step | None] = [first]
        # Two runs count as one if they agree on state, marks and failures.
        on_path: dict[object, None] = {}
        finished = set()
        while pending:
            step = pending.pop()
            if step is None:
                path.pop()
                finished.add(on_path.popitem()[0])
                continue
            if path:
                step.marks |= path[-1].marks
                step.flags |= path[-1].flags
                step.options |= path[-1].options
                step.disabled |= path[-1].disabled
                if earlier := dict(path[-1].failures):
                    step.failures = tuple((earlier | dict(step.failures) | earlier).items())
            machine = step.machine
            machine.timeout = False
            following: list[_Step] = []
            if step.holds:
                failed = frozenset(failed for failed, _ in step.failures)
                options = self._all_options and (step.options, step.disabled)
                key = machine.state(), machine.pid, step.marks, failed, options
                if key in finished:
                    continue
                if key in on_path:
                    step.flag(FAULT, "this atomic sequence can go on for ever")
                elif following := _steps(machine):
                    if self._all_options:
                        _note_disabled(machine, [machine.pid], following)
                    path.append(step)
                    on_path[key] = None
                    pending += [None, *reversed(following)]
            if not following:
                actions = tuple([action for part in (*path, step) for action in part.actions])
                target = source if step.flags & FAULT else self._visible(machine)
                # A fault ends the step, so it is the last failure.
                failures = step.failures
                problem = failures[-1 if step.flags & FAULT else 0][1] if failures else ""
                yield Move(
                    target,
                    step.flags,
                    step.marks,
                    actions,
                    problem,
                    failures,
                    step.options,
                    step.disabled,
                )

    def _visible(self, machine: Machine) -> State:
        for variable in self._program.scratch:
            cells, start = machine.globals, variable.offset
            machine.globals = cells[:start] + variable.initial + cells[start + variable.size :]
        return machine.state()
