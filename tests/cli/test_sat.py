import json
import signal
import subprocess
import sys
from itertools import combinations

import pytest

from lazymc.cli import main
from lazymc.ltl.lasso import holds_on
from lazymc.ltl.parser import parse
from tests.cli.command import run


def pigeons(holes):
    """Unsatisfiable, and far too hard for a SAT solver."""
    birds = range(holes + 1)
    housed = ["(" + " | ".join(f"p{b}_{h}" for h in range(holes)) + ")" for b in birds]
    apart = [f"!(p{a}_{h} & p{b}_{h})" for a, b in combinations(birds, 2) for h in range(holes)]
    return " & ".join(housed + apart)


@pytest.mark.parametrize(
    ("words", "answer", "status"),
    [
        (["sat", "G F p"], "sat", 0),
        (["sat", "G p & F !p"], "unsat", 1),
        (["sat", "valid"], "sat", 0),
        (["valid", "G p -> F p"], "valid", 0),
        (["sat", "valid", "F p"], "not valid", 1),
        (["implies", "F G p", "G F p"], "implies", 0),
        (["sat", "implies", "G F p", "F G p"], "does not imply", 1),
        (["equiv", "p W q", "q R (p | q)"], "equivalent", 0),
        (["equiv", "p W q", "p U q"], "not equivalent", 1),
        (["sat", "X X X X p", "--max-states", "2"], "unknown", 3),
    ],
)
def test_first_line_and_status_give_the_answer(capsys, words, answer, status):
    assert main(words) == status
    assert capsys.readouterr().out.splitlines()[0] == answer


def test_spot_reads_the_witness_and_accepts_it(capsys, spot):
    formula = '!a & G F a & G F !a & X "b c"'
    main(["sat", formula])
    word = spot.parse_word(capsys.readouterr().out.splitlines()[1])
    assert spot.contains(spot.formula(formula), word.as_automaton())


def test_json_witness_tells_the_formulas_apart(capsys):
    main(["implies", "F p", "G F p", "--json"])
    witness = json.loads(capsys.readouterr().out)["witness"]
    assert holds_on(parse("F p & !G F p"), witness["prefix"], witness["cycle"])


def test_file_holds_one_formula_on_many_lines(capsys, tmp_path):
    path = tmp_path / "f.ltl"
    path.write_bytes("# a remark\r\nG p &\r\nF ¬p\r\n".encode("utf-16"))
    assert main(["sat", "-F", str(path)]) == 1
    path.write_text("# a remark\nG p\nF q\n")
    assert main(["sat", "-F", str(path)]) == 2
    assert "f.ltl:3: expected an operator" in capsys.readouterr().err


@pytest.mark.parametrize("words", [["sat"], ["sat", "G", "p"], ["equiv", "p"], ["sat", "p U"]])
def test_bad_usage_prints_no_answer(capsys, words):
    assert main(words) == 2
    assert not capsys.readouterr().out


def test_timeout_stops_the_solver(capsys):
    assert main(["sat", pigeons(14), "--timeout", "1"]) == 3
    assert capsys.readouterr().out == "unknown\n"


def test_ctrl_c_stops_the_solver():
    script = """if True:
        import sys
        from lazymc.automata.encoding import Encoding
        from lazymc.cli import main
        solve = Encoding.solve
        Encoding.solve = lambda *args: print("solving", flush=True) or solve(*args)
        sys.exit(main(sys.argv[1:]))
    """
    command = [sys.executable, "-c", script, "sat", pigeons(14), "--timeout", "60"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert child.communicate() == (b"unknown\n", b"stopped: interrupted\n")
    assert child.returncode == 3


def test_a_name_that_is_split_after_a_past_letter_gets_a_note():
    split, whole = run("sat", "O Req & G !Req"), run("sat", "O (Req) & G !Req")
    assert (split.out.split()[0], whole.out.split()[0]) == ("sat", "unsat")
    assert "read as 'O R eq'" in split.err
    assert not whole.err
