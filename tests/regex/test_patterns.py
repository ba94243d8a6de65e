import re
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lazymc.errors import InputError, LimitReached
from lazymc.regex import empty, equiv, literal, matches, parse, subset

# No pattern names "c", so it stands for every other character.
LONGEST = 4
WORDS = frozenset("".join(w) for n in range(LONGEST + 1) for w in product("abc", repeat=n))
ATOMS = {"a": {"a"}, "b": {"b"}, ".": set("abc"), "[^a]": set("bc"), "()": {""}, "(.*)": WORDS}


def joined(left, right):
    return {w for w in WORDS for n in range(len(w) + 1) if w[:n] in left and w[n:] in right}


def repeated(part, bounds):
    (pattern, words), (low, extra) = part, bounds
    found, power = set(), {""}
    for times in range(low + (LONGEST if extra is None else extra) + 1):
        found |= power if times >= low else set()
        power = joined(power, words)
    return f"({pattern}){{{low},{'' if extra is None else low + extra}}}", found


def extend(parts):
    """Each pattern comes with its short words, worked out from the definitions."""
    concat = st.builds(lambda x, y: (f"({x[0]})({y[0]})", joined(x[1], y[1])), parts, parts)
    bounds = st.tuples(st.integers(0, 2), st.none() | st.integers(0, 2))
    return st.one_of(
        concat,
        st.builds(lambda x: (f".*({x[0]})", joined(WORDS, x[1])), parts),
        st.builds(lambda x, y: (f"({x[0]})|({y[0]})", x[1] | y[1]), parts, parts),
        st.builds(lambda x, y: (f"({x[0]}) & ({y[0]})", x[1] & y[1]), parts, parts),
        st.builds(lambda x: (f"~({x[0]})", WORDS - x[1]), parts),
        st.builds(repeated, parts, bounds),
    )


patterns = st.recursive(st.sampled_from(list(ATOMS.items())), extend, max_leaves=10)


def check_against_its_words(pattern, words):
    regex = parse(pattern)
    assert {word for word in WORDS if matches(regex, word)} == words
    listed = parse("|".join(words) if words else "a&b")
    assert equiv(regex & parse(f".{{0,{LONGEST}}}&[abc]*"), listed)
    answer = empty(regex)
    if words:
        assert len(answer.witness) == min(map(len, words))
    else:
        assert answer or len(answer.witness) > LONGEST


@settings(max_examples=300)
@given(patterns)
def test_solver_and_matcher_agree_with_the_definitions_on_every_short_word(case):
    check_against_its_words(*case)


@pytest.mark.sweep
@settings(max_examples=10_000)
@given(patterns)
def test_solver_and_matcher_agree_with_the_definitions_on_many_patterns(case):
    check_against_its_words(*case)


@given(patterns, patterns)
def test_laws_of_extended_expressions_are_proved(left, right):
    x, y = parse(left[0]), parse(right[0])
    assert equiv(~(x & y), ~x | ~y)
    assert equiv((x + y).repeat() + x, x + (y + x).repeat())
    assert not (left[1] - right[1] and subset(x, y))


PIECES = [*"ab1-]}{,|()[^*+?. ", "(?:", "[^", "{2}", "{1,2}", "{,1}", r"\d", r"\W", r"\-", r"\x61"]


@pytest.mark.filterwarnings("ignore::FutureWarning")
@settings(max_examples=1500)
@given(st.lists(st.sampled_from(PIECES), max_size=7).map("".join))
def test_an_ordinary_pattern_means_what_it_does_to_python(pattern):
    try:
        expected = re.compile(pattern, re.DOTALL)
    except re.error:
        with pytest.raises(InputError):
            parse(pattern)
        return
    try:
        regex = parse(pattern)
    except InputError as error:
        assert re.search("is not supported|follows a quantifier", error.cause)
        return
    for text in ["", *"ab1-]{^ \n٣", *map("".join, product("a1]{ ", repeat=2)), "aaa"]:
        assert matches(regex, text) == bool(expected.fullmatch(text))
    assert expected.fullmatch(empty(regex).witness or "") or empty(regex)


def test_the_example_of_the_paper_takes_a_handful_of_states():
    answer = empty(r"~(.*\d.{100}) & (.\d)")
    assert re.fullmatch(r".\d", answer.witness)
    assert answer.states <= 3


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("a|b&c", "a"),
        ("~a*", "(~a)*"),
        ("ab  &  a.", "ab"),
        (r"a\ & a[ ]", "a "),
        ("^a$|^b$", "[ab]"),
        (r"\d", r"\p{Nd}"),
        (r"\pL & \P{Lu} & [A-z]", "[a-z]"),
        (r"\u{1F600}\u00e9\0\&", "😀é\0[&]"),
        ("(?P<name>a)+?", "aa*"),
    ],
)
def test_two_spellings_are_equivalent(left, right):
    assert equiv(left, right)


def test_classes_reach_beyond_ascii():
    witness = subset(r"\d", "[0-9]").witness
    assert witness.isdigit()
    assert not witness.isascii()


@pytest.mark.parametrize(
    ("pattern", "cause", "column"),
    [
        ("a(?=b)", "lookaround", 2),
        (r"(a)\1", "backreference", 4),
        (r"a\b", "word boundary", 2),
        ("(?i)a", "flag", 1),
        ("a^b", "anchor", 2),
        ("[[:alpha:]]", "POSIX", 2),
        ("a(b", "never closed", 2),
        ("a[b-", "never closed", 2),
        ("a)", "closes nothing", 2),
        ("a&&b", "lacks an operand", 3),
        ("a~", "lacks an operand", 2),
        ("[b-a]", "not a range", 2),
        ("a{3,2}", "wrong order", 2),
        ("a{" + "9" * 30 + "}", "too large", 2),
        (r"\p{Greek}", "category", 1),
        (r"\u{110000}", "no such character", 1),
        ("a\\", "not an escape", 2),
    ],
)
def test_a_bad_pattern_is_refused_at_its_place(pattern, cause, column):
    with pytest.raises(InputError, match=cause) as refusal:
        parse(pattern)
    assert refusal.value.place.column == column


def test_counted_loops_are_not_unrolled():
    assert empty(".{1000000000} & a{0,999999999}").states == 1
    assert empty(".*a.{200} & .*b.{200}").states < 1000


def test_inclusion_does_not_build_the_whole_complement():
    assert subset(".*a.{50}", ".*[ab].{50}", max_states=100)
    assert subset(".*[ab].{50}", ".*a.{50}", max_states=100).witness[0] == "b"


def test_nesting_has_no_limit():
    depth = 3000
    assert empty("(" * depth + "a" + ")b" * depth).witness == "a" + "b" * depth
    assert equiv("~" * (2 * depth) + "a", "a")


def test_a_literal_has_no_operators():
    assert empty(literal("a*(&")).witness == "a*(&"


def test_the_limit_on_states_stops_the_search():
    with pytest.raises(LimitReached, match="50 states"):
        empty("a{100}", max_states=50)
