import pytest

from lazymc.cli import main


@pytest.mark.parametrize(
    ("arguments", "status", "output"),
    [
        (["empty", "a & b"], 0, "empty\n"),
        (["empty", "a*", "--stats"], 1, 'not empty\nwitness: ""\nstates: 0\n'),
        (["empty", r"\x1b"], 1, 'not empty\nwitness: "\\u001b"\n'),
        (["subset", "a+", "a*"], 0, "subset\n"),
        (["subset", "a+", "aa+"], 1, 'not subset\nwitness: "a"\n'),
        (["equiv", "(a|b)*", "(a*b*)*"], 0, "equivalent\n"),
        (
            ["equiv", "a", "a|b"],
            1,
            'not equivalent\nwitness: "b"\nit matches only the second pattern\n',
        ),
        (["empty", "a{100}", "--max-states", "5"], 3, "unknown\n"),
        (["empty", "a{1000000000}", "--timeout", "0.1"], 3, "unknown\n"),
        (["empty", "(a"], 2, ""),
    ],
)
def test_a_question_prints_its_answer_and_exits_with_its_status(arguments, status, output, capsys):
    assert main(["regex", *arguments]) == status
    assert capsys.readouterr().out == output


@pytest.mark.parametrize(
    ("assertion", "status", "output"),
    [
        ('(= |a b| "é")', 0, 'sat\n(define-fun |a b| () String "\\u{e9}")\n'),
        ("(str.in_re |a b| re.none)", 1, "unsat\n"),
        ("(= (str.to_int |a b|) 1)", 2, ""),
    ],
)
def test_solve_prints_the_answer_first_and_then_the_model(
    assertion, status, output, tmp_path, capsys
):
    script = tmp_path / "problem.smt2"
    script.write_text(f"(declare-const |a b| String)\n(assert {assertion})\n(check-sat)", "utf-8")
    assert main(["regex", "solve", str(script)]) == status
    printed = capsys.readouterr()
    assert printed.out == output
    assert ("problem.smt2:2" in printed.err) == (status == 2)
