"""Reads the files that a batch's jobs name, and finds those that each check includes."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from lazymc.batch.imports import with_imports
from lazymc.errors import InputError
from lazymc.inputs import python_name, read_text, tidy
from lazymc.load import language_of
from lazymc.promela.syntax.preprocessor.c_tokens import SPLICE
from lazymc.promela.syntax.preprocessor.directives import Preprocessor
from lazymc.promela.syntax.preprocessor.includes import Includes


@dataclass
class Folder:
    """Reads each file once, so that a batch sees one version of each."""

    path: str
    texts: dict[str, str] = field(default_factory=dict)

    def relative(self, path: str) -> str:
        return os.path.relpath(os.path.join(self.path, path), self.path)

    def has(self, path: str) -> bool:
        return os.path.isfile(os.path.join(self.path, path))

    def text(self, path: str) -> str:
        if path not in self.texts:
            self.texts[path] = read_text(os.path.join(self.path, path), verbatim=True)
        return self.texts[path]

    def matches(self, pattern: object) -> list[str]:
        if not isinstance(pattern, str) or not pattern:
            raise InputError(f"{pattern!r:.60} cannot be a model", remedy="write a path in quotes")
        if (named := python_name(pattern)) and not self.has(pattern):
            return [f"{path}:{named[1]}" for path in self.matches(named[0])]
        if self.has(pattern) or not re.search(r"[*?[]", pattern):
            return [self.relative(pattern)]
        found = sorted(filter(self.has, glob.glob(pattern, root_dir=self.path, recursive=True)))
        if not found:
            raise InputError(f"no file matches '{pattern}'", remedy="paths start at the jobs' file")
        return [self.relative(path) for path in found]

    def with_includes(
        self, model: str, defines: Mapping[str, str]
    ) -> tuple[dict[str, str], dict[str, str]]:
        """A task's `files` and `layout`: what the preprocessor opens under these macros."""
        if (named := python_name(model)) and not self.has(model):
            names = with_imports(named[0], self.has, self.text)
            return {name: self.text(name) for name in names}, {}
        text = tidy(self.text(model))
        if "include" not in SPLICE.sub("", text) or language_of(text) != "promela":
            return {model: self.text(model)}, {}
        includes = Includes(lambda path: tidy(self.text(path)), self.path)
        names = [model]
        # The check will meet the same error, and report it as its own outcome.
        with suppress(InputError):
            preprocessor = Preprocessor(defines, includes)
            try:
                preprocessor.read(text, model)
            finally:
                names += preprocessor.included
        return {name: self.text(name) for name in names}, self._layout(model, includes)

    def _layout(self, model: str, includes: Includes) -> dict[str, str]:
        """The real path of each component of the include paths tried. Folders end in a slash."""
        home = os.path.realpath(self.path)
        layout: dict[str, str] = {}
        first_names: dict[object, str] = {}
        for path in dict.fromkeys([model, *includes.tried]):
            real = home
            for part in Path(path).parts:
                # A path that climbs past the root is absolute in effect.
                if os.path.isabs(part) or (real, part) == (os.sep, os.pardir):
                    cause = f"{model} includes an absolute path, which a batch cannot copy"
                    raise InputError(cause, remedy="write the path relative to the model")
                step = os.path.join(real, part)
                if not (key := includes.identity(step)):
                    break
                name = os.path.normpath(os.path.join(os.path.relpath(real, home), part))
                # Hard links are one file too, which matters to `#pragma once`.
                real = first_names.setdefault(key, os.path.realpath(step))
                ending = "/" if os.path.isdir(real) else ""
                layout[name] = os.path.relpath(real, home) + ending
        return layout
