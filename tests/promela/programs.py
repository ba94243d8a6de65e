"""Running a program on the interpreter alone, on the whole checker, and on SPIN."""

import shutil
from typing import NamedTuple

import lazymc
from lazymc.frontends.model import ASSERTION, DEADLOCK, FAULT
from lazymc.oracles import spin
from lazymc.promela.model import read_promela

# tcc builds a verifier ten times as fast as gcc does.
QUICK = spin.Settings(
    compiler=shutil.which("tcc") or "gcc", pan_flags=("-m20000", "-w16"), timeout=120
)


class Answers(NamedTuple):
    states: int
    assertions: str = "holds"
    deadlock: str = "holds"


def read(text, **defines):
    return read_promela(text, "model.pml", defines)


def all_moves(model, most=5000):
    """The moves from each reachable state; None if there are more than `most` states."""
    moves = {}
    pending = [model.initial()[0].target]
    while pending:
        if (state := pending.pop()) not in moves:
            moves[state] = model.moves(state)
            pending += [move.target for move in moves[state]]
        if len(moves) > most:
            return None
    return moves


def flags_of(moves):
    flags = 0
    for listed in moves.values():
        for move in listed:
            flags |= move.flags
    return flags


def interpreted(text, **defines):
    return answers_of(all_moves(read(text, **defines)))


def answers_of(moves):
    flags = flags_of(moves)
    verdicts = ["violated" if flags & bad else "holds" for bad in (ASSERTION | FAULT, DEADLOCK)]
    return Answers(len(moves), *verdicts)


def checked(path):
    results = lazymc.check_all(path, [lazymc.Named("assertions"), lazymc.Named("deadlock")])
    return Answers(lazymc.explore(path).states, *(result.verdict for result in results))


def by_spin(path):
    """None where SPIN does not decide all three."""
    outcomes = spin.safety(path, ["states", "assertions", "deadlock"], QUICK)
    if any(outcome.verdict == "unknown" for outcome in outcomes):
        return None
    return Answers(outcomes[0].states, outcomes[1].verdict, outcomes[2].verdict)


def saved(folder, text, name="model.pml"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path
