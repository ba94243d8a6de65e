"""However a model was saved it gives the clean file's result, and damage never crashes."""

import random
import re
import subprocess
import unicodedata

import pytest

from tests.cli.command import finish, run, start

KRIPKE = """\
# café
init prêt
atoms error
prêt: -> prêt, busy
busy: p -> prêt done
done: q ->
"""
PROMELA = """\
/* café */
#define LIMIT \\
    2
#define p (n == LIMIT)
byte n = 'a' - 97
bool error
chan c = [1] of { byte }
active proctype worker() {
    do
    :: n <= 1 -> c!n; c?n; n++; printf("n is %d", n)
    :: n != 0 -> n--
    od
}
"""
HOA = """\
/* café */
HOA: v1
name: "a -> b"
States: 2
Start: 0
AP: 2 "p" "error"
acc-name: generalized-Buchi 1
Acceptance: 1 Inf(0)
--BODY--
State: [!0&!1] 0 "prêt" {0}
    0 1
State: [0&!1] 1
    0
--END--
"""
MODELS = {"kripke": KRIPKE, "promela": PROMELA, "hoa": HOA}
FORMULAS = ("G F p", "G !error")


def outside_strings(text, old, new):
    return re.sub(rf'"[^"]*"|{old}', lambda m: m[0] if m[0][0] == '"' else new, text)


def as_slide(text):
    for old, new in (("->", "→"), ("<=", "≤"), ("!=", "≠"), ("'a'", "‘a’"), (" - ", " – ")):
        text = outside_strings(text, old, new)
    return re.sub(r'"([^"]*)"', r"“\1”", text)


WAYS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "dos end mark": lambda text: text.encode() + b"\x1a",
    "tabs": lambda text: outside_strings(text, " +", "\t").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "hard spaces": lambda text: outside_strings(text, " ", "\xa0").encode(),
    "slides": lambda text: as_slide(text).encode(),
    "word's dashes": lambda text: outside_strings(text, "--", "–").encode(),
    "word's arrows": lambda text: outside_strings(text, "->", "–>").encode("cp1252"),
    "trailing blanks": lambda text: text.replace("\n", " \t\n").encode(),
}


def answers(done):
    assert done.status == 1, done.err
    return [(r["verdict"], r["counterexample"], r["warnings"]) for r in done.json()["results"]]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("language", MODELS)
def test_each_way_of_saving_gives_the_clean_result(tmp_path, language, way):
    path = tmp_path / "mon modèle (1).txt"
    path.write_bytes(MODELS[language].encode())
    clean = answers(run("check", path, *FORMULAS, "--json"))
    assert [verdict for verdict, *_ in clean] == ["violated", "holds"]
    path.write_bytes(WAYS[way](MODELS[language]))
    assert answers(run("check", path, *FORMULAS, "--json")) == clean


@pytest.mark.parametrize("language", MODELS)
def test_a_model_can_come_on_standard_input(language):
    process = start("check", "-", *FORMULAS, "--json", stdin=subprocess.PIPE)
    assert finish(process, WAYS["utf-16"](MODELS[language])).verdicts() == ["violated", "holds"]


def test_composed_and_decomposed_accents_are_one_name(tmp_path):
    path = tmp_path / "m"
    path.write_text(unicodedata.normalize("NFD", "init é\n") + "é: prêt -> é", encoding="utf-8")
    assert run("check", path, "G prêt").status == 0


def damaged(data, chance):
    start = chance.randrange(len(data))
    end = start + chance.choice([1, 1, 3, 20])
    return chance.choice(
        [
            data[:start],
            data[:start] + data[end:],
            data[:end] + data[start:],
            data[:start] + chance.randbytes(1) + data[start + 1 :],
            data[:start]
            + chance.choice([b"9" * 30, b"-1", b"(", b"}", b'"', b"/*"])
            + data[start:],
        ]
    )


@pytest.mark.parametrize("cases", [80, pytest.param(1000, marks=pytest.mark.sweep)])
@pytest.mark.parametrize("language", MODELS)
def test_damaged_models_give_a_message_or_a_verdict(tmp_path, language, cases):
    chance, statuses = random.Random(cases), set()
    for _ in range(cases):
        data = damaged(MODELS[language].encode(), chance)
        (tmp_path / "m").write_bytes(data)
        done = run("check", tmp_path / "m", *FORMULAS, "--max-states", 5000)
        assert done.status != 4, (data, done.err)
        assert done.err.startswith("error: ") == (done.status == 2)
        statuses.add(done.status)
    assert {1, 2} <= statuses
