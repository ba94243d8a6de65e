"""`lazymc simulate`: takes one run of a model, at random or as the user chooses."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterable
from dataclasses import replace

from lazymc.checker.simulation import Simulator
from lazymc.cli import common
from lazymc.errors import InputError
from lazymc.limits import enforce
from lazymc.load import load
from lazymc.outputs import printable
from lazymc.report.steps import StepWriter
from lazymc.report.style import Style, counted, terminal_style
from lazymc.report.trace import wait_lines
from lazymc.results import Step

_EXAMPLES = """\
What the model prints goes to standard output, and how the run ended to standard error.

examples:
  lazymc simulate protocol.pml --seed 7 --steps 200 --trace
  lazymc simulate protocol.pml --interactive

exit status:
  0 the run ended, or reached its number of steps   1 a failed assertion, a fault or a deadlock"""
_COMMANDS = """\
  1, 2, ...  take that step        Enter  take a random step
  b          go back one step      s      show the state
  t          show the run so far   q      quit"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s MODEL [flags]"
    parser.epilog = _EXAMPLES
    common.add_model_arguments(parser)
    add = parser.add_argument
    add("--seed", type=int, default=0, metavar="N", help="choose another random run (default: 0)")
    add("--steps", type=_steps, metavar="N", help="default: 10,000; without processes, 100")
    add("--trace", action="store_true", help="show each step, and not only what the model prints")
    add("--interactive", action="store_true", help="choose each step, go back, look at the state")


def _steps(text: str) -> int:
    return 0 if text == "0" else common.count(text)


def run(args: argparse.Namespace) -> int:
    if args.interactive and args.model == "-":
        raise InputError("--interactive reads standard input", remedy="name the model's file")
    style = terminal_style(sys.stdout)
    with enforce():
        model = load(args.model, common.defines_from(args))
        for note in model.notes:
            common.tell(f"warning: {note}")
        simulator = Simulator(model, args.seed, remembers=args.interactive)
        if args.interactive:
            _Dialogue(simulator, style, args.steps).run()
        else:
            _run_at_random(simulator, style, args)
    return common.VIOLATED if simulator.problem else common.HOLDS


def _run_at_random(simulator: Simulator, style: Style, args: argparse.Namespace) -> None:
    most = simulator.default_steps if args.steps is None else args.steps
    while simulator.choices and simulator.count < most:
        move = simulator.take()
        if args.trace or not simulator.model.has_processes:
            _show(_step_lines(simulator.count, simulator.latest(), style), style)
            continue
        for action in move.actions:
            sys.stdout.write(_as_printed(action.output))
    sys.stdout.flush()
    steps = counted(simulator.count, "step")
    if simulator.choices:
        common.tell(f"stopped after {steps} with seed {args.seed}; --steps gives it more")
    else:
        common.tell("\n".join(_ending(simulator, f"after {steps} with seed {args.seed}")))


def _as_printed(output: str) -> str:
    """A model may lay out its text, but not send a terminal commands."""
    return "".join(c if c in "\n\t" else printable(c) for c in output)


def _ending(simulator: Simulator, when: str) -> list[str]:
    if not simulator.problem:
        return [f"the run ended {when}"]
    waits = ("  " + line for line in wait_lines(simulator.blocked))
    return [f"the run failed {when}", printable(simulator.problem), *waits]


def _step_lines(number: int, step: Step, style: Style) -> Iterable[str]:
    return StepWriter([step], (), max(number, 999), style).lines(number, None, step)


def _show(lines: Iterable[str], style: Style) -> None:
    sys.stdout.writelines(line + "\n" for line in style.fitted(lines))


class _Dialogue:
    def __init__(self, simulator: Simulator, style: Style, most: int | None) -> None:
        self._simulator = simulator
        self._style = style
        self._most = most
        self._steps: list[Step] = []

    def run(self) -> None:
        """Until the user quits, or the input ends."""
        print(_COMMANDS)
        if len(self._simulator.choices) == 1:
            self._take(0)
        else:
            self._offer()
        while self._most is None or self._simulator.count < self._most:
            try:
                command = input("> ").strip().lower()
            except (EOFError, KeyboardInterrupt):
                print()
                return
            if command in ("q", "quit"):
                return
            self._obey(command)

    def _obey(self, command: str) -> None:
        simulator = self._simulator
        numbers = [str(number) for number in range(1, len(simulator.choices) + 1)]
        if command in numbers or (numbers and not command):
            self._take(numbers.index(command) if command else None)
        elif command in ("b", "back") and self._steps:
            simulator.back()
            self._steps.pop()
            print(f"back at step {simulator.count}" if self._steps else "back before the start")
            self._offer()
        elif command in ("s", "state") and self._steps:
            state = simulator.run[-1].target
            values = [f"  {name} = {v}" for name, v in simulator.model.variables(state).items()]
            labels = [f"  {label}" for label in self._steps[-1].labels]
            _show(map(printable, [self._steps[-1].state, *values, *labels]), self._style)
        elif command in ("t", "trace") and self._steps:
            writer = StepWriter(self._steps, (), max(simulator.count, 999), self._style)
            for number, step in enumerate(self._steps):
                _show(writer.lines(number, None, step), self._style)
        else:
            print(f"that is not possible here; the commands are:\n{_COMMANDS}")

    def _take(self, index: int | None) -> None:
        simulator = self._simulator
        simulator.take(None if index is None else simulator.choices[index])
        self._steps.append(simulator.latest())
        print(f"step {simulator.count}:")
        _show(_step_lines(simulator.count, self._steps[-1], self._style), self._style)
        self._offer()

    def _offer(self) -> None:
        simulator, style = self._simulator, self._style
        if not simulator.choices:
            _show(_ending(simulator, "here; b goes back, and q quits"), style)
            return
        print("choose:")
        # What a step prints is shown once it has been taken.
        steps = [_silent(simulator.preview(move)) for move in simulator.choices]
        writer = StepWriter(steps, (), max(len(steps), 999), style)
        for number, step in enumerate(steps, 1):
            _show(writer.lines(number, None, step), style)


def _silent(step: Step) -> Step:
    return replace(step, actions=tuple(action._replace(output="") for action in step.actions))
