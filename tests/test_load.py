import pytest

from lazymc.errors import InputError
from lazymc.load import language_of, load, load_text


@pytest.mark.parametrize(
    ("text", "language"),
    [
        ("init a\na: ->", "kripke"),
        ("# define {p}\n#include all states\n\na: p -> a # {x};\ninit a", "kripke"),
        ("atoms p, q\ninit a", "kripke"),
        ("HOA: p -> HOA\ninit HOA", "kripke"),
        ("idle -> busy", "kripke"),
        ("", "kripke"),
        ("init { skip }", "promela"),
        ("init\n{ skip }", "promela"),
        ("init priority 2\n{ skip }", "promela"),
        ("init /* a: b -> c */\n{ skip }", "promela"),
        ("mtype:fruit = { apple }", "promela"),
        ("#define GO \\\n  again: x -> skip\ninit { GO }", "promela"),
        ('#include "all.pml"', "promela"),
        ("#include MODEL", "promela"),
        ("#define STR(x) #x\n#include STR(all.pml)\n", "promela"),
        ("/* HOA: v1 */ byte x", "promela"),
        ("// a: b -> c\ninit { skip }", "promela"),
        ("HOA: v1", "hoa"),
        ("/* a /* nested */ comment */\n HOA:v1", "hoa"),
        ('HOA: v1 name: "G(a -> b)"', "hoa"),
    ],
)
def test_the_language_is_told_from_the_content(text, language):
    assert language_of(text) == language


def test_every_model_of_the_corpus_is_taken_for_promela(corpus):
    paths = [path for folder in (corpus / "promela").iterdir() for path in folder.glob("**/*.p*m*")]
    assert len(paths) > 100
    assert {language_of(path.read_text(errors="replace")) for path in paths} == {"promela"}


def test_macros_are_refused_where_they_would_do_nothing(models):
    with pytest.raises(InputError, match="only a Promela model"):
        load(models / "model.txt", {"N": "2"})


def test_a_loaded_model_is_not_loaded_again(models):
    model = load(models / "model.txt")
    assert load(model) is model


def test_a_python_file_is_sent_to_the_python_api():
    with pytest.raises(InputError, match="this is Python"):
        load_text("class M:\n    def successors(self, n):\n        return {n}\n", "m.py")
