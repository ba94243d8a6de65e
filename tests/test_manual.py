"""Runs the examples of the README and the manual, each page in a scratch folder that has models/.

- A `console` block has commands after "$ ", each followed by its output, in which "..." stands for
  anything and the width of spaces does not matter. With no output, it must end in a verdict.
- A `python` block is run, and a `pycon` block is a doctest; a page's blocks share their names.
- A block after `<!-- file: NAME -->` is saved as NAME. Other blocks, such as `sh`, are not run.
"""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lazymc
from lazymc.cli.parser import COMMANDS, parser_for
from tests.cli.command import finish, run

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"(?:^<!-- file: (\S+) -->\n+)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PAGES = ["README.md", "CONTRIBUTING.md", "models/README.md"]
PAGES += sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))


def read_page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def has_examples(page):
    return {"console", "python", "pycon"} & {kind for _, kind, _ in BLOCK.findall(read_page(page))}


def prose(page):
    return BLOCK.sub("", read_page(page))


def links(page):
    """The file and the anchor of each link within the project."""
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        file, _, anchor = target.partition("#")
        yield (((ROOT / page).parent / file).resolve() if file else ROOT / page), anchor


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def run_pytest(*words):
    command = [sys.executable, "-B", "-m", "pytest", "-p", "no:cacheprovider", *words]
    return finish(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE))


def run_command(line, expected):
    program, *words = shlex.split(line, comments=True)
    target = words[-1] if words[-2:-1] == [">"] else None
    done = {"lazymc": run, "pytest": run_pytest}[program](*(words[:-2] if target else words))
    if target:
        Path(target).write_text(done.out, encoding="utf-8")
    output = done.err if target else done.out + done.err
    if expected.strip():
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert doctest.OutputChecker().check_output(expected, output, flags), f"{line}\n{output}"
    else:
        assert done.status in (0, 1), f"{line}\n{output}"


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)))
def test_the_examples_do_what_the_page_says(page, tmp_path, monkeypatch, models):
    if page == "docs/crosscheck.md":
        pytest.importorskip("spot")
    shutil.copytree(models, tmp_path / "models")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    blocks, names = BLOCK.findall(read_page(page)), {"__name__": "__main__"}
    for file, language, text in blocks:
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "console":
            for command in re.split(r"(?m)^\$ ", text.replace("\\\n", ""))[1:]:
                run_command(*command.split("\n", 1))
        elif language == "python":
            exec(text, names)
        elif language == "pycon":
            examples = doctest.DocTestParser().get_doctest(text, names, page, page, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            assert not runner.run(examples, clear_globs=False).failed
            names.update(examples.globs)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_a_file_and_a_heading(page):
    for file, anchor in links(page):
        assert file.exists()
        assert not anchor or anchor in anchors(file), f"{file.name}#{anchor}"


def test_the_readme_links_to_every_page():
    linked = {file for file, _ in links("README.md")}
    assert [page for page in PAGES[1:] if (ROOT / page).resolve() not in linked] == []


def test_the_index_of_models_lists_every_model(models):
    listed = {file.name for file, _ in links("models/README.md")}
    assert {path.name for path in models.glob("*.*")} - listed == {"README.md"}


class Lasso:
    """The model whose one run is written as in docs/patterns.md: `a a+b (- b)`."""

    def __init__(self, text):
        prefix, cycle = (part.split() for part in text.removesuffix(")").split("("))
        self.letters, self.loop = prefix + cycle, len(prefix)

    def initial(self):
        return [0]

    def successors(self, position):
        return [position + 1 if position + 1 < len(self.letters) else self.loop]

    def labels(self, position):
        return re.findall(r"[\w[\]]+", self.letters[position])


def test_each_pattern_holds_and_fails_on_the_runs_beside_it():
    page = read_page("docs/patterns.md")
    rows = re.findall(r"(?m)^\|.* \| `(.*)` \| `(.*)` \| `(.*)` \|$", page)
    assert len(rows) == page.count("` |\n") > 0
    for formula, *runs in rows:
        verdicts = [lazymc.check(Lasso(run), formula.replace("\\|", "|")).verdict for run in runs]
        assert verdicts == ["holds", "violated"], formula


@pytest.mark.skipif(not (shutil.which("spin") and shutil.which("gcc")), reason="needs SPIN and gcc")
def test_spins_weak_fairness_misses_the_run_that_ends(tmp_path):
    def output(*command):
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    files = {file: text for file, _, text in BLOCK.findall(read_page("docs/spin-users.md"))}
    (tmp_path / "ends.pml").write_text(files["ends.pml"], encoding="utf-8")
    output("spin", "-a", "ends.pml")
    output("gcc", "-o", "pan", "pan.c")
    assert "errors: 1" in output("./pan", "-a", "-w10")
    assert "errors: 0" in output("./pan", "-a", "-f", "-w10")


def test_the_reference_has_every_command_and_every_flag_for_checking():
    reference = read_page("docs/commands.md") + read_page("docs/batch.md")
    assert [command for command in COMMANDS if f"`{command}" not in reference] == []
    for command in ("check", "explore", "replay", "batch"):
        flags = {
            action.option_strings[-1]
            for action in parser_for(command)._actions[1:]
            if action.option_strings
        }
        assert [flag for flag in flags if f"`{flag}" not in reference] == []
