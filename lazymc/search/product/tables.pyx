"""The product of a state space and an automaton: the tables that all threads share.

A product state is a model state together with a state that the automaton can be in *after* reading
that model state's letter, so a state in which the automaton has already failed is never stored.
"""

cimport cython

from lazymc.native.words cimport words_for

from lazymc.frontends.model import FAULT, OUTGROWN, STUTTER
from lazymc.gid.acceptance import Acceptance

START_STATE = START
DISCHARGED_FLAG = DISCHARGED
AUTOMATON_BITS = 24


@cython.final
cdef class Product:
    def __cinit__(
        self, space, automaton, *, start, fairness, watched, stutter, shared=False,
        compresses=True, automaton_bits=AUTOMATON_BITS,
    ):
        self.space = space
        self.automaton = automaton
        self.start = start
        self.barrier = Barrier()
        self.states = States(space.state_bits, automaton_bits, self.barrier, shared, compresses)
        self.native = <Expand> <size_t> space.native
        self.stepper = space.stepper
        self.model_mark_bits = space.mark_bits
        self.model_mark_words = words_for(space.mark_bits)
        self.ignored = FAULT | OUTGROWN | (0 if stutter else STUTTER)
        kinds = {None: NO_FAIRNESS, "sets": FAIR_SETS, "weak": WEAK, "strong": STRONG}
        self.fairness = kinds[fairness] if space.mark_bits else NO_FAIRNESS
        self.watched = watched

        inf, pairs = automaton.acceptance
        self.own_mark_bits = automaton.acceptance.width
        self.own_mark_words = words_for(automaton.acceptance.width)
        first, second = 64 * self.own_mark_words, 64 * self.model_mark_words
        if self.fairness == STRONG:
            # A process that is enabled infinitely often moves infinitely often.
            moves = [1 << first + process for process in range(space.mark_bits)]
            pairs += tuple([(moved << second, moved) for moved in moves])
            self.fair_words = 2 * self.model_mark_words
        elif self.fairness != NO_FAIRNESS:
            fair = space.fairness or Acceptance((1 << space.mark_bits) - 1)
            inf |= fair.inf << first
            pairs += tuple([(ask << first, answer << first) for ask, answer in fair.pairs])
            self.fair_words = self.model_mark_words
        self.marks = MarkTable(Acceptance(inf, pairs), first + 64 * self.fair_words)
        limit = self.states.automaton_limit
        self.steps = AutomatonTable(automaton, self.marks, self.barrier, limit)
        self.record_words = (
            self.states.state_words + 1 + self.steps.letter_words + self.model_mark_words
        )

    @property
    def letters(self):
        """Those that the automaton has been asked about."""
        return self.steps.letters

    @property
    def automaton_edges(self):
        """For each pair of automaton states with edges in the table, the union of their marks."""
        return self.steps.edges

    @property
    def lacks_edges(self):
        """Whether edges were left out, as `automaton_bits` were too few for their targets."""
        return self.steps.lacks_edges

    @property
    def automaton_changes(self):
        """It grows whenever one of the last two changes."""
        return self.steps.changes
