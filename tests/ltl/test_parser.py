import re
import subprocess
from random import Random

import pytest

from lazymc.errors import InputError, Place
from lazymc.frontends.explicit import Propositions
from lazymc.ltl.parser import MAX_OPERATORS, parse
from lazymc.ltl.terms import atom, atoms_of
from lazymc.ltl.vocabulary import Vocabulary

MACROS = {"p": "x == 1", "MASK": "4", "F": "2", "both": "(a && b & c)", "bad": "missing"}


class Promela(Vocabulary):
    """Has the process P, a few awkward names and macros, and no variable `missing`."""

    expressions = True

    def declares(self, name):
        return name in ("Full", "X", "M", "P")

    def is_macro(self, name):
        return name in MACROS

    def expand(self, formula):
        return re.sub(r"\w+", lambda word: MACROS.get(word[0], word[0]), formula)

    def check_atom(self, atom):
        if found := re.search(r"missing|-> P:x", atom):
            place = Place(column=found.start() + 1, length=len(found[0]))
            raise InputError("no such variable", place, "declare it")


def unbracketed(random, unary, binary):
    def operand():
        return "".join(random.choices(unary, k=random.randint(0, 2))) + random.choice("abcd")

    rest = [f" {random.choice(binary)} {operand()}" for _ in range(random.randint(1, 4))]
    return operand() + "".join(rest)


def test_unbracketed_formulas_group_as_in_spot(spot):
    random = Random(1)
    binary = [
        "U",
        "R",
        "V",
        "W",
        "M",
        "&",
        "&&",
        "|",
        "||",
        "->",
        "=>",
        "<->",
        "<=>",
        "xor",
        "^",
        "/\\",
        "\\/",
    ]
    for _ in range(1000):
        text = unbracketed(random, ["!", "~", "G", "F", "X", "[]", "<>"], binary)
        assert spot.formula(str(parse(text))) == spot.formula(text), text


def test_ltl_blocks_group_as_in_spin(spin, spot, tmp_path):
    random = Random(2)
    binary = [
        "U",
        "V",
        "W",
        "&&",
        "||",
        "->",
        "<->",
        "until",
        "release",
        "weakuntil",
        "implies",
        "equivalent",
    ]
    texts = [unbracketed(random, ["! ", "[] ", "<> ", "always "], binary) for _ in range(25)]
    for text in texts:
        model = f"bool a, b, c, d; init {{ skip }}\nltl {{ {text} }}\n"
        (tmp_path / "m.pml").write_text(model)
        done = subprocess.run(["spin", "m.pml"], cwd=tmp_path, capture_output=True, text=True)
        understood = re.search(r"ltl ltl_0: (.*)", done.stdout)[1]
        assert spot.are_equivalent(str(parse(text, Promela(), dialect="spin")), understood), text


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("GFp", "G F p"),
        ("[]<>p", "G F p"),
        ("always eventually p", "G F p"),
        ("□ ◇ ○ ¬p", "G F X !p"),
        ("𝐆 p", "G p"),
        ("a ∧ b ∨ c → d ↔ e ⊕ ⊤", "((a & b) | c) -> (d <-> (e xor true))"),
        ("a –> b", "a -> b"),
        ("True until FALSE", "true U false"),
        ("1 stronguntil 0", "true U false"),
        ("not a and b or next c", "(!a & b) | X c"),
        ("(a)Ub", "a U b"),
        ("G\u00a0“a b” /* why */", 'G "a b"'),
        ("XF1", 'X "F1"'),
        ("aUb", "aUb"),
        ("Gcafe\u0301", 'G "caf\u00e9"'),
        ("G a[0].b@c", 'G "a[0].b@c"'),
    ],
)
def test_every_spelling_is_understood(text, plain):
    assert str(parse(text)) == plain


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("GF Full", 'G F "Full"'),
        ("GFull U GO", 'G "Full" U "GO"'),
        ("G F", 'G "F"'),
        ("F F U U", 'F "F" U "U"'),
        ("F (F) & F !always", 'F "F" & F !"always"'),
        ("G door-open", 'G "door-open"'),
        ("F Gate.up", 'F "Gate.up"'),
        ("F x=1", 'F "x=1"'),
    ],
)
def test_declared_name_wins_over_operators(text, plain):
    names = Propositions({"Full", "GO", "F", "U", "always", "door-open", "Gate.up", "x=1"})
    assert str(parse(text, names)) == plain


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("G P[0]@cs", 'G "P[0]@cs"'),
        ("G (a -> P:x)", 'G (a -> "P:x")'),
        ("G (a -> b : c)", 'G "(a -> b:c)"'),
        ("G ((a -> 1 : 2) > y)", 'G "(a -> 1:2) > y"'),
        ("a[i].f+1>len(c) U c?[m,_]", '"a[i].f + 1 > len(c)" U "c?[m, _]"'),
        ("G (a@x + b@x <= 1)", 'G "a@x + b@x <= 1"'),
        ("!x == 1", '"!x == 1"'),
        ("!(x == 1)", '!"x == 1"'),
        ("not x == 1", '!"x == 1"'),
        ("(x & 3) == 1", '"(x & 3) == 1"'),
        ("x == ')'", "\"x == ')'\""),
        ("x<-1 -> y ≤ - -2", '"x < -1" -> "y <= - -2"'),
        ("x & 4", '"x & 4"'),
        ("G (x & 1)", 'G "x & 1"'),
        ("G (x & MASK)", 'G "x & 4"'),
        ("G (x & ~(1 << y))", 'G "x & ~(1 << y)"'),
        ("x > 1 & y < 2 | a", '("x > 1" & "y < 2") | a'),
        ("GFp", 'G F "x == 1"'),
        ("!p", '!"x == 1"'),
        ("F both", 'F (a & "b & c")'),
        ("F (x < F)", 'F "x < 2"'),
        ("X X > M", 'X "X > M"'),
        ("G (Full -> skip)", 'G ("Full" -> true)'),
    ],
)
def test_promela_expression_is_one_atom(text, plain):
    term = parse(text, Promela())
    assert str(term) == plain
    assert parse(plain, Promela()) is term


def test_spacing_and_outer_brackets_do_not_change_an_atom():
    term = parse('a[ i ]+1>2 & (((a[i] + 1 > 2))) & "( a [i]+1 >2 )"', Promela())
    assert atoms_of(term) == ("a[i] + 1 > 2",)


@pytest.mark.parametrize(
    "text", ["G x & 4", "a && x & 1", "F a | 2 * y", "~x == 1", "x & !4 U a", "a && x & (1 << y)"]
)
def test_bits_are_never_taken_for_logic(text):
    with pytest.raises(InputError, match="could be logic"):
        parse(text, Promela())


def test_single_signs_are_arithmetic_in_an_ltl_block():
    assert parse("~a & b | c", Promela(), dialect="spin") is atom("~a & b | c")


@pytest.mark.parametrize(
    ("text", "cause", "column"),
    [
        ("", "empty", 1),
        ("G (a U", "never closed", 3),
        ("a)", "closes nothing", 2),
        ("a U", "ends after 'U'", 3),
        ("a b", "expected an operator", 3),
        ("a & | b", "expected an operand", 5),
        ('G "a', "never closed", 3),
        ("G x = 1", "cannot assign", 5),
        ("G x >", "no value", 5),
        ("F (y+  missing>1)", "no such variable", 8),
        ("F bad", "in 'bad': no such variable", 3),
    ],
)
def test_error_points_at_its_cause(text, cause, column):
    with pytest.raises(InputError, match=cause) as caught:
        parse(text, Promela())
    assert caught.value.place.column == column
    assert caught.value.remedy


def test_error_in_a_file_names_its_line():
    with pytest.raises(InputError, match=r"m\.pml:12: "):
        parse("a &&\n&& b", place=Place("m.pml", 11))


def test_expression_without_a_promela_model_is_refused():
    with pytest.raises(InputError, match="not the name of a proposition"):
        parse("G (x > 1)")


@pytest.mark.parametrize(
    ("text", "meant"), [("GFgrnat", "grant"), ("G Fulll", "Full"), ("G door-opne", "door-open")]
)
def test_misspelt_atom_suggests_the_nearest(text, meant):
    with pytest.raises(InputError, match=f"did you mean '{meant}'"):
        parse(text, Propositions({"grant", "Full", "door-open"}))


def test_one_operator_past_the_limit_is_refused():
    assert atoms_of(parse("!" * MAX_OPERATORS + "p")) == ("p",)
    with pytest.raises(InputError, match="more than 50,000 operators"):
        parse("!" * (MAX_OPERATORS + 1) + "p")


def test_brackets_nest_to_any_depth():
    assert parse("(" * 10_000 + "a" + ")" * 10_000, Promela()) is atom("a")


def test_any_jumble_is_a_term_or_an_input_error():
    random = Random(3)
    pieces = [*"()[]!~&|^-+<>=:@.?,'\"\\ \n\0GFXUMPapx01", "->", "[]", "()", "true", "/*", "both"]
    outcomes = set()
    for _ in range(6000):
        text = "".join(random.choices(pieces, k=random.randint(1, 7)))
        for vocabulary in (Vocabulary(), Promela()):
            try:
                parse(text, vocabulary, dialect=random.choice(["spot", "spin"]))
                outcomes.add("term")
            except InputError as error:
                outcomes.add(bool(str(error)))
    assert outcomes == {"term", True}
