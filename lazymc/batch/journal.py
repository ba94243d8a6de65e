"""Finished tasks, one JSON line each, so that a batch that was stopped can go on."""

from __future__ import annotations

import json
import os
from contextlib import suppress

from lazymc.batch.task import Outcome
from lazymc.errors import InputError, Place

_START = b'{"key": "'


def read_journal(path: str) -> dict[str, Outcome]:
    """The outcome for each key. A line that a crash or a full disk has cut short is skipped."""
    outcomes = {}
    with suppress(FileNotFoundError), open(path, "rb") as file:
        if not _START.startswith(file.read(len(_START))):
            raise InputError("this is not a batch's journal", Place(path), "choose another name")
        file.seek(0)
        for line in file:
            with suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                outcomes[entry["key"]] = Outcome(entry["results"])
    return outcomes


def append_to_journal(path: str, key: str, outcome: Outcome) -> None:
    line = json.dumps({"key": key, "results": outcome.results}).encode() + b"\n"
    try:
        with open(path, "ab+") as file:
            size = file.seek(0, os.SEEK_END)
            truncated = size and os.pread(file.fileno(), 1, size - 1) != b"\n"
            file.write(b"\n" + line if truncated else line)
            file.flush()
            if os.path.isfile(path):
                os.fsync(file.fileno())
    except OSError as error:
        remedy = "name another file with --journal"
        raise InputError(f"cannot write: {error.strerror}", Place(path), remedy) from None
