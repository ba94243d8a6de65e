"""Seeded texts full of the names that later became operators, and how a version reads them."""

from random import Random

import lazymc
from lazymc.ltl.parser import parse
from lazymc.ltl.vocabulary import Vocabulary

RECORDED = 3000
NAMES = ["O", "H", "S", "T", "Y", "Z", "forall", "exists", "in", "first_match", "p", "Ready"]
_PREFIX = ["!", "~", "G ", "F ", "X ", "G", "F", "X", "[]", "<> ", "not ", "always ", "()"]
_INFIX = [" U ", " R ", " W ", " M ", " U", " R", " & ", "&&", " | ", " -> ", " <-> ", " xor ", "^"]
_ENDINGS = ["[0]", "[1:3]", "[*]", ".f", ":S", "@O", "(p)", " (1)", " > 0", " - 1", "=1", "[{]"]
_NOISE = [*NAMES, *"(){}[]:;!-", "..", "0", "F[0]", "X[1]", " "]


class Declared(Vocabulary):
    def declares(self, name):
        return name in (*NAMES, "F", "X")


class Expressions(Declared):
    """As in Promela, only a macro can be called."""

    expressions = True

    def is_macro(self, name):
        return name in ("H", "S")

    def check_atom(self, atom):
        if any(f"{name}(" in atom for name in NAMES if not self.is_macro(name)):
            raise lazymc.InputError("no such macro")


VOCABULARIES = [Vocabulary(), Declared(), Expressions()]


def texts(count):
    """Each with its vocabulary. Most are formulas, and some have had one piece put in."""
    random = Random(0)

    def formula(size):
        if size == 1:
            name = random.choice([*NAMES, "F", "X", '"O"', "true"])
            return name + random.choice(_ENDINGS) * (random.random() < 0.25)
        if size == 2 or random.random() < 0.3:
            return random.choice(_PREFIX) + formula(size - 1)
        left = random.randint(1, size - 2)
        text = formula(left) + random.choice(_INFIX) + formula(size - 1 - left)
        return f"({text})" if random.random() < 0.4 else text

    for _ in range(count):
        words = formula(random.randint(1, 7)).split(" ")
        if random.random() < 0.3:
            words.insert(random.randint(0, len(words)), random.choice(_NOISE))
        yield " ".join(words), random.choice(VOCABULARIES)


def reading(text, vocabulary):
    """The formula with brackets round each operand, or "" if it is refused."""
    try:
        return str(parse(text, vocabulary))
    except lazymc.InputError:
        return ""
