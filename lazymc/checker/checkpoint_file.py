"""Format 1 of a checkpoint: a first line, a line of JSON, the arrays that it lists, and a SHA-256
of all that. It is data throughout, and is replaced whole or not at all."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, BinaryIO, NoReturn

from lazymc.errors import InputError, Place
from lazymc.outputs import write_error

FORMAT = 1
_CHECKSUM = hashlib.sha256().digest_size
_PIECE = 1 << 24
_KEPT = "it was left as it is; name another file, or remove it to start again"


def write(path: str, header: dict[str, Any], arrays: Iterable[memoryview]) -> None:
    """A process that is killed meanwhile leaves `.NAME.partial`, which the next write reuses."""
    target = os.path.realpath(path)
    partial = os.path.join(os.path.dirname(target), f".{os.path.basename(target)}.partial")
    text = f"lazymc checkpoint {FORMAT}\n{json.dumps(header, separators=(',', ':'))}\n"
    checksum = hashlib.sha256()
    try:
        with suppress(FileNotFoundError):
            os.unlink(partial)
        with open(partial, "xb") as file:
            for array in (memoryview(text.encode()), *arrays):
                for at in range(0, len(array), _PIECE):
                    checksum.update(array[at : at + _PIECE])
                    file.write(array[at : at + _PIECE])
            file.write(checksum.digest())
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    except OSError as error:
        raise write_error(path, error) from None
    finally:
        with suppress(OSError):
            os.unlink(partial)


class Reader:
    """Checks the whole file first. It stays open, so it can be read after it has been replaced."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._file: BinaryIO = open(path, "rb")  # noqa: SIM115
        try:
            self.header = self._checked_header()
        except BaseException:
            self.close()
            raise
        self._start = self._file.tell()

    def close(self) -> None:
        self._file.close()

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(cause, Place(self._path), _KEPT)

    def read(self, offset: int, sizes: Sequence[int], arrays: Sequence[memoryview]) -> None:
        self._file.seek(self._start + offset)
        if [len(array) for array in arrays] != list(sizes):
            raise ValueError("its arrays have other sizes")
        for array in arrays:
            if self._file.readinto(array) != len(array):  # type: ignore[attr-defined]
                raise ValueError("it ends early")

    def _checked_header(self) -> Any:
        file = self._file
        found = re.fullmatch(rb"lazymc checkpoint (\d+)\n", file.readline(40))
        if not found:
            self.refuse("this is not a checkpoint of lazymc")
        if int(found[1]) != FORMAT:
            self.refuse(
                f"the checkpoint has format {int(found[1])}, and this lazymc reads {FORMAT}"
            )
        left, checksum = os.fstat(file.fileno()).st_size - _CHECKSUM, hashlib.sha256()
        file.seek(0)
        while left > 0 and (piece := file.read(min(left, _PIECE))):
            checksum.update(piece)
            left -= len(piece)
        if file.read() != checksum.digest():
            self.refuse("the checkpoint is damaged: its checksum is wrong")
        file.seek(found.end())
        try:
            return json.loads(file.readline())
        except (ValueError, RecursionError):
            self.refuse("the checkpoint is damaged: its header is not JSON")
