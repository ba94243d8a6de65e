"""The corners of SPIN's semantics: each program of semantics.txt is named by its claim."""

import re
from pathlib import Path

import pytest

from tests.promela.programs import Answers, by_spin, checked, interpreted, saved


def recorded_cases():
    text = Path(__file__).with_name("semantics.txt").read_text()
    for name, states, verdicts, program in re.findall(
        r"// (\w+): (\d+) states(.*)\n((?:.+\n)+)", text
    ):
        violated = dict.fromkeys(re.findall(r"(\w+) violated", verdicts), "violated")
        yield pytest.param(program, Answers(int(states), **violated), id=name)


each_case = pytest.mark.parametrize(("program", "answers"), list(recorded_cases()))


@each_case
def test_the_interpreter_gives_spins_answers(program, answers):
    assert interpreted(program) == answers


@each_case
def test_the_checker_gives_spins_answers(program, answers, tmp_path):
    assert checked(saved(tmp_path, program)) == answers


@pytest.mark.sweep
@each_case
def test_the_recorded_answers_are_spins(spin, program, answers, tmp_path):
    assert by_spin(saved(tmp_path, program)) == answers
