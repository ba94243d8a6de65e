import pytest

from lazymc.cli import main
from tests.cli.command import run


@pytest.mark.parametrize(
    ("flags", "start"),
    [([], "HOA: v1\n"), (["--format", "never"], "never {"), (["--format", "dot"], "digraph ")],
)
def test_format_is_chosen_by_flag(capsys, flags, start):
    assert main(["translate", "G (x > 1 -> F P@cs)", *flags]) == 0
    assert capsys.readouterr().out.startswith(start)


def test_formula_as_ltlcross_writes_it_keeps_its_names(capsys, spot):
    formula = spot.formula('G("x>1" -> (p0 M X!p1)) xor F"a  b"')
    assert main(["translate", formula.to_str(parenth=True)]) == 0
    assert spot.are_equivalent(spot.automaton(capsys.readouterr().out), formula)


@pytest.mark.parametrize("formula", ["G F p", "G F !p", "true"])
def test_negated_automaton_gives_the_formulas_verdict(models, tmp_path, formula):
    model, saved = str(models / "model.txt"), str(tmp_path / "n.hoa")
    assert main(["translate", "--negate", formula, "-o", saved]) == 0
    assert main(["check", model, "--automaton", saved]) == main(["check", model, formula]) < 2


def test_limit_leaves_no_partial_output(capsys, tmp_path):
    saved = tmp_path / "a.hoa"
    assert main(["translate", "X X X X p", "--max-states", "2", "-o", str(saved)]) == 3
    assert not saved.exists()
    assert "2 states" in capsys.readouterr().err


def test_a_claim_keeps_the_call_of_a_macro_that_is_named_like_a_past_operator():
    called, past = (run("translate", "--format", "never", f"G H{gap}(x)") for gap in ("", " "))
    assert "(H(x))" in called.out
    assert "for the past operator, write H (...)" in called.err
    assert "(x)" in past.out
    assert "(H" not in past.out
