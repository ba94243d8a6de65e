"""The shape of the source. `lint-imports` holds the layers, but does not read Cython."""

import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parent.parent
SOURCES = [
    path for path in (ROOT / "lazymc").rglob("*") if path.suffix in (".py", ".pyx", ".pxd", ".pyi")
]
IMPORT = re.compile(
    r"^ *(?:from (lazymc[\w.]*) c?import (\([^)]*\)|.*)|c?import (lazymc[\w.]*))", re.MULTILINE
)


def module_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def imports():
    """For each module, those that it imports anywhere: in a function or for typing too."""
    graph = {module_of(path): set() for path in SOURCES}
    for path in SOURCES:
        for package, names, whole in IMPORT.findall(path.read_text(encoding="utf-8")):
            named = [f"{package}.{name}" for name in re.findall(r"(?<!as )\b(?!as\b)\w+", names)]
            found = {name if name in graph else package for name in named} or {whole}
            graph[module_of(path)] |= found
    return graph


def test_no_modules_import_each_other():
    graph = imports()
    assert "lazymc.native.barrier" in graph["lazymc.search.storage.store"]
    assert "lazymc.promela.model" in graph["lazymc.load"]
    assert set(TopologicalSorter(graph).static_order()) == set(graph)


def test_no_sibling_folders_import_each_other():
    graph = {}
    for module, imported in imports().items():
        for target in imported:
            ours, theirs = module.split("."), target.split(".")
            depth = next((k for k, name in enumerate(theirs) if ours[k : k + 1] != [name]), None)
            if depth is not None and depth < len(ours):
                graph.setdefault(tuple(ours[: depth + 1]), set()).add(tuple(theirs[: depth + 1]))
    assert ("lazymc", "promela", "syntax") in TopologicalSorter(graph).static_order()


def test_no_two_folders_have_one_name():
    names = Counter(folder.name for folder in {path.parent for path in SOURCES})
    assert [name for name, count in names.items() if count > 1] == []


def test_the_manual_lists_each_file_of_the_compiler():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    files = [path for path in SOURCES if "promela" in path.relative_to(ROOT).parts]
    assert {p.stem for p in files if f"`{p.stem}`" not in page} == {"__init__"}
