"""The abstractions of a compiled program, from coarse to fine."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from lazymc.frontends.model import Abstraction
from lazymc.promela import ir
from lazymc.promela.analysis.intervals import EITHER, TRUE
from lazymc.promela.codegen.layout import Layout
from lazymc.promela.guides.focus import Focus, focuses
from lazymc.promela.guides.partial_state import Partial, TooMany
from lazymc.promela.guides.steps import Stepper

_MOST_LETTERS = 64
_FORGET_WORK = 6


def abstractions(
    layout: Layout,
    atoms: Sequence[ir.Expr],
    forget: Callable[[int], int],
    faulty: Iterable[tuple[int, int]],
) -> Iterator[Abstraction]:
    """No state is pruned from which a process can reach one of the `faulty` proctypes and nodes.

    `forget` clears a state's dead variables as the search does, so that the two meet.
    """
    # Only where no `run` is to come is it certain that the layout holds every later state.
    avoided = {
        proctype: {node for node, children in enumerate(graph.spawns_at) if children}
        for proctype, graph in enumerate(layout.cfg.graphs)
        if graph.spawns
    }
    for proctype, node in faulty:
        avoided.setdefault(proctype, set()).add(node)
    for focus in focuses(layout, atoms, avoided):
        yield _Focused(layout, atoms, focus, forget, Stepper(layout, focus, avoided))


class _Focused(Abstraction):
    """An abstract state is a packed state with the bits outside the focus cleared."""

    mask: int

    def __init__(
        self,
        layout: Layout,
        atoms: Sequence[ir.Expr],
        focus: Focus,
        forget: Callable[[int], int],
        stepper: Stepper,
    ) -> None:
        self._forget = forget
        # `forget` is applied to locals only: it takes the cleared location of an untracked process
        # for a real one, and so may think that a global is dead.
        self._locals = sum(layout.cell(*cell).mask for cell in focus.cells if cell[0].local)
        self._stepper = stepper
        self._atoms = atoms
        self._successors: dict[int, Sequence[int] | None] = {}
        self._letters: dict[int, Sequence[int] | None] = {}
        self.name = focus.name(layout)
        self.mask = self._stepper.mask
        # Choosing the focus and setting it up each take a pass over the program.
        self._setup = 100 + 2 * len(layout.cfg.expressions)
        self._account()

    def project(self, state: int) -> int:
        return state & self.mask

    def successors(self, abstract: int) -> Sequence[int] | None:
        if abstract not in self._successors:
            try:
                targets = self._stepper.successors(abstract)
                if self._locals:
                    self._stepper.reader.work += _FORGET_WORK * len(targets)
                    targets = [t & ~self._locals | self._forget(t) & self._locals for t in targets]
                self._successors[abstract] = targets
            except TooMany:
                self._successors[abstract] = None
            self._account()
        return self._successors[abstract]

    def letters(self, abstract: int) -> Sequence[int] | None:
        if abstract not in self._letters:
            reader = self._stepper.reader.at(Partial(abstract, self.mask), None)
            truths = [reader.truth(atom) for atom in self._atoms]
            letters = [sum(1 << bit for bit, truth in enumerate(truths) if truth == TRUE)]
            for bit, truth in enumerate(truths):
                if truth == EITHER and len(letters) <= _MOST_LETTERS:
                    letters += [letter | 1 << bit for letter in letters]
            self._letters[abstract] = letters if len(letters) <= _MOST_LETTERS else None
            self._account()
        return self._letters[abstract]

    def _account(self) -> None:
        self.work = self._setup + self._stepper.reader.work
