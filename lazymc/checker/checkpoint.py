"""Keeps a check's finished results and its unfinished searches in a file, and resumes from there.

A resumed attempt skips to the stage that it had reached. There the short searches are done again,
and the long one is restored if it has the fingerprint of the snapshot.
"""

from __future__ import annotations

import hashlib
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from functools import partial
from itertools import chain
from typing import Any

from lazymc.checker import checkpoint_file
from lazymc.checker.properties import Property
from lazymc.checker.stage import Stage
from lazymc.errors import InputError, Place
from lazymc.options import Options
from lazymc.outputs import check_writable
from lazymc.records import SchemaError, plain, reader
from lazymc.results import Result
from lazymc.search.run import Search
from lazymc.search.snapshots.snapshot import Snapshots

_LEAST_INTERVAL = 1.0
_SEARCH_OVER_WRITING, _SEARCH_OVER_THREADS = 50, 15
"""How long the search runs between two checkpoints: so many times its pause for the last one, and
so many times the work that was done beside it."""
_SPARE_ROOM = 1.25
"""The search grows while room is made for it."""
_FREE_OPTIONS = {"threads", "timeout", "max_states", "max_memory", "progress", "checkpoint"}


class Checkpoint:
    def __init__(self, path: str, properties: Sequence[Property], options: Options) -> None:
        """Raises `InputError` for a file that is damaged, or was made for another question."""
        self._path = path
        self._question = _question(properties, options)
        self._running: dict[str, tuple[Snapshots, Stage]] = {}
        self._saved: dict[str, Any] = {}
        """The snapshots in the file, by the name of their job."""
        self._results: dict[str, list[Result]] = {}
        self._file: checkpoint_file.Reader | None = None
        self._writer: checkpoint_file.Writer | None = None
        self._next: checkpoint_file.Writer | None = None
        """One that is making room."""
        self._due = time.monotonic() + _LEAST_INTERVAL
        if (os.path.exists(path) and not os.path.isfile(path)) or path == "-":
            raise InputError("a checkpoint must be a regular file", Place(path))
        check_writable(path)
        if os.path.exists(path):
            self._file, header = checkpoint_file.open_checked(path)
            with self._reading() as file:
                self._read_header(file, header)

    def _read_header(self, file: checkpoint_file.Reader, header: Any) -> None:
        for part, mine in self._question.items():
            if header["question"][part] != mine:
                file.close()
                file.refuse(f"the checkpoint was made for {part}")
        results = header["results"].items()
        self._results = {name: [*map(reader(Result), each)] for name, each in results}
        self._saved = dict(header["searches"])

    @contextmanager
    def _reading(self) -> Iterator[checkpoint_file.Reader]:
        assert self._file
        try:
            yield self._file
        except (LookupError, TypeError, ValueError, OverflowError, AttributeError, SchemaError):
            self._file.refuse("the checkpoint is damaged: its parts do not fit together")

    def close(self) -> None:
        if self._file:
            self._file.close()
        if self._next:
            self._next.close()
        if self._writer:
            self._writer.finish()

    def results(self, prop: Property) -> list[Result] | None:
        return self._results.get(_name([prop]))

    def add_results(self, prop: Property, results: list[Result]) -> None:
        self._results[_name([prop])] = results

    def stage(self, properties: Sequence[Property]) -> Stage | None:
        if saved := self._saved.get(_name(properties)):
            with self._reading():
                stage: Stage = reader(Stage)(saved["stage"])
            return stage
        return None

    def follow(self, properties: Sequence[Property], search: Search, stage: Stage) -> None:
        """Restores a new search if it can, and saves it from now on."""
        name = _name(properties)
        self._running.pop(name, None)
        if not search.may_be_parallel:
            return
        snapshots = Snapshots(search)
        if self.stage(properties) == stage:
            with self._reading() as file:
                saved = self._saved[name]
                if saved["fingerprint"] == snapshots.fingerprint:
                    snapshots.restore(saved, partial(file.read, saved["offset"], saved["sizes"]))
        self._running[name] = snapshots, stage

    def forget(self, properties: Sequence[Property]) -> None:
        self._running.pop(_name(properties), None)
        self._saved.pop(_name(properties), None)

    def put_aside(self, properties: Sequence[Property]) -> None:
        """Saves a search that will not go on, so that its memory can be freed."""
        try:
            self.write()
        finally:
            self._running.pop(_name(properties), None)

    def write_if_due(self) -> None:
        last = self._next or self._writer
        due = self._due + _SEARCH_OVER_THREADS * (self._writer.seconds if self._writer else 0)
        if time.monotonic() < due or (last and last.is_busy):
            return
        if self._next:
            self._start_writing()
            return
        size = sum(snapshots.size for snapshots, _ in self._running.values())
        self._next = self._new_writer()
        self._next.make_room(int(_SPARE_ROOM * size))

    def write(self) -> None:
        self._start_writing().finish()

    def _new_writer(self) -> checkpoint_file.Writer:
        if self._writer:
            self._writer.finish()
        return checkpoint_file.Writer(self._path)

    def _start_writing(self) -> checkpoint_file.Writer:
        """A search that cannot be saved now, or has not been restored, keeps its last snapshot."""
        self._next = self._next or self._new_writer()
        started = time.monotonic()
        described: dict[str, Any] = {}
        pieces: list[Iterable[memoryview]] = []
        for name, (snapshots, stage) in self._running.items():
            if snapshots.can_be_taken:
                description, arrays = snapshots.take()
                described[name] = description | {
                    "stage": plain(stage),
                    "sizes": [*map(len, arrays)],
                }
                pieces.append(arrays)
        for name, saved in self._saved.items():
            if name not in described:
                with self._reading() as file:
                    pieces.append(file.pieces(int(saved["offset"]), sum(saved["sizes"])))
                described[name] = dict(saved)
        offset = 0
        for each in described.values():
            each["offset"], offset = offset, offset + sum(each["sizes"])
        results = {name: plain(each) for name, each in self._results.items()}
        header = {"question": self._question, "results": results, "searches": described}
        self._writer, self._next = self._next, None
        written = self._writer.write(header, chain.from_iterable(pieces))
        before, self._file, self._saved = self._file, written, described
        if before:
            before.close()
        now = time.monotonic()
        self._due = now + max(_LEAST_INTERVAL, _SEARCH_OVER_WRITING * (now - started))
        return self._writer


def _name(properties: Sequence[Property]) -> str:
    return _digest([[each.name, each.kind, each.source, str(each.formula)] for each in properties])


def _question(properties: Sequence[Property], options: Options) -> dict[str, Any]:
    """Options are listed only where they differ from the default, so that later ones fit too."""
    if not properties[0].model.text:
        cause = "a checkpoint needs a model that is read from a file, and is not Python"
        raise InputError(cause, Place(properties[0].model.name), "leave out --checkpoint")
    default = Options()
    changed = {
        each.name: plain(getattr(options, each.name))
        for each in fields(options)
        if each.name not in _FREE_OPTIONS
        and getattr(options, each.name) != getattr(default, each.name)
    }
    return {
        "another model": _digest(properties[0].model.text),
        "other properties": _name(properties),
        "other options": changed,
    }


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()
