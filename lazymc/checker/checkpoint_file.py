"""Format 1 of a checkpoint: a first line, a line of JSON, the arrays that it lists, and a SHA-256
of all that. It is data throughout, and is replaced whole or not at all."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, NoReturn

from lazymc.errors import InputError, Place
from lazymc.outputs import write_error

FORMAT = 1
_CHECKSUM = hashlib.sha256().digest_size
_PIECE = 1 << 24
_KEPT = "it was left as it is; name another file, or remove it to start again"


def write(path: str, header: dict[str, Any], arrays: Iterable[memoryview]) -> Reader:
    """A process that is killed meanwhile leaves `.NAME.partial`, which the next write reuses."""
    target = os.path.realpath(path)
    partial = os.path.join(os.path.dirname(target), f".{os.path.basename(target)}.partial")
    text = f"lazymc checkpoint {FORMAT}\n{json.dumps(header, separators=(',', ':'))}\n".encode()
    checksum = hashlib.sha256()
    try:
        with suppress(FileNotFoundError):
            os.unlink(partial)
        with open(partial, "xb") as file:
            for array in chain([memoryview(text)], arrays):
                for at in range(0, len(array), _PIECE):
                    checksum.update(array[at : at + _PIECE])
                    file.write(array[at : at + _PIECE])
            file.write(checksum.digest())
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
        return Reader(path, len(text))
    except OSError as error:
        raise write_error(path, error) from None
    finally:
        with suppress(OSError):
            os.unlink(partial)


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

    def __init__(self, path: str, start: int) -> None:
        """`start` is where the arrays begin."""
        self._path = path
        self._file = open(path, "rb")  # noqa: SIM115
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
