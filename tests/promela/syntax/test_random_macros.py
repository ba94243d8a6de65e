import shutil
from random import Random

import pytest

from lazymc.errors import InputError
from lazymc.promela.syntax.preprocessor.directives import Preprocessor
from lazymc.promela.syntax.tokens import NEWLINE, tokenise
from tests.promela.syntax.random_macros import Generator, by_gcc

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")


def as_spin_sees(tokens):
    return [(token.text, token.kind, token.gap == NEWLINE) for token in tokens]


@pytest.mark.parametrize(
    ("first", "wanted"),
    [(0, 200), *(pytest.param(n * 10_000, 1000, marks=pytest.mark.sweep) for n in range(1, 21))],
)
def test_tokens_line_ends_and_refusals_are_those_of_gcc(first, wanted, tmp_path):
    """`wanted` counts only the programs that gcc accepts."""
    programs = [Generator(Random(first + n)).program() for n in range(wanted * 2)]
    accepted = 0
    for program, output in zip(programs, by_gcc(programs, tmp_path), strict=True):
        expected = None if output is None else as_spin_sees(tokenise(output))
        try:
            found = as_spin_sees(Preprocessor({}).read(program, "model.pml"))
        except InputError as error:
            if "limit" in error.cause:
                continue
            found = None
        assert found == expected, program
        accepted += output is not None
        if accepted == wanted:
            break
    assert accepted == wanted
