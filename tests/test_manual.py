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
from pathlib import Path

import pytest

from lazymc.cli.parser import COMMANDS, parser_for
from tests.cli.command import run

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"(?:^<!-- file: (\S+) -->\n+)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PAGES = ["README", "tutorial", "spin-users", "commands", "json", "python", "kripke", "batch"]


def read_page(name):
    return (ROOT / ("" if name == "README" else "docs") / f"{name}.md").read_text(encoding="utf-8")


def run_command(line, expected):
    program, *words = shlex.split(line, comments=True)
    assert program == "lazymc"
    target = words[-1] if words[-2:-1] == [">"] else None
    done = run(*(words[:-2] if target else words))
    if target:
        Path(target).write_text(done.out, encoding="utf-8")
    output = done.err if target else done.out + done.err
    if expected.strip():
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert doctest.OutputChecker().check_output(expected, output, flags), f"{line}\n{output}"
    else:
        assert done.status in (0, 1), f"{line}\n{output}"


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_do_what_the_page_says(page, tmp_path, monkeypatch, models):
    shutil.copytree(models, tmp_path / "models")
    monkeypatch.chdir(tmp_path)
    blocks, names = BLOCK.findall(read_page(page)), {"__name__": "__main__"}
    assert {"console", "python", "pycon"} & {language for _, language, _ in blocks}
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
def test_links_lead_somewhere(page):
    folder = ROOT if page == "README" else ROOT / "docs"
    targets = re.findall(r"\]\(([\w./-]+)[#)]", BLOCK.sub("", read_page(page)))
    assert [target for target in targets if not (folder / target).exists()] == []


def test_the_reference_has_every_command_and_every_flag_for_checking():
    reference = read_page("commands") + read_page("batch")
    assert [command for command in COMMANDS if f"`{command}" not in reference] == []
    for command in ("check", "explore", "replay", "batch"):
        flags = {
            action.option_strings[-1]
            for action in parser_for(command)._actions[1:]
            if action.option_strings
        }
        assert [flag for flag in flags if f"`{flag}" not in reference] == []
