"""Format 1 of a checkpoint: a first line, a line of JSON, the arrays that it lists, and a SHA-256
of all that. It is data throughout, and is replaced whole or not at all."""

from __future__ import annotations

import errno
import hashlib
import json
import os
import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, takewhile
from typing import Any, NoReturn

from lazymc.errors import InputError, Place
from lazymc.outputs import write_error
from lazymc.threads import try_to_start

FORMAT = 1
_CHECKSUM = hashlib.sha256().digest_size
_PIECE = 1 << 22
_WAIT_SECONDS = 0.05
_KEPT = "it was left as it is; name another file, or remove it to start again"

_renaming = threading.Lock()


class Writer:
    """Writes one checkpoint. Only the copy of the data holds the search up: the room for it, the
    checksum and the wait for the disk take several times as long, and are left to threads.

    A process that is killed leaves `.NAME.partial`, which the next writer replaces. An interrupt
    can leave a thread that nobody waits for, so a thread renames that file only if it is its own.
    """

    def __init__(self, path: str) -> None:
        self._path, self._target = path, os.path.realpath(path)
        folder, name = os.path.split(self._target)
        self._partial = os.path.join(folder, f".{name}.partial")
        self._failure: OSError | None = None
        self.seconds = 0.0
        """That its threads have taken."""
        self._wants_room = True
        self._filling = threading.Lock()
        # An interrupted `Thread.join` can make a running thread look finished.
        self._finished = threading.Event()
        self._finished.set()
        try:
            with _renaming:
                self._remove_partial()
                self._file = open(self._partial, "x+b")  # noqa: SIM115
        except OSError as error:
            raise write_error(path, error) from None

    @property
    def is_busy(self) -> bool:
        return not self._finished.is_set()

    def make_room(self, size: int) -> None:
        """Starts to fill the file with zeros, so that the system has pages ready for the data."""
        self._in_background(partial(self._fill, size))

    def write(self, header: dict[str, Any], arrays: Iterable[memoryview]) -> Reader:
        text = f"lazymc checkpoint {FORMAT}\n{json.dumps(header, separators=(',', ':'))}\n".encode()
        try:
            self._stop_making_room()
            for array in chain([memoryview(text)], arrays):
                pieces = range(0, len(array), _PIECE)
                self._file.writelines(array[at : at + _PIECE] for at in pieces)
            self._file.truncate()
            self._require_partial()
            reader = Reader(self._path, len(text), self._partial)
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise write_error(self._path, error) from None
            raise
        self._in_background(self._seal)
        return reader

    def finish(self) -> None:
        """Waits until the file is in place."""
        while not self._finished.wait(_WAIT_SECONDS):
            pass
        if failure := self._failure:
            self._failure = None
            raise write_error(self._path, failure)

    def close(self) -> None:
        """Leaves no partial file. After `write`, the writer does this itself."""
        self._stop_making_room()
        with _renaming, suppress(OSError), self._file:
            if self._owns_partial():
                self._remove_partial()

    def _in_background(self, work: Callable[[], None]) -> None:
        def run() -> None:
            started = time.monotonic()
            try:
                work()
            finally:
                self.seconds += time.monotonic() - started
                finished.set()

        finished = threading.Event()
        if not try_to_start(threading.Thread(target=run, name="lazymc-checkpoint")):
            run()
        self._finished = finished

    def _fill(self, size: int) -> None:
        zeros = memoryview(bytes(min(size, _PIECE)))
        # A disk that is too full is noticed when the data is written.
        with suppress(OSError), self._filling:
            for at in takewhile(lambda _: self._wants_room, range(0, size, _PIECE)):
                os.pwrite(self._file.fileno(), zeros[: size - at], at)

    def _stop_making_room(self) -> None:
        """No zero is written after this, even by a thread that has not begun yet."""
        self._wants_room = False
        with self._filling:
            pass

    def _seal(self) -> None:
        file, checksum = self._file, hashlib.sha256()
        try:
            file.seek(0)
            while piece := file.read(_PIECE):
                checksum.update(piece)
            file.write(checksum.digest())
            file.flush()
            os.fsync(file.fileno())
            with _renaming:
                self._require_partial()
                os.replace(self._partial, self._target)
        except OSError as error:
            self._failure = error
        finally:
            self.close()

    def _require_partial(self) -> None:
        if not self._owns_partial():
            raise OSError(errno.EBUSY, "another program has changed it")

    def _owns_partial(self) -> bool:
        try:
            return os.path.samestat(os.fstat(self._file.fileno()), os.stat(self._partial))
        except FileNotFoundError:
            return False

    def _remove_partial(self) -> None:
        with suppress(OSError):
            os.unlink(self._partial)


def open_checked(path: str) -> tuple[Reader, Any]:
    """The file and its header. Raises `InputError` unless all of it is as it was written."""
    reader = Reader(path, 0)
    try:
        return reader, reader.checked_header()
    except BaseException:
        reader.close()
        raise


class Reader:
    """The file stays open, so it can be read after it has been replaced."""

    def __init__(self, path: str, start: int, written_as: str = "") -> None:
        """`start` is where the arrays begin."""
        self._path = path
        self._file = open(written_as or path, "rb")  # noqa: SIM115
        self._start = start

    def close(self) -> None:
        self._file.close()

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(cause, Place(self._path), _KEPT)

    def read(self, offset: int, sizes: Sequence[int], arrays: Sequence[memoryview]) -> None:
        self._file.seek(self._start + offset)
        if [len(array) for array in arrays] != list(sizes):
            raise ValueError("its arrays have other sizes")
        for array in arrays:
            if self._file.readinto(array) != len(array):
                raise ValueError("it ends early")

    def pieces(self, offset: int, size: int) -> Iterator[memoryview]:
        self._file.seek(self._start + offset)
        for left in range(size, 0, -_PIECE):
            yield memoryview(self._file.read(min(left, _PIECE)))

    def checked_header(self) -> Any:
        file = self._file
        found = re.fullmatch(rb"lazymc checkpoint (\d+)\n", file.readline(40))
        if not found:
            self.refuse("this is not a checkpoint of lazymc")
        if int(found[1]) != FORMAT:
            self.refuse(
                f"the checkpoint has format {int(found[1])}, and this lazymc reads {FORMAT}"
            )
        checksum = hashlib.sha256()
        for piece in self.pieces(0, os.fstat(file.fileno()).st_size - _CHECKSUM):
            checksum.update(piece)
        if file.read() != checksum.digest():
            self.refuse("the checkpoint is damaged: its checksum is wrong")
        file.seek(found.end())
        line = file.readline()
        self._start = file.tell()
        try:
            return json.loads(line)
        except (ValueError, RecursionError):
            self.refuse("the checkpoint is damaged: its header is not JSON")
