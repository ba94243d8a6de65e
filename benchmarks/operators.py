"""What bounds, PSL and unsatisfiable cores cost.

    python benchmarks/operators.py [bounds] [psl] [arbiter]

Each time is of a forked process that has already imported its tool. `psl` takes Spot's minute.
"""

from __future__ import annotations

import multiprocessing
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import spot
from common import print_table

import lazymc
from lazymc.automata.satisfiability import find_witness
from lazymc.ltl.parser import parse

# A request is granted after one to four steps. The rest of the state only makes the model large.
SERVER = """
byte wait, x, y; bool req, grant;
active proctype server() {
    do
    :: d_step { wait == 0; grant = false; x = (x + 1) % 142 }
    :: d_step { wait == 0; grant = false; req = true; wait = 1 }
    :: d_step { wait > 0 && wait < 4 && x + y < 300; wait++; y = (y + 1) % 118 }
    :: d_step { wait > 0; req = false; grant = true; wait = 0 }
    od
}
"""
# After a start, each of N tasks finishes in its own turn, and then the round is done.
ROUNDS = """
bool start, done, finished[N]; byte turn, first;
active proctype rounds() {
    do
    :: atomic { start = true; done = false; select (first : 0 .. N - 1) };
       do
       :: d_step {
              turn < N; start = false;
              finished[(first + turn + N - 1) % N] = false;
              finished[(first + turn) % N] = true; turn++
          }
       :: d_step { turn == N; finished[(first + N - 1) % N] = false; done = true; turn = 0 }; break
       od
    od
}
"""


class Server:
    """`SERVER`, in Python."""

    def initial(self):
        return [(0, 0, 0, False)]

    def successors(self, state):
        wait, x, y, _ = state
        if not wait:
            return [(0, (x + 1) % 142, y, False), (1, x, y, False)]
        return [(0, x, y, True), *[(wait + 1, x, (y + 1) % 118, False)] * (wait < 4)]

    def labels(self, state):
        return ["req"] * (state[0] > 0) + ["grant"] * state[3]


def timed(work: Callable[[], object], limit: float = 60) -> tuple[float, object]:
    """The seconds and the result; infinite and None if it takes longer than `limit`."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: theirs.send(work()))
    start = time.perf_counter()
    child.start()
    found = (ours.recv(), time.perf_counter() - start) if ours.poll(limit) else (None, float("inf"))
    child.kill()
    child.join()
    return found[1], found[0]


def shown(seconds: float) -> str:
    return "over 60 s" if seconds > 60 else f"{seconds:.2f} s"


def proof(model: object, formula: str, **options: object) -> int:
    result = lazymc.check(model, formula, **options)
    assert result, result
    return result.stats.product_states


def bounds(folder: Path) -> None:
    (folder / "server.pml").write_text(SERVER)
    formulas, rows = ("G (req -> F grant)", "G (req -> F[1:1000] grant)"), []
    for name, model in ("Promela", folder / "server.pml"), ("Python", Server()):
        pairs = [[timed(partial(proof, model, each)) for each in formulas] for _ in range(7)]
        ratio = statistics.median(bounded[0] / plain[0] for plain, bounded in pairs)
        sizes = [f"{states:,}" for _, states in pairs[0]]
        rows.append([name, f"{lazymc.explore(model).states:,}", *sizes, f"{ratio:.2f}"])
    header = [
        "Model",
        "States",
        "Expanded for F",
        "Expanded for F[1:1000]",
        "Time, F[1:1000] over F",
    ]
    print_table(header, rows)


def psl(folder: Path) -> None:
    (folder / "rounds.pml").write_text(ROUNDS)
    rows, too_large = [], False
    for tasks in (4, 6, 8, 16):
        each = " & ".join(f"finished[{k}][->]" for k in range(tasks))
        formula = f"G (start -> {{{each}}} <>=> done)"
        ours, _ = timed(partial(proof, folder / "rounds.pml", formula, defines={"N": tasks}))
        negation = f"!({parse(formula)})"
        theirs = float("inf")
        if not too_large:
            theirs, _ = timed(lambda text=negation: spot.translate(text, "low", "any").num_states())
        rows.append([tasks, shown(ours), "not tried" if too_large else shown(theirs)])
        too_large = theirs > 60
    print_table(["Tasks", "lazymc, whole check", "Spot, translation alone"], rows)


def arbiter(_: Path) -> None:
    """Four-phase handshakes, in which the last client would have to hold on for ever."""
    rows = []
    for last in (4, 6, 30):
        each = "!ask[i] & !own[i] & G F !(ask[i] & own[i]) & G F (ask[i] <-> own[i])"
        each += " & G ((ask[i] xor own[i]) -> (ask[i] <-> X ask[i]))"
        each += " & G ((ask[i] <-> own[i]) -> (own[i] <-> X own[i]))"
        each += " & forall j in 1..i - 1: G X !(own[i] & own[j])"
        text = f"(forall i in 1..{last}: {each}) & F G (ask[1] | own[{last}]) & F G !own[1]"
        formula = parse(text)
        ours, is_empty = timed(lambda formula=formula: find_witness(formula) is None)
        assert is_empty
        theirs = "not tried"
        if last <= 6:
            empty = partial(
                lambda text: spot.translate(text, "low", "any").is_empty(), str(formula)
            )
            theirs = shown(timed(empty)[0])
        rows.append([last, shown(ours), theirs])
    print_table(["Clients", "lazymc", "Spot"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (bounds, psl, arbiter)}
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or parts:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
