"""The one interface between all input languages and the search.

`Model` is a model's reference semantics: slow, unreduced, and used to replay counterexamples.
`StateSpace` is what the search runs on for one query: states packed into ints, perhaps reduced,
perhaps compiled. Letters and marks are ints, as in `lazymc.automata.base`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import (
    Callable,
    Collection,
    Generator,
    Hashable,
    Iterable,
    Iterator,
    Mapping,
    Sequence,
)
from dataclasses import field
from functools import partial
from typing import Any, NamedTuple

from lazymc.automata.base import Automaton
from lazymc.errors import InternalError
from lazymc.gid.acceptance import Acceptance
from lazymc.immutable import immutable
from lazymc.ltl.terms import Term
from lazymc.ltl.vocabulary import Vocabulary
from lazymc.native.stepper import Stepper
from lazymc.options import FairSteps
from lazymc.results import Action, Wait

# The flags of a step.
ASSERTION = 1
"""An assertion failed on the way. The step is taken all the same."""
FAULT = 2
"""The step, or an atom in its target, hit a run-time fault. It has no target."""
STUTTER = 4
"""The source has no other step, so it repeats."""
DEADLOCK = 8
"""With STUTTER: the source is an invalid end state."""
OUTGROWN = 16
"""The target does not fit the packed state. See `StateSpace.grown`."""


Option = tuple[Hashable, int]
"""A choice, which is one process at one `if` or `do`, and the position of one of its options."""


class Move(NamedTuple):
    """One visible step of a `Model`."""

    target: Any
    """A hashable state; the source again under FAULT and STUTTER."""
    flags: int = 0
    marks: int = 0
    """The model's fairness sets that the step is in, or else the processes that take part."""
    actions: tuple[Action, ...] = ()
    """The statements run, in order."""
    problem: str = ""
    """Under ASSERTION or FAULT: what went wrong, and where."""
    failures: tuple[tuple[Hashable, str], ...] = ()
    """Each statement that failed on the way, with its own `problem`."""
    options: frozenset[Option] = frozenset()
    """Those that it takes. See `Model.with_all_options`."""
    disabled: frozenset[Option] = frozenset()
    """Those that are not executable while their process is at the choice, before or in the step."""


class Successor(NamedTuple):
    """One step of a `StateSpace`."""

    state: int
    flags: int
    letter: int
    """The atoms that are true in `state`, the target."""
    marks: int


@immutable
class Claim:
    """A named property in a model's own text: a formula, or an automaton for its violations."""

    model: Model
    """The model as this property sees it; see `Model.with_atoms`."""
    formula: Term | None = None
    automaton: Automaton | None = None
    stutter: bool = True
    """False if runs that end do not count, instead of repeating their last state."""
    unsupported: str = ""
    """Why the property cannot be checked, if it has neither a formula nor an automaton."""


@immutable
class Query:
    """What one search needs to see of a model."""

    atoms: tuple[str, ...] = ()
    processes: bool = False
    """Whether `Successor.marks` must name the processes that take part."""
    reduce: bool = False
    """Whether any stutter-equivalent space with the same reachable flags will do."""
    every_step: str = ""
    """If the space must be bisimilar too, so that no step may be left out: the reason."""
    slice: bool = False
    """Whether a reduction may drop the data that decides nothing."""
    assertions: bool = True
    """Whether a slice must keep the flag ASSERTION."""
    symmetry: bool = False
    """Whether a reduction may permute processes."""
    weak_fairness: bool = False
    """Whether weak fairness is all that `processes` are wanted for."""
    options: bool = False
    """Whether the marks must also be those of fairness between options."""
    fair_steps: FairSteps = field(default_factory=dict)
    """If not empty: the only steps to be fair to."""
    formula: Term | None = None
    """If this is all that reads the atoms, a permutation need keep only its truth."""


class PossibleFaults(NamedTuple):
    """Where a `StateSpace` cannot rule out a run-time fault."""

    in_steps: bool = False
    statements: tuple[Action, ...] = ()
    """Those to blame for `in_steps`, leaving out any that no abstraction ever prunes over."""
    atoms: tuple[str, ...] = ()


class Abstraction(ABC):
    """An over-approximation of a model: each step of the model, stuttering too, is a step here."""

    name: str
    mask: int | None = None
    """Set where `project(state)` is `state & mask`, which lets the search prune without Python."""
    work: int = 0
    """Effort spent so far, in units of about a microsecond, counted and never timed."""

    @abstractmethod
    def project(self, state: int) -> Hashable:
        """The abstract state of a packed state."""

    @abstractmethod
    def successors(self, abstract: Any) -> Iterable[Hashable] | None:
        """The abstract states one visible step on; None if they are too many to list."""

    @abstractmethod
    def letters(self, abstract: Any) -> Iterable[int] | None:
        """Every letter that a state that projects to `abstract` may have; None if too many."""


class NativeSpace(NamedTuple):
    """What the search needs of a compiled `StateSpace`, to go on from states that it is given."""

    state_bits: int
    native: int
    code: object
    """Keeps the machine code alive."""
    mark_bits: int = 0
    stepper: None = None


class AbstractProgram(ABC):
    """An abstraction that can be compiled. The projection of a state is `state & mask`.

    With n atoms, bit i of its letters says that atom i may be true, and bit n + i that it may be
    false. A step with FAULT is no step. Anything may follow a state that has a step with ASSERTION
    or OUTGROWN. Work is counted as in `Abstraction`.
    """

    name: str
    mask: int
    work: int
    fault_work: int = 0
    """What a state with a FAULT may cost, on top of its edges."""

    @abstractmethod
    def compile(self, until: int) -> NativeSpace | None:
        """None if that would take `work` past `until`. A later call goes on from there."""

    @abstractmethod
    def refined(self, spurious: Sequence[tuple[int, int]]) -> AbstractProgram | None:
        """A finer abstraction, if there is one, that tracks what decides the `spurious` steps:
        pairs of abstract states between which the model could not follow this one."""


LetterStep = tuple[int, int]


class Knowledge(ABC):
    """What reasoning can rule out about the letters of a model's runs.

    The projection of a packed state is `state & mask`, which is its letter. A higher bit marks a
    letter in which a run has ended. Each `level` may take more work, counted as in `Abstraction`.
    The generators yield wherever they can be suspended.
    """

    name: str
    mask: int
    levels: int

    @property
    @abstractmethod
    def work(self) -> int: ...

    @abstractmethod
    def successors(self, letter: int, level: int) -> Iterable[int] | None:
        """At least the letters that can come next; None if they are too many."""

    @abstractmethod
    def may_step(self, source: int, target: int, level: int) -> Generator[None, None, bool]:
        """False only if one of the `successors` never comes next."""

    @abstractmethod
    def recurring(
        self, steps: Collection[LetterStep], level: int
    ) -> Generator[None, None, set[LetterStep]]:
        """At least those that a run can take infinitely often, if in the end it takes no others."""


class StateSpace(ABC):
    """A model, packed for one query. Every state has at least one successor (see STUTTER)."""

    state_bits: int
    mark_bits: int = 0
    reduction: str = ""
    """Which reductions are on; "" for none."""
    why_unreduced: str = ""
    """Where the query allowed reduction and the model does not: the reason."""
    slicing: str = ""
    symmetry: str = ""
    """As in `Stats`."""
    hindered: tuple[str, ...] = ()
    """Of `reduction` and `symmetry`, those that a change to the question might strengthen."""
    leaves_out_runs: bool = False
    """Whether it may lack the fair ones among equivalent runs."""
    has_assertions: bool = False
    """Whether a step of `native` may have the flag ASSERTION."""
    unproved: bool = False
    """Whether it rests on the user's word, so that `realise` may fail with no bug of ours."""
    fairness: Acceptance | None = None
    """If its marks are not just the processes that move: what those of a fair run satisfy."""
    exchanges_atoms: bool = False
    """Whether its letters are right only for `Query.formula` as a whole."""
    compiled: bool = False
    """Whether a step runs no Python, which makes a state far cheaper than one of the automaton."""
    native: int = 0
    """The address of a compiled, re-entrant version of `successors`, or 0:

        int64_t expand(const Request *request)

    The request (see native/stepper.pxd) has some states, and room for `capacity` records. It writes
    one record for each successor, state by state, until there are enough or they do not fit. It
    returns for how many states it did, and notes in `ends` where the records of each end.

    A record is, in little-endian 64-bit words: the state (at least one word, unused bits zero), the
    flags (one word), the letter (at least one word), and the marks (none if `mark_bits` is 0).
    """
    stepper: Stepper | None = None
    """Writes the same records, for a space that has no generated code."""

    @abstractmethod
    def initial(self) -> Sequence[Successor]: ...

    @abstractmethod
    def successors(self, state: int) -> Sequence[Successor]: ...

    @abstractmethod
    def realise(self, position: Any, step: Successor) -> tuple[Sequence[Move], Any]:
        """The moves of the model that `step` stands for, and the position after them.

        A *position* says where a run of the model has got to; before the initial step it is None.
        A reduced space may take several moves in one step, or none. Raises `InternalError` if the
        model cannot follow.
        """

    def phase(self, position: Any) -> Hashable:
        """What must repeat beside the model's state, for a loop to have all the marks it had."""
        return None

    def optimise(self, transitions: int) -> None:  # noqa: B027
        """A search has taken this many, so it may pay to make `native` faster. It stays at its
        address, and gives the same records. No thread may be in it meanwhile."""

    def grown(self, state: int) -> StateSpace:
        """A wider space, after a successor of `state` was OUTGROWN. May raise `LimitReached`."""
        raise InternalError("a state space with no bounds outgrew them")

    def possible_faults(self) -> PossibleFaults:
        return PossibleFaults()

    def abstractions(self, *, optimistic: bool = False) -> Iterator[Abstraction | AbstractProgram]:
        """Guides for pruning, from coarse to fine, each built only when it is asked for.
        An `AbstractProgram` comes last, and its refinements follow it.

        Unless `optimistic`, they give up on a state that may lead to a faulting step.
        """
        return iter(())

    def knowledge(self) -> Knowledge | None:
        """For a guide that takes the place of `abstractions`."""
        return None

    def walks(self) -> Iterator[tuple[str, StateSpace]]:
        """For side searches: spaces with the same states and only some of the steps, each named."""
        return iter(())

    def abstractions_for_assertions(self) -> Iterator[AbstractProgram]:
        """As `abstractions`, but they give up on a state that may lead to a failed assertion."""
        return iter(())

    def unreached(self) -> Sequence[Action]:
        """The statements that no call of `successors` or `native` has run so far."""
        return ()

    def warnings(self, atoms: Sequence[str], *, deadlock_free: bool) -> Iterable[str]:
        """What may mislead the user, in these of its atoms or in the steps taken so far."""
        return ()

    def unpacked(self, state: int) -> Any:
        """A state of the model with the same steps. The query must not allow symmetry."""
        raise InternalError("this state space cannot be unpacked")

    def variety(self, states: Sequence[int]) -> Mapping[str, int]:
        """How many values each variable, channel and process has among these states."""
        return {}

    def same_states(self, other: StateSpace) -> bool:
        """True only if the two have the same states and steps, whatever their letters."""
        return False


class Model(ABC):
    """The reference semantics of a model."""

    name: str
    vocabulary: Vocabulary
    fair_sets: int = 0
    """A run counts only if it shows each of this many marks infinitely often."""
    has_processes: bool = False
    """Whether `Move.marks` are processes, and `assertions` and `deadlock` are checked unasked."""
    names_steps: bool = False
    """Whether `Move.marks` are the names of steps, which fairness then treats as processes."""
    reducible: bool = False
    """Whether `Query.reduce` can make a difference."""
    surveyed: bool = False
    """Whether its reductions and guides cost more to set up than a short search without them."""
    finite: bool = True
    """False where the model may have infinitely many states."""
    text: tuple[str, ...] = ()
    """All that it was read from, if that alone says what it is."""
    read_again: Callable[[], Model] | None = None
    """Makes it again in any process, with its atoms. Only for one with compiled steps."""
    notes: Sequence[str] = ()
    """What the user should know about how the model was read."""

    @abstractmethod
    def initial(self) -> Sequence[Move]:
        """One move for each initial state."""

    @abstractmethod
    def moves(self, state: Any) -> Sequence[Move]:
        """Never empty: a state with no step has one STUTTER move."""

    @abstractmethod
    def holds(self, atom: str, state: Any) -> bool: ...

    @abstractmethod
    def describe(self, state: Any) -> str:
        """The state's name, or where its processes stand."""

    @abstractmethod
    def space(self, query: Query) -> StateSpace: ...

    def with_atoms(self, atoms: Sequence[str]) -> Model:
        """The model as a property with these atoms sees it. This one stays as it is.

        A property may add to the state what it looks at, so no two properties share a model.
        """
        return self

    def _read_again_and(self, change: Callable[[Model], Model]) -> Callable[[], Model]:
        """The `read_again` of the copy that `change` makes. Both can be pickled."""
        assert self.read_again
        return partial(_changed, self.read_again, change)

    def representatives(self, parts: Sequence[Term], query: Query) -> Sequence[Term]:
        """Some of these formulas, such that the others hold of the model if they do."""
        return parts

    def same_steps(self, other: Model) -> bool:
        """Whether the two, as `with_atoms` gave them, differ in nothing but their atoms."""
        return self is other

    def with_all_options(self) -> Model:
        """The model whose moves have their `options` and `disabled`, and differ if those do."""
        return self

    def options_of(self, choice: Hashable) -> Sequence[Action]:
        """The first statement of each."""
        return ()

    def blocked(self, state: Any) -> Sequence[Wait]:
        """In a deadlock: each process that is not at a valid end."""
        return ()

    def propositions(self, state: Any) -> Iterable[str]:
        """All that are true, if the model lists them."""
        return ()

    def value(self, state: Any) -> Any:
        """The user's own object, if the state is one."""
        return None

    def summary(self, before: Move | None, state: Any) -> str:
        """See `Step.summary`."""
        return ""

    def canonical(self, text: str) -> str:
        """Equal for two texts of one value, even if they come from different processes."""
        return text

    def report_failures(self, *kinds: type[BaseException]) -> None:
        """From now on, a step whose code raises one of these has FAULT, and is no `InputError`."""
        return

    def run_to_error(self) -> Sequence[Move]:
        """After an `InputError` from the model's own code: a run to the state concerned."""
        return ()

    def changes(self, before: Any, after: Any) -> dict[str, str | None]:
        """The `variables` that differ in `after`; None for one that is gone."""
        return differences(self.variables(before), self.variables(after))

    def relevant_part(self, state: Any) -> Hashable:
        """Equal for states that differ only in data that decides no step and no atom."""
        return state  # type: ignore[no-any-return]

    def possible_letters(self, atoms: Sequence[str]) -> Sequence[int] | None:
        """At least the letters that its states have; None if they are too many, or unknown."""
        return None

    def variables(self, state: Any) -> Mapping[str, str]:
        """The values of the state's variables and channels, as the user would write them."""
        return {}

    def atom_fault(self, atom: str, state: Any) -> str:
        """Why the atom has no value in this state, or "" if it has one."""
        return ""

    def process_name(self, state: Any, process: int) -> str:
        return str(process)

    def default_claims(self) -> Sequence[str]:
        """The names of the claims that are checked when the user asks for nothing."""
        return ()

    def claim_names(self) -> Sequence[str]:
        """Every name that `claim` takes."""
        return ()

    def claim(self, name: str) -> Claim:
        """One of `claim_names`. Raises `InputError` if it uses something that is not supported."""
        raise KeyError(name)


def differences(before: Mapping[str, str], now: Mapping[str, str]) -> dict[str, str | None]:
    changed: dict[str, str | None] = {k: v for k, v in now.items() if before.get(k) != v}
    return changed | dict.fromkeys(name for name in before if name not in now)


def _changed(read: Callable[[], Model], change: Callable[[Model], Model]) -> Model:
    return change(read())
