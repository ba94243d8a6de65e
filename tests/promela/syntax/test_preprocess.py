import subprocess
import sys

import pytest

from lazymc.errors import InputError
from lazymc.promela.model import read_promela
from lazymc.promela.syntax.preprocessor.directives import Preprocessor
from lazymc.promela.syntax.tokens import spell, tokenise
from tests.promela.programs import Answers, by_spin, interpreted, read, saved

# Each ends, and passes its assertions, only if it is preprocessed as C is.
PROGRAMS = {
    "conditions": "#define A 2\n#if A > 1 && !defined(B)\n#define V 1\n#elif A\n#define V 2\n"
    "#else\nnonsense, and it's skipped\n#endif\ninit { assert(V == 1) }",
    "pasting": "#define DECLARE(n) byte v##n = n\nDECLARE(3);\ninit { assert(v3 == 3) }",
    "continued lines": "#define STEP(v) \\\n  v++; /* once */ \\\n  v++\n"
    "byte x; init { STEP(x); assert(x == 2) }",
    "nested calls": "#define MAX(a, b) ((a) > (b) -> (a) : (b))\n"
    "byte x = 2; init { assert(MAX(MAX(1, x), 0) == 2) }",
    "variadic": "#define ALL(...) atomic { __VA_ARGS__ }\n"
    "chan c = [1] of { bit, bit }; init { ALL(c!1,0; c?1,0) }",
    "no trigraphs": "#define N 1\nchan c = [1] of { int }; init { c!-1; c??<-1>; c??-1 }",
    "signs do not fuse": "#define M -1\nint x; init { x = 1-M; assert(x == 2) }",
    "a call over two lines": "#define SUB(a) a\nint x; init { x = SUB(3\n- 1); assert(x == 2) }",
    "a comment over two lines": "#define N 1\nint x; init { x = 3 /*\n*/ - 1; assert(x == 3) }",
    "a backslash before a blank": "int x; init { x = 3 \\\n - 1 \\\n assert(x == 3) }",
    "a backslash inside a word": "int x; init { x = 1\\\n2\\\n-1; ass\\\nert(x == 11) }",
    "after a call over two lines": "#define SUM(a, b) (a + b)\n"
    "int x; init { x = SUM(1,\n2) - 1; assert(x == 3) }",
    "predefined macros": "#if defined(__GNUC__) && __STDC_VERSION__ >= 199901L && unix\n"
    "#ifdef linux\ninit { assert(__STDC__) }\n#endif\n#endif",
    "file and line": "init { printf(__FILE__)\nassert(__LINE__ == 2) }",
    "a continued comment": "#define S x++ // once \\\n x++\n"
    "byte x; init { S // \\\n x++\nassert(x == 1) }",
    "remainders": "#if -7 % 4 == -3 && 7 % -4 == 3 && 7 % 4 == 3 && !(0 && 1 % 0)\n"
    "init { skip }\n#endif",
    "undef": "#define x 1\n#undef x\nbyte x = 2; init { assert(x == 2) }",
    "a macro that names itself through a call": "byte turn\n#define plus(v) (v + 1)\n"
    "#define turn plus(turn)\nactive proctype P() { assert(turn == 1) }",
    "signs fuse where gcc lets them": "#define SORTED !1\n"
    "chan c = [2] of { byte }; init { c!2; c!SORTED; c?1 }",
    "exact division": "#if 9007199254740993 / 1 % 2 && -1 > 0u\ninit { skip }\n#endif",
    "a condition inside a call": "#define ID(a) a\n"
    "init { assert(ID(\n#ifdef ID\n1\n#else\n0\n#endif\n)) }",
    "renumbered lines": "#line 70\ninit { assert(__LINE__ == 70 && __COUNTER__ < __COUNTER__) }",
    "a macro that names itself": "byte x;\n#define x (x + 1)\ninit { assert(x == 1) }",
}
each_program = pytest.mark.parametrize("text", PROGRAMS.values(), ids=PROGRAMS)


@each_program
def test_directives_work_as_in_c(text):
    assert interpreted(text)[1:] == ("holds", "holds")


@pytest.mark.sweep
@each_program
def test_directives_work_as_in_spin(spin, text, tmp_path):
    assert by_spin(saved(tmp_path, text + "\n")) == interpreted(text)


def test_chained_conditional_operators_group_to_the_right():
    text = """\
#define N 1
#define SLOTS (N == 1 ? 1 : N == 2 ? 4 : 8)
active proctype P() {
#if SLOTS == 1
  assert(false)
#else
  skip
#endif
}"""
    assert interpreted(text).assertions == "violated"


def test_a_range_needs_no_spaces_before_a_macro():
    text = "#define N 2\nbyte i; init { for (i : 0..N) { skip }; assert(i == 3) }"
    assert interpreted(text).assertions == "holds"


def test_a_condition_may_nest_to_any_depth():
    condition = "(-" * 10_000 + "1" + ")" * 10_000 + " == " + "0 ? 0 : " * 10_000 + "1"
    assert spell(Preprocessor({}).read(f"#if {condition}\nyes\n#endif", "m")) == "yes"


def test_calls_nested_past_the_limit_are_refused():
    with pytest.raises(InputError, match="nested deeper than the limit"):
        read("#define F(a) a\n" + "F(" * 2000 + ")" * 2000)


def test_tokens_from_elsewhere_are_expanded_under_the_last_macros_and_hold_no_directives():
    preprocessor = Preprocessor({})
    preprocessor.read("#define N 1\n#undef N\n#define N (N + 2)", "m")
    tokens = preprocessor.expand(tokenise("#undef x>N"))
    assert spell(tokens) == "#undef x>(N + 2)"
    assert [token.written and token.written.column for token in tokens] == [None] * 4 + [10] * 5


def test_defines_apply_to_a_text_without_directives():
    assert interpreted("init { assert(N == 3) }", N="3") == Answers(3)


def test_a_define_cannot_smuggle_in_a_directive():
    with pytest.raises(InputError, match="cannot define"):
        read("init { skip }", N='1\n#include "x"')


def load(path):
    return read_promela(path.read_text(encoding="utf-8"), str(path), {})


def test_includes_are_found_beside_the_including_file_and_keep_their_lines(tmp_path):
    inner = saved(tmp_path, "#pragma once\ninline up() {\n x++ }", "é lib/inner.h")
    outer = saved(tmp_path, '#include "inner.h"\n#include "inner.h"', "é lib/outer.h")
    main = saved(tmp_path, 'byte x;\n#include "é lib/outer.h"\n\f\ninit { atomic { up(); x++ } }')
    model = load(main)
    [move] = model.moves(model.initial()[0].target)
    assert [action[1:3] for action in move.actions] == [(str(inner), 3), (str(main), 4)]
    assert model.files == [str(main), str(outer), str(inner)]


def test_an_included_file_may_be_saved_in_another_encoding(tmp_path):
    (tmp_path / "wide.h").write_bytes("#define N 3\r\n".encode("utf-16"))
    assert load(saved(tmp_path, '#include "wide.h"\nbyte a[N]; init { skip }')).program.variables[
        0
    ].shape == (3,)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ('\n#include "modle.pml"', 2, "did you mean 'model.pml'?"),
        ('#include "model.pml"', 1, "does a file include itself?"),
        ("\n#include", 2, "names no file"),
        ("\n#ifdef A\n", 2, "unterminated #ifdef"),
        ("\n#endif", 2, "misplaced #endif"),
        ("\n#if 1 +\n#endif", 2, "cannot evaluate"),
        ("\n#if 1 / 0\n#endif", 2, "divides by zero"),
        ("\n#if (1 ? 2)\n#endif", 2, "has no partner"),
        ("\n#if 1.5\n#endif", 2, "an integer"),
        ("#if 1\n#else\n#elif 1\n#endif", 3, "after the #else"),
        ("\n#define F(a, a) a", 2, "malformed"),
        ("\n#define F(a) #b", 2, "followed by a parameter"),
        ("\n#define F(a) a ##", 2, "on each side"),
        ("#define F(a) a ## +\nF(x)", 2, "does not give one token"),
        ("#define F(a) a\nF(x\n", 2, "never closed"),
        ('\n#pragma pop_macro("N")', 2, "not supported"),
        ("\n#define", 2, "malformed"),
        ("\n#defien A 1", 2, "did you mean 'define'?"),
        ("\n#error give N", 2, "#error give N"),
        ("#define F(a, b) a\n\ninit { F(1) }", 3, "requires 2 arguments"),
        ("#define BAD missing\n\ninit { BAD }", 3, "'missing' is not declared"),
    ],
)
def test_a_bad_directive_is_shown_at_its_line(tmp_path, text, line, words):
    with pytest.raises(InputError) as caught:
        load(saved(tmp_path, text))
    assert caught.value.place.line == line
    assert words in str(caught.value)


def test_a_text_without_directives_loads_no_preprocessor():
    code = (
        "import sys; from lazymc.promela.model import read_promela;"
        "read_promela('init { skip }', 'm', {});"
        "sys.exit('lazymc.promela.syntax.preprocessor.directives' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
