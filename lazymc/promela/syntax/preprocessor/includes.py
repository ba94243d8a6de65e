"""The files that a model includes: where they are, and which of them messages may quote."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from lazymc.errors import InputError, Place, did_you_mean
from lazymc.inputs import read_text


class Includes:
    def __init__(self, read: Callable[[str], str] = read_text, home: str = "") -> None:
        self.read = read
        self._home = home
        """The folder at which relative paths start, if not the working directory."""
        self.tried: list[str] = []
        """Every path at which a file was looked for."""

    def find(self, name: str, including: Sequence[str], place: Place) -> str:
        """Looks beside each file that is being read, from the innermost out to the model."""
        for file in reversed(including):
            for spelling in (name, name.replace("\\", "/")):
                path = os.path.join(os.path.dirname(file), spelling)
                self.tried.append(path)
                if os.path.isfile(os.path.join(self._home, path)):
                    return self._shortened(path)
        folder, base = os.path.split(os.path.join(os.path.dirname(including[-1]), name))
        remedy = ""
        try:
            if self.is_quotable(folder, including[0]):
                remedy = did_you_mean(base, os.listdir(self._real(folder))[:2000])
        except (OSError, ValueError):
            remedy = f"there is no folder '{folder}'"
        raise InputError(f"cannot find the included file '{name}'", place, remedy)

    def is_quotable(self, path: str, model: str) -> bool:
        """Whether `path` leads under the model's folder or the working directory.

        A model can include any file, and messages get passed on, so they quote no other.
        """
        for folder in (os.path.dirname(model), os.curdir):
            with suppress(FileNotFoundError):  # The working directory may have been removed.
                if Path(self._real(path)).is_relative_to(self._real(folder)):
                    return True
        return False

    def identity(self, path: str) -> tuple[int, int] | None:
        """What all the names of one file have in common; None if there is no such file."""
        try:
            status = os.stat(os.path.join(self._home, path))
        except (OSError, ValueError):
            return None
        return status.st_dev, status.st_ino

    def _real(self, path: str) -> str:
        return os.path.realpath(os.path.join(self._home, path))

    def _shortened(self, path: str) -> str:
        """Drops each `folder/..`, unless a link makes that another place."""
        short = os.path.normpath(path)
        if self._real(os.path.dirname(short)) != self._real(os.path.dirname(path)):
            return path
        # To `read_text`, "-" is standard input.
        return short if short != "-" else os.path.join(os.curdir, short)
