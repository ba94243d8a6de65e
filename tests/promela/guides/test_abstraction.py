"""Every step and letter of the compiled model must have its image in each abstraction."""

from functools import cache
from itertools import product
from random import Random

import pytest

import lazymc
from lazymc.errors import LimitReached
from lazymc.frontends.model import ASSERTION, FAULT, OUTGROWN
from lazymc.load import load
from lazymc.oracles.random_promela import random_program
from lazymc.promela.runtime import driver
from lazymc.promela.transform.abstract_expressions import NEVER, Reader
from lazymc.promela.transform.abstraction import Abstractor
from tests.promela.loosely_coupled import loosely_coupled
from tests.promela.twins import graph_of, model_of, space_for


class Compiled:
    """Asks the machine code of an abstraction about one state at a time."""

    def __init__(self, program, atoms):
        self.name, self.mask, self.count = program.name, program.mask, len(atoms)
        self.space = program.compile(1 << 40)
        self.size = 8 * max(1, -(-self.space.state_bits // 64))
        self.successors, self.letters = cache(self._successors), cache(self._letters)

    def project(self, state):
        return state & self.mask

    def records(self, data):
        cuts = (0, self.size), (self.size, self.size + 8), (self.size + 8, self.size + 16)
        return [
            [int.from_bytes(data[at + a : at + b], "little") for a, b in cuts]
            for at in range(0, len(data), self.size + 16)
        ]

    def _successors(self, state):
        data, _ = driver.successors(self.space.code, state.to_bytes(self.size, "little"))
        records = self.records(data)
        if any(flags & (ASSERTION | OUTGROWN) for _, flags, _ in records):
            return None
        targets = {target for target, flags, _ in records if not flags & FAULT}
        assert all(target == self.project(target) for target in targets)
        return targets

    def _letters(self, state):
        data = driver.initial_record(self.space.code, state.to_bytes(self.size, "little"))
        ((_, flags, letter),) = self.records(data)
        assert not flags & FAULT
        choices = (
            [1 << k] * (letter >> k & 1) + [0] * (letter >> self.count + k & 1)
            for k in range(self.count)
        )
        return {sum(bits) for bits in product(*choices)}


def guides_of(space, most):
    programs = list(space.abstractions(optimistic=True))
    while 0 < len(programs) < most and (finer := programs[-1].refined(())):
        programs.append(finer)
    return [Compiled(program, space.atoms) for program in programs]


def covered_steps(model, atoms, *, limit=300):
    """How many steps were held against a list of abstract successors."""
    space, graph = graph_of(space_for(model, atoms), limit)
    covered = 0
    for abstraction in guides_of(space, 5):
        for state, steps in graph.items():
            targets = abstraction.successors(abstraction.project(state))
            for step in (step for step in steps if not step.flags & FAULT):
                image = abstraction.project(step.state)
                where = (
                    abstraction.name,
                    space.layout.unpack(state),
                    space.layout.unpack(step.state),
                )
                assert targets is None or image in targets, where
                assert step.letter in abstraction.letters(image), where
                covered += targets is not None
    return covered


HAZARDS = {
    "an atomic run hides its middle": """
        active proctype p() { do :: atomic { x = 1; y++; x = 2 } od }""",
    "an atomic run that blocks shows its middle": """
        active proctype p() { atomic { x = 1; y == 1; x = 2 } }
        active proctype q() { y = 1 }""",
    "a hold passes through a rendezvous": """
        chan a = [0] of { byte }; chan b = [0] of { bit };
        active proctype p() { a ! 3 }
        active proctype q() { atomic { a ? y; b ! 1 } }
        active proctype r() { atomic { b ? 1; x = y } }""",
    "a rendezvous wraps its values": """
        chan a = [0] of { bit };
        active proctype p() { a ! 3 }
        active proctype q() { a ? x }""",
    "a receive opens a d_step": """
        chan a = [0] of { byte };
        active proctype p() { a ! 2 }
        active proctype q() { d_step { a ? y; x = y + 1 } }""",
    "else follows an unknown guard": """
        active proctype p() { do :: if :: y > 0 -> x = 1 :: else -> x = 2 fi :: y = 1 - y od }""",
    "an unknown index may hit any cell": """
        byte a[3];
        active proctype p() { do :: y = (y + 1) % 3 :: a[y] = 1 - a[y] :: x = a[1] od }""",
    "provided can break a hold": """
        active proctype p() provided (x != 1) { atomic { x = 1; x = 2 } }""",
    "a process ends and its slot is cleared": """
        proctype p(byte n) { x = n }
        init { atomic { run p(1); run p(2) } }""",
    "a buffered message may be anything": """
        chan a = [2] of { byte };
        active proctype p() { a ! 1; a ! 3 }
        active proctype q() { do :: a ? x od }""",
    "an escape wins over the body": """
        active proctype p() { { do :: x = 1; x = 0 od } unless { y == 1 -> x = 2 } }
        active proctype q() { y = 1 }""",
    "a receive sees that the sender has moved": """
        chan a = [0] of { bit };
        active proctype p() { a ! 1; sent: false }
        active proctype q() { a ? eval(p[0]@sent); x = 1 }""",
    "an untracked test protects an index": """
        byte a[2], i = 2;
        active proctype p() { do :: (y && a[i]) || i == 2 -> x = 1 - x + a[0] od }
        active proctype q() { y = 0; false; y = 1; i = 0; a[1] = 1 }""",
    "a message is computed before its fields are stored": """
        chan a = [0] of { byte, byte };
        active proctype p() { y = 1; do :: a ! y, x od }
        active proctype q() { do :: a ? x, y od }""",
    "a store wraps": """
        short s = 32767;
        active proctype p() { x = 255; x = x + 2; s = s + x; x = (s < 0) }""",
    "a d_step takes its first executable choice": """
        active proctype p() { do :: d_step { if :: y -> x = 1 :: x = 2 fi } :: y = !y od }""",
    "an atomic loop may not end": """
        active proctype p() { atomic { do :: y < 3 -> y++; x = 1 - x :: else -> break od } }""",
    "timeout fires at rest": "active proctype p() { if :: y == 1 :: timeout -> x = 1 fi; y = 1 }",
}


@pytest.mark.parametrize("name", HAZARDS)
def test_steps_are_covered_where(name):
    assert covered_steps(model_of("byte x, y;\n" + HAZARDS[name]), ["x == 1"])


@pytest.mark.parametrize(
    ("owner", "method", "fault", "hazard"),
    [
        (Reader, "must", Reader.may, "else follows an unknown guard"),
        (Abstractor, "_offer", lambda *_: (), "a hold passes through a rendezvous"),
        (
            Abstractor,
            "_in_atomic",
            Abstractor._options,
            "an atomic run that blocks shows its middle",
        ),
        (Reader, "may", lambda *_: NEVER, "an atomic run hides its middle"),
    ],
)
def test_a_planted_fault_is_caught(monkeypatch, owner, method, fault, hazard):
    monkeypatch.setattr(owner, method, fault)
    with pytest.raises(AssertionError):
        covered_steps(model_of("byte x, y;\n" + HAZARDS[hazard]), ["x == 1"])


def random_coverage(seeds):
    covered = 0
    for seed in seeds:
        random = Random(seed)
        text, atoms = random_program(random)
        try:
            chosen = random.sample(atoms, min(len(atoms), random.randint(1, 2)))
            covered += covered_steps(model_of(text), chosen, limit=150)
        except LimitReached:
            continue
        except AssertionError as error:
            error.add_note(f"seed {seed}:\n{text}")
            raise
    return covered


def test_steps_of_random_programs_are_covered():
    assert random_coverage(range(40)) > 2000


@pytest.mark.sweep
def test_steps_of_many_random_programs_are_covered():
    assert random_coverage(range(40, 1000)) > 50_000


@pytest.mark.parametrize(
    ("file", "atoms"),
    [
        ("beem/brp.1.pm", ["Sender@wait_ack", "prod_n == 2"]),
        ("beem/elevator.2.pm", ["floor_queue_1[1] == 2"]),
        ("beem/leader_filters.1.pm", ["P_2@p3", "turn[1] == 2"]),
        ("beem/schedule_world.1.pm", ["scheduled[0] == 1"]),
        ("spin/LTL/train.pml", ["train[0]@Crossed", "gate@Add1"]),
    ],
)
def test_steps_of_corpus_models_are_covered(corpus, file, atoms):
    assert covered_steps(load(corpus / "promela" / file), atoms)


def letters_after(start, successors, letters):
    """Every letter on the way from `start`; None where that cannot be listed."""
    found, seen, queue = set(), {start}, [start]
    for state in queue:
        targets, own = successors(state), letters(state)
        if targets is None or own is None or len(queue) > 3000:
            return None
        found.update(own)
        queue += set(targets) - seen
        seen.update(targets)
    return found


def covered_futures(model, atoms):
    """A reduced space merges steps and forgets variables, so only whole futures can be compared."""
    space, graph = graph_of(space_for(model, atoms, reduce=True), 1000)
    steps = [step for out in graph.values() for step in out if not step.flags & FAULT]
    letter = {step.state: step.letter for step in (*space.initial(), *steps)}
    covered = 0
    for guide in guides_of(space, 6):
        for state in list(graph)[:: 1 + len(graph) // 6]:
            real = letters_after(
                state,
                lambda s: [step.state for step in graph.get(s, ()) if not step.flags & FAULT],
                lambda s: [letter[s]],
            )
            abstract = letters_after(guide.project(state), guide.successors, guide.letters)
            if real is not None and abstract is not None:
                assert real <= abstract, guide.name
                covered += 1
    return covered


PRIVATE_GLOBALS = {
    "can end": """bit x, g; short n;
        active proctype count() { do :: n < 300 -> n++ :: else -> break od }
        active proctype relay() { bit own; n == 300; g = 1; own = g; x = own }""",
    "never ends": """bit x, y, g; short n;
        active proctype wait() { do :: n == 300; g = 1; atomic { g == 1 -> y = 1 }; g = 0 od }
        active proctype relay() { bit own; do :: x = y :: own == 0 -> own = 1 od }
        active proctype count() { do :: n < 300 -> n++ od }""",
}


@pytest.mark.parametrize("name", PRIVATE_GLOBALS)
def test_a_live_global_is_not_forgotten_beside_an_unfollowed_process_that(name):
    text = PRIVATE_GLOBALS[name]
    assert covered_futures(model_of(text.replace("300", "3")), ["x == 0"])
    assert lazymc.check(model_of(text.replace("300", "9000")), "G (x == 0)").verdict == "violated"


@pytest.mark.parametrize(
    "seeds", [range(25), pytest.param(range(25, 600), marks=pytest.mark.sweep)]
)
def test_futures_of_reduced_random_programs_are_covered(seeds):
    covered = 0
    for seed in seeds:
        text, atoms = loosely_coupled(seed)
        covered += covered_futures(model_of(text), atoms[: 1 + seed % 2])
    assert covered > 3 * len(seeds)
