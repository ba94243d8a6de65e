from random import Random

import pytest

from lazymc.ltl.normal import AND, LITERAL, NEXT, OR, reachable
from lazymc.ltl.parser import parse
from lazymc.ltl.rewrite import Rewriter
from lazymc.ltl.terms import negate
from tests.ltl.formulas import random_formula


def text_of(root):
    texts = {}
    for node in reachable([root]):
        args = [f"({texts[arg]})" for arg in node.args]
        if node.kind is LITERAL:
            texts[node] = "!" * (not node.positive) + "abc"[node.atoms.bit_length() - 1]
        elif node.kind is NEXT:
            texts[node] = f"X {args[0]}"
        else:
            texts[node] = f" {node.kind.value} ".join(args) or {AND: "1", OR: "0"}[node.kind]
    return texts[root]


@pytest.mark.parametrize("count", [600, pytest.param(10_000, marks=pytest.mark.sweep)])
def test_spot_finds_each_rewriting_equivalent(spot, count):
    for seed in range(count):
        random = Random(seed)
        term = random_formula(random, random.randint(3, 10), random.choice(["ab", "abc"]))
        rewritten = text_of(Rewriter("abc").convert(term))
        assert spot.are_equivalent(str(term), rewritten), (term, rewritten)


@pytest.mark.parametrize(
    ("text", "simpler"),
    [
        ("F F G F a", "G F a"),
        ("G (F a & F b)", "G F a & G F b"),
        ("F G a & F G b", "F G (a & b)"),
        ("F G a -> G F b", "G F (!a | b)"),
        ("G (G F a -> F b)", "G F a -> G F b"),
        ("G F (a & X F b)", "G F a & G F b"),
        ("(a U b) | G a", "a W b"),
        ("a U (a U b)", "a U b"),
        ("!b U b", "F b"),
        ("X a | X X b", "X (a | X b)"),
        ("G a & F !a", "false"),
        ("G a & F a", "G a"),
    ],
)
def test_formula_and_its_negation_meet_their_simpler_forms(text, simpler):
    rewriter = Rewriter("abc")
    for sign in (lambda term: term, negate):
        found, wanted = (rewriter.convert(sign(parse(source))) for source in (text, simpler))
        assert text_of(found) == text_of(wanted)


def test_spot_finds_each_rewriting_of_an_xor_chain_equivalent(spot):
    for seed in range(300):
        random = Random(seed)
        pool = [f"({random_formula(random, random.randint(1, 3), 'abc')})" for _ in range(4)]
        parts = random.choices(pool, k=random.randint(2, 9))
        while len(parts) > 1:
            sign, operator = random.choice(["", "!"]), random.choice(["xor", "<->"])
            parts.insert(
                random.randrange(len(parts)), f"{sign}({parts.pop()} {operator} {parts.pop()})"
            )
        rewritten = text_of(Rewriter("abc").convert(parse(parts[0])))
        assert spot.are_equivalent(str(parse(parts[0])), rewritten), (parts[0], rewritten)
