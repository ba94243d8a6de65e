"""Writes transfer.txt: a client that uploads files block by block, and tries a lost block again.

Run it: python models/transfer.py > models/transfer.txt
"""

from collections.abc import Iterator
from typing import NamedTuple

BLOCKS, TRIES, QUEUE = 200, 3, 4


class Client(NamedTuple):
    phase: str = "idle"
    queued: int = 0
    block: int = 0
    tries: int = 0


def successors(client: Client) -> Iterator[Client]:
    phase, queued, block, tries = client
    if phase in ("idle", "waiting") and queued < QUEUE:
        yield client._replace(queued=queued + 1)
    if phase == "idle" and queued:
        yield Client("sending", queued - 1)
    elif phase == "sending":
        yield client._replace(phase="waiting")
    elif phase == "waiting":
        yield Client("acked", queued, block)
        yield client._replace(phase="lost")
    elif phase == "lost":
        yield Client("sending", queued, block, tries + 1) if tries + 1 < TRIES else Client("failed")
    elif phase == "acked":
        yield Client("sending", queued, block + 1) if block + 1 < BLOCKS else Client("idle", queued)
    elif phase == "failed":
        yield Client()


if __name__ == "__main__":
    states, numbers = [Client()], {Client(): 0}
    print("# Written by transfer.py, which says what it models.\ninit 0")
    for state in states:
        for target in successors(state):
            if numbers.setdefault(target, len(states)) == len(states):
                states.append(target)
        labels = [state.phase, *["busy"] * (state.phase not in ("idle", "failed"))]
        print(f"{numbers[state]}:", *labels, "->", *(numbers[t] for t in successors(state)))
