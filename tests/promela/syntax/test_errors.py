"""Bad input gives an `InputError` that shows the place, and never a crash or a hang."""

import random
import re

import pytest

from lazymc.errors import InputError
from lazymc.oracles.random_promela import random_program
from lazymc.promela.syntax.tokens import MAX_NESTING
from tests.promela.programs import checked, interpreted, read, saved

# The caret stands before the token that the error must point at.
MISTAKES = {
    "byte count; init { ^cuont++ }": "did you mean 'count'?",
    "init { if :: skip ^}": "the 'if' is still open",
    "init { do :: skip ^fi }": "expected 'od'",
    "init { if ^skip fi }": "starts with ::",
    "byte x; init { x = 1 ^x = 2 }": "expected ';' or '->'",
    "init { skip ^proctype P() { skip }": "expected ';'",
    "^proctyp P() { skip }": "did you mean 'proctype'?",
    "init { ^bite x }": "did you mean 'bit'?",
    "init { goto ^dne; done: skip }": "did you mean 'done'?",
    "init { a: skip; ^a: skip }": "used twice",
    "init { ^break }": "not inside a loop",
    "init { d_step { goto ^out }; out: skip }": "cannot enter or leave a d_step",
    "byte x; byte ^x; init { skip }": "declared twice",
    "init { byte x; { byte ^x } }": "declared twice",
    "init { { byte x }; ^x = 1 }": "'x' is not declared",
    "byte x; init { ^x[1] = 1 }": "not an array",
    "byte x; init { ^x!1 }": "not a channel",
    "typedef T { byte size }; T t; init { t.^szie = 1 }": "did you mean 'size'?",
    "typedef T { byte a }; T s, t; init { s = ^t }": "a structure",
    "mtype = { red }; init { ^red = 1 }": "cannot be used as a variable",
    "byte a[^0]; init { skip }": "the length of an array is 0",
    "unsigned u : ^32; init { skip }": "the width in bits is 32",
    "proctype P(byte a) { skip } init { run ^P() }": "takes 1 values",
    "proctype P() { skip } init { ^P() }": "write run P(...)",
    "proctype P() { skip } init { true && run ^P() }": "'run' cannot be used here",
    "inline f() { ^f() } init { f() }": "calls itself",
    "inline f(a) { a++ } init { ^f() }": "takes 1 arguments",
    "inline f(a) { a++ } init { f(^nothing) }": "'nothing' is not declared",
    "active proctype P() { cs: skip } init { P@^sc }": "has no label",
    "byte ^do; init { skip }": "reserved",
    "init { skip } ^/* and so on": "never closed",
    "init { ^c_code { exit(0); } }": "embedded C",
    "init { ^c_expr { 1 } }": "embedded C",
    "chan STDIN; init { byte c; ^STDIN?c }": "STDIN is not supported",
    "ltl a { true } ltl ^a { false } init { skip }": "two claims",
}


@pytest.mark.parametrize("first_line", ["", "#define UNUSED"])
@pytest.mark.parametrize(("marked", "words"), MISTAKES.items())
def test_a_mistake_is_shown_at_its_place(first_line, marked, words):
    with pytest.raises(InputError) as caught:
        read(f"{first_line}\n{marked.replace('^', '')}")
    place = caught.value.place
    assert (place.file, place.line, place.column) == ("model.pml", 2, marked.index("^") + 1)
    assert words in str(caught.value)


def test_a_model_must_start_a_process():
    with pytest.raises(InputError, match="starts no process"):
        read("proctype P() { skip }")


def doubling(first, following, count=40):
    return first + "".join(following.format(n=n + 1, m=n) for n in range(count))


OVERSIZED = {
    "brackets": "init { " + "(" * 5000 + "1" + ")" * 5000 + " }",
    "signs": "init { " + "~" * 5000 + "1 }",
    "blocks": "init " + "{" * 5000 + "skip" + "}" * 5000,
    "choices": "init { " + "if :: " * 5000 + "skip" + " fi" * 5000 + " }",
    "indices": "byte a[1]; init { " + "a[" * 5000 + "0" + "]" * 5000 + " }",
    "differences": "int x; init { x" + " - x" * 5000 + " }",
    "array": "int a[2000000000]; init { skip }",
    "channel": "chan c = [2000000000] of { int }; init { skip }",
    "channels": "chan c[256] = [1] of { int }; init { skip }",
    "processes": "active [200] proctype P() { skip } active [200] proctype Q() { skip }",
    "typedefs": doubling("typedef T0 { bit a }", "typedef T{n} {{ T{m} a }}") + "T40 t;",
    "arrays": doubling("typedef T0 { bit a }", "typedef T{n} {{ T{m} a[9] }}", 20) + "T20 t;",
    "inlines": doubling("inline f0() { skip }", "inline f{n}() {{ f{m}(); f{m}() }}")
    + "init { f40() }",
    "macros": doubling("#define M0 1\n", "#define M{n} M{m}+M{m}\n") + "init { M40 }",
    "macro chain": doubling("#define M0 1\n", "#define M{n} M{m}\n", 2000) + "init { M2000 }",
}


@pytest.mark.parametrize("text", OVERSIZED.values(), ids=OVERSIZED)
def test_a_text_past_a_limit_is_refused(text):
    with pytest.raises(InputError, match=r"limit|must be \d+ to"):
        read(text)


@pytest.mark.parametrize("statement", ["x == 1" + " || x == 0" * 600, "x = 1" + " + x" * 600])
def test_a_long_chain_of_one_operator_is_not_too_deep(statement):
    assert interpreted(f"int x; init {{ {statement} }}").states == 3


NESTINGS = {
    "conditionals": ("(x == 1 -> 1 : ", ")"),
    "differences": ("(x - ", ")"),
    "indices": ("a[", "]"),
    "polls": ("c?[eval(", ")]"),
    "bare polls": ("c?[", "]"),
    "remote variables": ("init[", "]:y"),
    "choices": ("if :: ", " fi"),
    "blocks": ("atomic { ", " }"),
    "labelled blocks": ("{ skip; here: ", " }"),
    "loops": ("for (x : 1 .. 0) { ", " }"),
    "labelled loops": ("here: for (x in a) { break; ", " }"),
    "escapes": ("skip unless { false; ", " }"),
}


@pytest.mark.parametrize(("left", "right"), NESTINGS.values(), ids=NESTINGS)
def test_the_deepest_nesting_that_is_read_can_be_checked(left, right, tmp_path):
    for depth in range(MAX_NESTING + 1, 0, -3):
        body = f"{left * depth}0{right * depth}"
        text = f"int x, a[2]; chan c = [1] of {{ int }}; init {{ int y; {body} }}"
        try:
            read(text)
            break
        except InputError as error:
            assert "limit" in error.cause
    assert 30 < depth <= MAX_NESTING
    assert checked(saved(tmp_path, text)) == interpreted(text)


def mutate(text, chance):
    pieces = re.findall(r"\w+|\s+|.", text)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(pieces))
        junk = chance.choice([*pieces, *"{}()[]#\"'\\@:.", "\n#", "/*", "else", "run", "_", "é"])
        pieces[at : at + chance.randint(0, 2)] = [junk] * chance.randint(0, 1)
    mutated = "".join(pieces)
    return mutated[: chance.randrange(len(mutated))] if chance.random() < 0.15 else mutated


@pytest.mark.parametrize("count", [400, pytest.param(20_000, marks=pytest.mark.sweep)])
def test_a_damaged_text_is_a_model_or_an_input_error(models, count):
    chance = random.Random(count)
    texts = [path.read_text() for path in sorted(models.glob("*.pml"))]
    texts += [random_program(chance).text for _ in range(count // 30)]
    refused = 0
    for _ in range(count):
        try:
            model = read(mutate(chance.choice(texts), chance))
            for name in model.default_claims():
                model.claim(name)
            [start] = model.initial()
            assert start.flags or model.moves(start.target)
        except InputError:
            refused += 1
    assert 0 < refused < count
