"""The JSON traces of the paper's authors: a list of {"Add": [u, v]}, {"Close": u}, {"Live": u}."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from lazymc.errors import InputError, Place
from lazymc.gid.api import Update
from lazymc.gid.history import unpack
from lazymc.gid.updates.packed import CLOSE_WORD, TERMINAL_WORD
from lazymc.gid.updates.recorder import Recorder
from lazymc.inputs import file_name, parse_json, read_text
from lazymc.outputs import write_whole

_FORMAT = 'a trace is a JSON list of {"Add": [u, v]}, {"Close": u} and {"Live": u}, over integers'


def read_trace(path: str) -> list[Update[int]]:
    file = file_name(path)
    entries = parse_json(read_text(path, verbatim=True), file, _FORMAT)
    if not isinstance(entries, list):
        raise InputError("this JSON is not a list", Place(file), _FORMAT)
    return [_update(entry, number, file) for number, entry in enumerate(entries, 1)]


def _update(entry: object, number: int, file: str) -> Update[int]:
    if isinstance(entry, dict) and len(entry) == 1:
        ((key, value),) = entry.items()
        if key == "Add" and isinstance(value, list) and len(value) == 2:
            if type(value[0]) is int and type(value[1]) is int:
                return ("E", value[0], value[1])
        elif key in ("Close", "Live") and type(value) is int:
            return ("C" if key == "Close" else "T", value)
    raise InputError(f"entry {number} is not an update: {entry!r:.60}", Place(file), _FORMAT)


def write_trace(path: str, updates: Iterable[Update[int]]) -> None:
    """The format has no marks, so they are left out."""

    def lines() -> Iterator[str]:
        separator = "\n"
        yield "["
        for update in updates:
            if update[0] == "E":
                yield f'{separator}{{"Add": [{update[1]:d}, {update[2]:d}]}}'
            else:
                yield f'{separator}{{"{"Close" if update[0] == "C" else "Live"}": {update[1]:d}}}'
            separator = ",\n"
        yield "\n]\n"

    write_whole(path, lines())


def recorded(recorder: Recorder) -> Iterator[Update[int]]:
    """A valid trace without marks that ends in the same classification.

    An accepting class shows as a terminal label on its last member to be closed.
    """
    words = recorder.updates()
    class_of = {state: n for n, members in enumerate(recorder.accepted) for state in members}
    still_open = [set(members) for members in recorder.accepted]
    for state, target, _ in unpack(words):
        if target == CLOSE_WORD and state in class_of:
            members = still_open[class_of[state]]
            if members == {state}:
                yield ("T", state)
            members.discard(state)
        if target < TERMINAL_WORD:
            yield ("E", state, target)
        else:
            yield ("C" if target == CLOSE_WORD else "T", state)
    yield from (("T", min(members)) for members in still_open if members)
