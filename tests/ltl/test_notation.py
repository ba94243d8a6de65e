"""How past operators, bounds, PSL and quantifiers are read."""

from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lazymc
from lazymc.errors import InputError
from lazymc.frontends.explicit import Propositions
from lazymc.ltl.parser import parse
from lazymc.ltl.terms import FUTURE, PAST, Op, apply, atom
from lazymc.ltl.vocabulary import Vocabulary
from tests.ltl.formulas import beyond_ltl
from tests.promela.twins import model_of

AWKWARD = ["O", "H", "S", "T", "Y", "Z", "forall", "exists", "in", "first_match", "Ready"]
PROGRAM = """
#define N 3
#define at(i) P[i]@cs
#define H(x) (x > 1)
#define mine ok[i]
#define twice {a; a}
byte x, i, X[2], O; bool a, b, ok[N];
active [N] proctype P() { byte i; cs: skip }
"""


@pytest.fixture(scope="module")
def promela():
    return model_of(PROGRAM).vocabulary


def formulas_with(operators):
    unary = [op for op in operators if op.value in "!XFGYZOH"]
    binary = [op for op in operators if op not in unary]
    return st.recursive(
        st.sampled_from(AWKWARD).map(atom),
        lambda inner: (
            st.builds(apply, st.sampled_from(unary), inner)
            | st.builds(apply, st.sampled_from(binary), inner, inner)
        ),
        max_leaves=6,
    )


PLAIN = sorted([*FUTURE, Op.NOT, Op.AND, Op.OR, Op.IMPLIES, Op.XOR], key=str)


@given(formulas_with(PLAIN))
def test_the_words_of_later_operators_are_names_without_quotes(term):
    assert '"' not in str(term)
    assert parse(str(term)) is term
    assert parse(str(term), Propositions(AWKWARD)) is term


@given(formulas_with([*PLAIN, *sorted(PAST, key=str)]))
def test_a_past_formula_over_such_names_survives_being_printed(term):
    assert parse(str(term)) is term


def test_printing_and_reading_changes_a_formula_at_most_once():
    for random in map(Random, range(400)):
        read = parse(str(beyond_ltl(random, ["past", "psl"])))
        assert parse(str(read)) is read


def test_all_that_spot_prints_is_read_as_spot_reads_it(spot):
    for formula in spot.randltl(3, 600, output="psl", tree_size=(8, 25), seed=1):
        for text in (str(formula), formula.to_str(parenth=True)):
            ours = spot.formula(str(parse(text)))
            assert ours == formula or spot.are_equivalent(ours, formula), text


SPELLINGS = """
{a;b}(c)&d  {a;b}|->c U d  a&{b;c}|->d&e  G{a;b}|=>c<->d  !{a;b}[]=>c  {a;b}<>=>c  {a[*];b}!->c
X[2]a  X[!]a  X[2!]a  GF[1:2]a  F[1..3]a  F[1,3]a  F[1 to 3]a  F[1:3!]a  G[2:]a  F[2:$]a  F[]a
{a[=2:3]}  {a[->]}  {a[->..3]}  {a[->0..2]}  {a[=0]}  {a[+]}  {a*;b}  {[*2];a}  {a[*2..inf]}
{(a;b)[:*0..2]}  {(a;b)[:+];c}  {a[:*0]}  {a ##2 b}  {a ##0 b}  {##2 b}  {a ##[1:3] b}  {a ##[*] b}
{a ##[+] b}  {a[*] ##[0:2] b[*]}  {a ##1 b ##2 c;d}  {a;b|c;d}  {a:b;c:d}  {a[*]&b[*]&&c[*]|d[*]}
{a[*]&&b[*]&c[*]}  {!a[*];b}  {a->b;c}  {a|b^c;d}  {{a;b}[*2]}  {first_match(a;b[*];c)}
"""


@pytest.mark.parametrize("text", SPELLINGS.strip().replace("\n", "  ").split("  "))
def test_spots_spellings_and_grouping(spot, text):
    assert spot.are_equivalent(spot.formula(str(parse(text))), spot.formula(text))


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("Y Z O H a", "Y Z O H a"),
        ("Y(a)S(b)T c", "Y a S (b T c)"),
        ("a & b S c U d", "a & (b S (c U d))"),
        ("O O", 'O "O"'),
        ("O S S", '"O" S "S"'),
        ("O S S S", 'O "S" S "S"'),
        ("GO a", "G O a"),
        ("O Up", "O U p"),
        ("O (Up)", 'O "Up"'),
        ("forall U in", "forall U in"),
        ("fair -> a | b ~> c", "fair -> G ((a | b) -> F c)"),
        ("O ~> H", "G (O -> F H)"),
        ("always[0:2] <>[1:2] next[3] a", "G[0:2] F[1:2] X[3] a"),
        ("{a}", "a"),
        ("forall i in 0..2: a[i]", '"a[0]" & "a[1]" & "a[2]"'),
        (
            "b U exists i in -1..0: X[i + 1] a[(i + 3) % 3] & c",
            'b U ((X[0] "a[2]" & c) | (X[1] "a[0]" & c))',
        ),
        ("(forall i in 0..1: a[i]) -> i", '("a[0]" & "a[1]") -> i'),
        ("forall i in 0..1: forall j in 0..1: i != j -> a[i][j]", '"a[0][1]" & "a[1][0]"'),
        ("forall i in 0..1: exists i in i..1: a[i]", '("a[0]" | "a[1]") & "a[1]"'),
        ("forall i in 1..0: a", "true"),
        ("exists i in 1..0: a", "false"),
        ("{a; exists i in 1..2: b[*i]}", "{a; (b[*1] || b[*2])}"),
    ],
)
def test_without_a_model(text, plain):
    assert str(parse(text)) == plain


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("O O > 1", 'O "O > 1"'),
        ("H(x) S H (x)", '"x > 1" S "x > 1"'),
        ("(x > 1 S 1) & a", '("x > 1" S true) & a'),
        ("X[1] > 0", '"X[1] > 0"'),
        ("X[1] X[1] S a", 'X[1] "X[1]" S a'),
        ("F[1:2 * N] a", "F[1:6] a"),
        ("G { x + 1 > 2 }", 'G "x + 1 > 2"'),
        ("{x & 4}", '"x & 4"'),
        ("{a:b}", "{a : b}"),
        ("{P[0]:i : x > 1[*N]}", '{"P[0]:i" : "x > 1"[*3]}'),
        ("{(a ##1 b) | twice}", "{(a; b) || (a; a)}"),
        ("(a -> forall i in 0..N-2: at(i))", 'a -> ("P[0]@cs" & "P[1]@cs")'),
        ("forall i in 1..1:i == P[i]:i", '"1 == P[1]:i"'),
        ("forall i in 1..N-1: i < N-1 -> ok[i+1]", '"ok[2]"'),
    ],
)
def test_on_promela(promela, text, plain):
    assert str(parse(text, promela)) == plain


def test_braces_in_an_ltl_block_hold_spins_expression_or_else_a_sere(promela):
    assert parse("{ x & i | O }", promela, dialect="spin") is atom("x & i | O")
    assert str(parse("{ a | b[*2] }", promela, dialect="spin")) == "{a || b[*2]}"
    assert (
        str(parse("{ x & i; (a; b) | a }", promela, dialect="spin")) == '{"x & i"; ((a; b) || a)}'
    )


@pytest.mark.parametrize(
    ("text", "cause", "column"),
    [
        ("F[1:10001] a", "above the limit of 10,000", 5),
        ("{a[*" + "9" * 90 + "]}", "above the limit of 10,000", 5),
        ("X[" + "9" * 5000 + "] a", "at most 100 digits", 3),
        ("F[3:1] a", "is empty", 3),
        ("F[3] a", "a first and a last", 2),
        ("G[1:x] a", "'x' is neither", 5),
        ("G[0:1/0] a", "divides by zero", 5),
        ("X[-1] a", "negative", 3),
        ("forall i in 0..999999999999: a", "limit of 10,000 instances", 1),
        ("forall i in 0..999: forall j in 0..999: a", "limit of 10,000 instances", 21),
        ("forall i in 0..0: " * 60 + "a", "limit of 50 levels", 901),
        ("forall i in 0..N a", "needs a range and a colon", 1),
        ("forall i in 0..N:", "no formula", 1),
        ("forall i in 0..1: ok[i] && okk[i]", "not declared", 28),
        ("forall i in 0..1: G mine", "cannot set the 'i'", 21),
        ('forall i in 0..1: G "ok[i]"', "cannot set the 'i'", 21),
        ("forall i in 0..1: GFmine", "cannot set the 'i'", 19),
        ("forall i in 0..1: a Umine", "cannot set the 'i'", 21),
        ("forall i in 0..1: Gi == 0", "cannot set the 'i'", 19),
        ("forall i in 0..1: a UXi == 0", "cannot set the 'i'", 21),
        ("O[0:3] a", "takes no bounds", 1),
        ("a S[1:2] b", "takes no bounds", 3),
        ("{a" + " ##[0:1] a[*]" * 19 + "}", "at most 5,000", 1),
        ("G (Y x != x)", "previous state", 4),
        ("{a; F b}", "expected an operand", 5),
        ("{!{a; b}}", "only a condition", 2),
        ("{(a; b)[->2]}", "only a condition", 8),
        ("{a b}", "expected an operator", 4),
        ("G {a; b", "never closed", 3),
        ("{" * 500 + "a" + "}" * 500, "nested at most 40", 122),
        ("{a" + "[*]" * 500 + "}", "nested at most 40", 1),
    ],
    ids=lambda value: str(value)[:30],
)
def test_error_points_at_its_cause(promela, text, cause, column):
    with pytest.raises(InputError, match=cause) as caught:
        parse(text, promela)
    assert caught.value.place.column == column
    assert caught.value.remedy


def test_a_bar_that_may_be_bits_or_a_union_needs_brackets(promela):
    with pytest.raises(InputError, match="could join SEREs or bits"):
        parse("{a | b && a[*2]} |-> b", promela, dialect="spin")
    union = parse("{a | {b && a[*2]}} |-> b", promela, dialect="spin")
    assert union == parse("{a | b && a[*2]} |-> b", promela)
    assert union != parse("{(a | b) && a[*2]} |-> b", promela, dialect="spin")


def test_an_operator_may_be_glued_to_a_name_beside_the_variable(promela):
    glued, spaced = "Gok[i] && Fat(i)", "G ok[i] && F at(i)"
    assert parse(f"forall i in 0..1: {glued}", promela) == parse(
        f"forall i in 0..1: {spaced}", promela
    )


COUNTERS = "bool a = true; byte count[2] = 2; active proctype P() { skip }\n"


@pytest.mark.parametrize("last", [0, 1])
@pytest.mark.parametrize("quantifier", ["forall", "exists"])
@pytest.mark.parametrize("formula", ["[] !(a & ({}))", "[] (({}) != 1)"])
def test_a_quantifier_is_a_truth_value_even_with_one_instance(formula, quantifier, last):
    formula = formula.format(f"{quantifier} i in 0..{last}: count[i]")
    model = model_of(f"{COUNTERS} ltl block {{ {formula} }}")
    assert lazymc.check(model, formula).verdict == "violated"
    assert lazymc.check(model, property="block").verdict == "violated"


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("exists i in 0..1: i != 0 & X[i]", '"X[1]"'),
        ("exists i in 0..1: exists j in 0..1: X[i] & i < j & X[j]", '"X[0]" & "X[1]"'),
        ("forall i in 0..N-1: i < N-1 | x", "x"),
        ("forall i in 0..1: i % 2 == 1 & a -> F b", "a -> F b"),
        ("exists i in 1..1: {i > 0 & x; a}", "{x; a}"),
        ("forall i in 1..2: x & i", '"x & 1" & "x & 2"'),
        ("forall i in 1..1: x & 4 == 4", '"x & 4 == 4"'),
    ],
)
def test_a_comparison_of_quantified_variables_is_no_operand_of_bits(promela, text, plain):
    assert str(parse(text, promela)) == plain


def test_any_jumble_is_a_term_or_an_input_error(promela):
    random, outcomes = Random(3), set()
    pieces = [*"(){}[];:*+=!|&#abxOHSTXF01 ", "->", "..", "[*", "~>", "forall i in 0..1:", "i"]
    for _ in range(6000):
        text = "".join(random.choices(pieces, k=random.randint(1, 7)))
        text = random.choice([text, f"{{{text}}}", f"exists {text}", f"F[{text}] a"])
        for vocabulary in (Vocabulary(), promela):
            try:
                parse(text, vocabulary, dialect=random.choice(["spot", "spin"]))
                outcomes.add("term")
            except InputError as error:
                outcomes.add(bool(str(error)))
    assert outcomes == {"term", True}
