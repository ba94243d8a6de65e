"""`PythonModel`: the reference semantics of a user's object, which calls its methods as asked."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

from lazymc.errors import InputError, InternalError
from lazymc.frontends.explicit import Propositions, nearest
from lazymc.frontends.model import DEADLOCK, FAULT, STUTTER, Model, Move, Query, StateSpace
from lazymc.frontends.python import values, walks
from lazymc.frontends.python.graphs import Graphs
from lazymc.frontends.python.methods import Methods
from lazymc.frontends.python.space import PythonSpace
from lazymc.ltl.vocabulary import Vocabulary
from lazymc.options import fairness_of
from lazymc.results import Action

_REMEMBERED = 4096
"""A trace is followed several times, to be shortened, certified and shown."""


class PythonModel(Model):
    """The marks of a move are the number of its name, as one bit."""

    finite = False

    def __init__(
        self, user: Any, atoms: Mapping[str, Callable[[Any], object]] | None = None, name: str = ""
    ) -> None:
        self._methods = methods = Methods(user, atoms)
        self._graphs = Graphs(methods)
        self.name = name or type(user).__name__
        self.names_steps = methods.has_steps
        self._picked: dict[str, None] = {}
        self._moves = lru_cache(_REMEMBERED)(self._find_moves)
        self._labels = lru_cache(_REMEMBERED)(methods.true_labels)
        self._evaluate = lru_cache(_REMEMBERED)(methods.evaluate)
        self._declared = methods.declared_atoms()
        if self._declared is None:
            self.vocabulary = _Undeclared(self._graphs)
        elif methods.labels:
            self.vocabulary = Propositions(self._declared, "add others to the model's `atoms`")
        else:
            remedy = "the model has no method labels(); add one, or pass atoms={name: function}"
            self.vocabulary = Propositions(self._declared, remedy)

    @property
    def notes(self) -> Sequence[str]:  # type: ignore[override]
        methods, seen = self._methods, self._methods.seen
        notes = [
            f"'{atom}' was true in no state that the search met; "
            + (
                nearest(atom, [*seen, *methods.functions])
                or "list it in the model's `atoms` if that is intended"
            )
            for atom in (self._graphs.atoms if self._declared is None else ())
            if atom not in seen and atom not in methods.functions
        ]
        names = [values.name_text(name) for name in methods.names] if self._picked else []
        for pick in self._picked:
            if pick != "*" and not any(fairness_of(name, {pick: "weak"}) for name in names):
                meant = nearest(pick, {name.partition("(")[0] for name in names})
                notes.append(f"no step that the search met is named '{pick}'; {meant}".rstrip("; "))
        return notes

    def initial(self) -> Sequence[Move]:
        return [Move(state) for state in self._graphs.starts]

    def moves(self, state: Any) -> Sequence[Move]:
        return self._moves(state)

    def _find_moves(self, state: Any) -> Sequence[Move]:
        methods = self._methods
        try:
            targets, named = methods.steps(state)
        except InputError as error:
            if not isinstance(error.__cause__, self._graphs.tolerated):
                raise
            return [_failure(state, error)]
        moves = [
            Move(target, 0, 1 << methods.number(name), (self._action(name, line),))
            for name, target, line in named
        ]
        return moves or [Move(target) for target in targets] or [Move(state, STUTTER | DEADLOCK)]

    def _action(self, name: Hashable, line: int) -> Action:
        return Action("", self._methods.file, line, values.name_text(name))

    def report_failures(self, *kinds: type[BaseException]) -> None:
        self._graphs.tolerated = kinds
        self._graphs.made.clear()

    def run_to_error(self) -> Sequence[Move]:
        for (_, symmetric), graph in list(self._graphs.made.items()):
            if (goal := graph.failed) is None:
                continue
            run: list[Move] = []
            with suppress(InputError, InternalError, StopIteration):
                for state in walks.path_to(
                    graph, list(map(graph.number, self._graphs.starts)), goal
                ):
                    moves = self.moves(run[-1].target) if run else self.initial()
                    run.append(next(m for m in moves if graph.number(m.target) == state))
            # With symmetry, the run may end in another state with the same representative.
            if run and (symmetric or run[-1].target == graph.states[goal]):
                return run
        return ()

    def holds(self, atom: str, state: Any) -> bool:
        if atom in self._methods.functions:
            return self._evaluate(atom, state)
        return atom in self._labels(state)

    def describe(self, state: Any) -> str:
        return state if isinstance(state, str) else repr(state)

    def canonical(self, text: str) -> str:
        return values.canonical(text)

    def value(self, state: Any) -> Any:
        return state

    def summary(self, before: Move | None, state: Any) -> str:
        return values.edits(before.target, state) if before else values.whole(state)

    def propositions(self, state: Any) -> Iterable[str]:
        true = (a for a in self._methods.functions if a in self._graphs.atoms)
        with suppress(InputError):
            return self._labels(state).union(a for a in true if self._evaluate(a, state))
        return ()

    def variables(self, state: Any) -> Mapping[str, str]:
        return {name: repr(value) for name, value in values.fields_of(state).items()}

    def changes(self, before: Any, after: Any) -> dict[str, str | None]:
        old, new = values.fields_of(before), values.fields_of(after)
        changed = [name for name in new if name not in old or not values.same(old[name], new[name])]
        gone = dict.fromkeys(name for name in old if name not in new)
        return {**{name: repr(new[name]) for name in changed}, **gone}

    def process_name(self, state: Any, process: int) -> str:
        return self._methods.name(process)

    def default_claims(self) -> Sequence[str]:
        return "assertions", "deadlock"

    def with_atoms(self, atoms: Sequence[str]) -> Model:
        self._graphs.add_atoms(atoms)
        return self

    def space(self, query: Query) -> StateSpace:
        self.with_atoms(query.atoms)
        self._picked.update(dict.fromkeys(query.fair_steps if query.processes else ()))
        return PythonSpace(self, self._graphs, query)


def _failure(state: Any, error: InputError) -> Move:
    place, cause = error.place, error.__cause__
    what = "assertion failed" if isinstance(cause, AssertionError) else type(cause).__name__
    problem = f"{what}: {str(cause) or (place.text if place else '')}".removesuffix(": ")
    if place is None:
        return Move(state, FAULT, problem=problem, failures=((what, problem),))
    action, problem = Action("", place.file, place.line, place.text), f"{place}: {problem}"
    return Move(state, FAULT, 0, (action,), problem, ((place, problem),))


class _Undeclared(Vocabulary):
    """Takes every atom. A name like `Full` is looked for near the start before it is split."""

    def __init__(self, graphs: Graphs) -> None:
        self._graphs = graphs

    def declares(self, name: str) -> bool:
        if name in self._graphs.methods.functions:
            return True
        return len(name) > 1 and name[0] in "FGXURVWM" and name in self._labels

    @cached_property
    def _labels(self) -> set[str]:
        labels: set[str] = set()
        graph = self._graphs.graph()
        # A fault matters only if the search meets it, and then the search reports it.
        with suppress(InputError):
            for state in self._graphs.sample():
                labels |= self._graphs.methods.true_labels(graph.states[state])
        graph.failed = None
        return labels
