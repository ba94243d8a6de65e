from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lazymc.errors import InputError
from lazymc.regex import solve
from lazymc.regex.smtlib.reader import quote

DECLARE = "(declare-const x String) (declare-fun y () String) (declare-const p Bool)"
ATOMS = {
    "p": lambda x, y, p: p,
    "false": lambda x, y, p: False,
    '(= x "ab")': lambda x, y, p: x == "ab",
    '(distinct "a" y "")': lambda x, y, p: y not in ("a", ""),
    "(< (str.len x) 2)": lambda x, y, p: len(x) < 2,
    "(>= 1 (str.len y) 1)": lambda x, y, p: len(y) == 1,
    "(> (str.len y) (- 3 2))": lambda x, y, p: len(y) > 1,
    '(str.prefixof "a" x)': lambda x, y, p: x.startswith("a"),
    '(str.suffixof "b" y)': lambda x, y, p: y.endswith("b"),
    '(str.contains x "b")': lambda x, y, p: "b" in x,
    '(str.in_re y (re.+ (str.to_re "b")))': lambda x, y, p: set(y) == {"b"},
}
CONNECTIVES = {
    "and": lambda a, b: a and b,
    "or": lambda a, b: a or b,
    "=>": lambda a, b: not a or b,
    "xor": lambda a, b: a != b,
    "=": lambda a, b: a == b,
}
# Enough to meet every combination of the atoms.
WORDS = ["".join(word) for n in range(4) for word in product("abc", repeat=n)]


def connect(name, a, b):
    return f"({name} {a[0]} {b[0]})", lambda *v: CONNECTIVES[name](a[1](*v), b[1](*v))


def choose(c, a, b):
    return f"(ite {c[0]} {a[0]} {b[0]})", lambda *v: (a if c[1](*v) else b)[1](*v)


formulas = st.recursive(
    st.sampled_from(list(ATOMS.items())),
    lambda parts: st.one_of(
        st.builds(connect, st.sampled_from(list(CONNECTIVES)), parts, parts),
        st.builds(lambda a: (f"(not {a[0]})", lambda *v: not a[1](*v)), parts),
        st.builds(choose, parts, parts, parts),
    ),
    max_leaves=6,
)


def model(commands):
    (solution,) = solve(f"{DECLARE} {commands} (check-sat)")
    return solution.model


@settings(max_examples=200)
@given(st.lists(formulas, min_size=1, max_size=4))
def test_constraints_on_several_variables_are_solved_as_by_trying_every_value(assertions):
    found = model(" ".join(f"(assert {text})" for text, _ in assertions))
    candidates = [tuple(found.values())] if found else product(WORDS, WORDS, [False, True])
    satisfied = any(all(holds(*values) for _, holds in assertions) for values in candidates)
    assert satisfied == (found is not None)


@pytest.mark.parametrize(
    ("regex", "shortest"),
    [
        ('((_ re.loop 3 2) (str.to_re "a"))', None),
        ('((_ re.loop 2 3) (str.to_re "a"))', "aa"),
        ('(re.loop (str.to.re "a") 2)', "aa"),
        ("((_ re.^ 0) re.none)", ""),
        ('(re.range "ab" "c")', None),
        ('(re.range "b" "a")', None),
        ('(re.diff (re.range "a" "c") (str.to_re "a") (str.to_re "b"))', "c"),
        (r'(re.diff re.allchar (re.range (_ char #x0) "\u{2FFFF}"))', None),
        (r'(str.to_re "\u0041\u{42}""\n\u{30000}")', 'AB"\\n\\u{30000}'),
        ('(let ((a "1") (b "2")) (let ((a b) (b a)) (str.to_re (str.++ a b))))', "21"),
    ],
)
def test_operators_and_literals_have_the_meaning_of_the_standard(regex, shortest):
    assert (model(f"(assert (str.in_re x {regex}))") or {}).get("x") == shortest


@given(st.text(st.characters(max_codepoint=0x2FFFF) | st.sampled_from('\\u{}"41')))
def test_a_printed_string_reads_back(text):
    assert model(f"(assert (= x {quote(text)}))")["x"] == text


def test_a_language_may_be_defined_after_its_use_and_then_compared():
    script = '(declare-const R RegLan) (assert (str.in_re x R)) (assert (= (str.to_re "q") R))'
    assert model(script)["x"] == "q"
    assert model(script + '(assert (= R (re.range "q" "q")))')
    assert model(script + '(assert (= R (re.range "q" "r")))') is None


def test_a_let_does_not_reach_into_a_definition():
    script = '(define-fun q () Bool (= x "a")) (assert (let ((x "b")) q))'
    assert model(script)["x"] == "a"


def test_pop_takes_back_assertions_and_declarations():
    script = """(push 2) (declare-const z String) (assert false) (check-sat) (pop 1) (check-sat)
        (declare-const z Bool) (push) (assert (and z (not z))) (push 0) (check-sat) (pop 2)
        (check-sat) (exit) (check-sat)"""
    assert [solution.model for solution in solve(script)] == [None, {}, None, {}]


def test_nesting_has_no_limit():
    depth = 5000
    regex = "(re.++ " * depth + "re.all" + ' (str.to_re "a"))' * depth
    formula = "(not " * depth + f"(str.in_re x {regex})" + ")" * depth
    assert model(f"(assert {formula})")["x"] == "a" * depth


@pytest.mark.parametrize(
    ("commands", "cause"),
    [
        ('(assert (= (str.replace x "a" "b") "b"))', "'str.replace' is not supported"),
        ("(assert (= x y))", "'=' is not supported on .a String variable, a String variable"),
        ("(assert (str.in_re (str.++ x y) re.all))", r"'str.\+\+' is not supported on"),
        ("(assert (< (str.len x) 3 (str.len y) (str.len x)))", "'<' is not supported on"),
        ("(declare-const n Int) (assert (= n 1))", "free Int variable 'n'"),
        ("(declare-const R RegLan) (assert (str.in_re x R))", "free RegLan variable 'R'"),
        ("(declare-const R RegLan) (assert (= R (re.comp R)))", "defined by itself"),
        ('(declare-const R RegLan) (assert (= R "a"))', "expected RegLan"),
        ("(assert (forall ((z String)) true))", "'forall' is not supported"),
        ("(define-fun f ((z String)) Bool true)", "with parameters"),
        ("(check-sat-assuming (p))", "'check-sat-assuming' is not supported"),
        ("(assert (str.in_re x re.al))", "did you mean 're.all'"),
        ("(declare-const x String)", "declared twice"),
        ("(assert x)", "expected Bool"),
        ("(assert)", "malformed"),
        ("(pop 1)", "not that many"),
        ("(assert (not p)", "never closed"),
        ('(assert (= x "a))', "never closed"),
        (")", "closes nothing"),
    ],
)
def test_what_lies_outside_the_fragment_is_named_and_refused(commands, cause):
    with pytest.raises(InputError, match=cause):
        model(commands)


TOKENS = [
    "x",
    "p",
    "let",
    "_",
    "!",
    "=",
    "and",
    "re.loop",
    "char",
    "str.in_re",
    "re.all",
    "2",
    '"a"',
    "||",
    "assert",
]


def bracketed(terms):
    return st.lists(terms, max_size=4).map(" ".join).map("({})".format)


@settings(max_examples=300)
@given(
    st.recursive(
        st.sampled_from(TOKENS),
        lambda s: st.lists(s, max_size=4).map(" ".join).map("({})".format),
        max_leaves=8,
    )
)
def test_nonsense_is_refused_and_never_crashes(term):
    try:
        found = model(f"(assert {term})")
    except InputError as error:
        assert error.place.line == 1
    else:
        assert found is None or set(found) == {"x", "y", "p"}


def test_every_problem_of_the_corpus_gets_the_answer_of_its_folder(corpus):
    files = sorted((corpus / "regex").rglob("*.smt2"))
    assert files
    for file in files:
        (solution,) = solve(file.read_text(encoding="utf-8"), max_states=100_000)
        assert ("sat" if solution else "unsat") == file.parent.name, file.name


@pytest.mark.parametrize(
    ("commands", "x"),
    [
        ('(assert (! (= x "a") :named n)) (assert (not n))', None),
        ('(assert (or (! (= x "a") :weight 2 :named n) (= x "b"))) (assert (not n))', "b"),
        ('(define-fun q () Bool (not (! (= x "a") :named n :named |m|))) (assert (and n m))', "a"),
        ('(assert (str.in_re y (! (str.to_re "c") :named R))) (assert (str.in_re x R))', "c"),
        ('(assert (let ((z "")) (! (let ((z "d")) (= x z)) :named n))) (assert n)', "d"),
        ('(assert (or true (! (= x "e") :named n))) (assert (let ((x "f")) n))', "e"),
        ('(push) (assert (! false :named n)) (pop) (assert (! (= x "g") :named n))', "g"),
        (
            '(declare-const R RegLan) (assert (! (= R (str.to_re "h")) :named n))'
            "(assert (and n (str.in_re x R))) (get-unsat-core)",
            "h",
        ),
    ],
)
def test_a_named_term_defines_its_name(commands, x):
    found = model(commands)
    assert found is None if x is None else (found["x"], set(found)) == (x, {"x", "y", "p"})


@pytest.mark.parametrize(
    ("commands", "cause"),
    [
        ("(assert (! true :named p))", "declared twice"),
        ("(assert (! true :named))", "needs a name"),
        ("(assert (! true :named :weight 1))", "expected a name"),
        ("(assert (! (not n) :named n))", "defined by itself"),
        ("(assert (let ((p false)) (not (! p :named n)))) (assert n)", "bound outside"),
        ("(push) (assert (! p :named n)) (pop) (assert n)", "not declared"),
    ],
)
def test_a_name_that_the_standard_forbids_is_refused(commands, cause):
    with pytest.raises(InputError, match=cause):
        model(commands)
