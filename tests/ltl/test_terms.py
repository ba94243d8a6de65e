import gc
import pickle
import weakref
from random import Random

import pytest

from lazymc.ltl.parser import parse
from lazymc.ltl.terms import FALSE, TRUE, always, atom, atoms_of, conjoin, disjoin, negate
from tests.ltl.formulas import random_formula


def test_equal_terms_are_one_object():
    assert parse("G (a & !b)") is always(conjoin(atom("a"), negate(atom("b"))))
    assert parse("a & b") is not parse("b & a")


def test_junctions_of_nothing_are_their_units():
    assert (conjoin(), disjoin(), conjoin(atom("a"))) == (TRUE, FALSE, atom("a"))


def test_printed_term_parses_to_itself():
    random = Random(1)
    names = ["a", "Full", "U", "true", "x > 1", 'say "no"', "back\\slash", "é", "F1", "1"]
    for _ in range(300):
        term = random_formula(random, 20, names)
        assert parse(str(term)) is term


def test_atoms_come_in_the_order_written():
    assert atoms_of(parse("(z U a) & G (m | z)")) == ("z", "a", "m")


@pytest.mark.parametrize("text", ["X " * 10_000 + "p", " U ".join("pq" * 5000)], ids=["X", "U"])
def test_deep_term_prints_pickles_and_is_freed(text):
    term = parse(text)
    assert parse(str(term)) is term
    assert pickle.loads(pickle.dumps(term)) is term
    alive = weakref.ref(term)
    del term
    gc.collect()
    assert alive() is None
