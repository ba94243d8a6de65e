"""Writes files atomically, and escapes control characters in text bound for a terminal."""

from __future__ import annotations

import errno
import io
import os
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Literal, TextIO

from lazymc.errors import InputError, Place

_REMEDIES = {
    errno.ENOSPC: "free some space, or write to another disk",
    errno.ENOENT: "create its folder first",
    errno.EACCES: "name a file that you may write",
    errno.EISDIR: "name a file inside it",
}


def write_whole(path: str | os.PathLike[str], text: str | Iterable[str]) -> None:
    """Writes `text`, or its pieces, as UTF-8. After any failure the old file is as it was.

    A link stays a link. A device, a pipe and "-" (standard output) are written in place.
    """
    path = os.fspath(path)
    pieces = [text] if isinstance(text, str) else text
    try:
        if stream := _own_stream(path):
            stream.writelines(pieces)
            stream.flush()
        elif _is_special(path):
            with _open(path, "a") as stream:
                stream.writelines(pieces)
        else:
            _replace(_writable_target(path), pieces)
    except OSError as error:
        raise write_error(path, error) from None


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raises now what `write_whole` is sure to raise, so that no long search is wasted."""
    path = os.fspath(path)
    try:
        if not (_own_stream(path) or _is_special(path)):
            _writable_target(path)
    except OSError as error:
        raise write_error(path, error) from None


def printable(text: str) -> str:
    """One line of `text`, with control characters spelled out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else " " if c == "\t" else ascii(c)[1:-1] for c in text)


def ignoring_closed_pipe(stream: TextIO) -> TextIO:
    """Wraps `stream` to discard output once its reader has closed the pipe, as `| head` does.

    The command then runs to its end, so it writes its files and exits with its verdict's status.
    """
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    buffer = io.BufferedWriter(_Pipe(stream.fileno(), "w", closefd=False))
    by_line = stream.line_buffering or stream.write_through
    return io.TextIOWrapper(buffer, stream.encoding, stream.errors, line_buffering=by_line)


class _Pipe(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def _own_stream(path: str) -> TextIO | None:
    """The standard stream that `path` names: opening it again would overwrite what it holds."""
    if path == "-":
        return sys.stdout
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            if os.path.samestat(os.stat(path), os.fstat(stream.fileno())):
                return stream
    return None


def _is_special(path: str) -> bool:
    try:
        mode = os.stat(path).st_mode
    except (FileNotFoundError, NotADirectoryError):
        return False
    descriptor = os.path.abspath(path).startswith(("/dev/fd/", "/proc/self/fd/"))
    return descriptor or not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def _writable_target(path: str) -> str:
    target = os.path.realpath(path)
    folder = os.path.dirname(target)
    if os.path.isdir(target) or path.endswith(os.sep):
        code = errno.EISDIR
    elif not os.path.isdir(folder):
        code = errno.ENOENT
    elif not all(os.access(p, os.W_OK) for p in (folder, target) if os.path.exists(p)):
        code = errno.EACCES
    else:
        return target
    raise OSError(code, os.strerror(code))


def _replace(target: str, pieces: Iterable[str]) -> None:
    temporary = os.path.join(os.path.dirname(target), f".lazymc-{os.urandom(8).hex()}.tmp")
    try:
        with _open(temporary, "x") as stream:
            with suppress(FileNotFoundError):
                os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
            stream.writelines(pieces)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, target)
    finally:
        with suppress(OSError):
            os.unlink(temporary)


def _open(path: str, mode: Literal["a", "x"]) -> TextIO:
    return open(path, mode, encoding="utf-8", errors="backslashreplace", newline="")


def write_error(path: str, error: OSError) -> InputError:
    remedy = _REMEDIES.get(error.errno or 0, "")
    return InputError(f"cannot write: {error.strerror or error}", Place(path), remedy)
