"""Finds the modules beside a Python model that it imports, without running it."""

from __future__ import annotations

import ast
import os
from collections.abc import Callable, Iterator
from contextlib import suppress


def with_imports(model: str, has: Callable[[str], bool], text: Callable[[str], str]) -> list[str]:
    """The model's file, and those that `import` statements lead to from its folder."""
    files, top = [model], os.path.dirname(model)
    for file in files:
        # The check will meet the same error, and report it as its own outcome.
        with suppress(SyntaxError, ValueError, RecursionError):
            for stem in _imported(ast.parse(text(file)), top, os.path.dirname(file)):
                found = filter(has, (f"{stem}.py", os.path.join(stem, "__init__.py")))
                files += [name for name in map(os.path.normpath, found) if name not in files]
    return files


def _imported(tree: ast.AST, top: str, own: str) -> Iterator[str]:
    """The path, without its ending, of each module and package that may be meant."""
    for node in ast.walk(tree):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        folder, package = top, []
        if isinstance(node, ast.ImportFrom):
            folder = os.path.join(own, *[os.pardir] * (node.level - 1)) if node.level else top
            package = node.module.split(".") if node.module else []
        for alias in node.names:
            words = package + alias.name.split(".")
            yield from (os.path.join(folder, *words[:k]) for k in range(1, len(words) + 1))
