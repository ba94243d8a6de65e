import pytest

from lazymc.ltl.parser import parse
from lazymc.ltl.vacuity import assumptions, triggers


@pytest.mark.parametrize(
    ("text", "assumed", "found"),
    [
        ("G (req -> F ok)", None, ["req"]),
        ("a -> F b", None, ["a"]),
        ("G (a -> F b) -> G (c -> X (d -> e))", "G (a -> F b)", ["c", "d"]),
        ("G F a -> (G F b -> F c)", "G F a & G F b", []),
        ("!G (a -> b)", None, []),
        ("!(G (a -> b) -> c)", None, ["a"]),
        ("G (a -> b) <-> c", None, []),
    ],
)
def test_only_demanded_implications_have_triggers(text, assumed, found):
    assert assumptions(parse(text)) is (assumed and parse(assumed))
    assert list(map(str, triggers(parse(text)))) == found
