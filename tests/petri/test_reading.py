"""PNML, the contest's property files, and the atoms of a formula about a net."""

import pytest

import lazymc
from lazymc.errors import InputError
from lazymc.load import load_text
from lazymc.petri.reading import documents
from tests.cli.command import run, saved
from tests.petri.nets import HEAD, net, pnml

MOVE = '<place id="p"><initialMarking><text> 2 </text></initialMarking></place><transition id="t"/>'


def document(body):
    return f'<?xml version="1.0"?>\n{HEAD}\n<page id="g">{body}</page></net></pnml>'


def test_pages_nest_and_references_lead_through_each_other():
    body = f"""{MOVE}<page id="inner"><place id="q"/>
        <referencePlace id="r2" ref="r1"/><referenceTransition id="u" ref="t"/>
        <arc id="a" source="r2" target="u"><type value="normal"/></arc></page>
        <referencePlace id="r1" ref="p"><name><text>other</text></name></referencePlace>
        <arc id="b" source="t" target="q"/><arc id="c" source="u" target="q"/>"""
    assert lazymc.check(load_text(document(body), "n.pnml"), "X X G (p == 0 & q == 4)")


def arc(inside="", more=""):
    return document(f'{MOVE}<arc source="p" target="t" {more}>{inside}</arc>')


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            document("").replace("ptnet", "symmetricnet"),
            r"n.pnml:2: coloured nets \(symmetricnet\)",
        ),
        (document("").replace("ptnet", "timed"), "nets of type 'timed' are not supported"),
        (arc('<type value="inhibitor"/>'), "arcs of type 'inhibitor'"),
        (arc("<arctype><text>reset</text></arctype>"), "arcs of type 'reset'"),
        (arc(more='type="inhibitor"'), "type='inhibitor' is not supported"),
        (arc(more='kind="reset"'), "kind='reset' is not supported"),
        (arc("<inscription><text>1<b/>2</text></inscription>"), "is not a whole number"),
        (arc("<hlinscription/>"), "<hlinscription> is not supported in <arc>"),
        (arc("<inscription><text>0</text></inscription>"), "0 is out of range"),
        (arc("<inscription><text>1.5</text></inscription>"), "'1.5' is not a whole number"),
        (arc("<inscription><value>1</value></inscription>"), "must have one <text>"),
        (document(MOVE.replace(" 2 ", str(2**62))), "out of range"),
        (document(MOVE * 2), "the id 'p' is used twice"),
        (document(MOVE + '<arc source="p" target="tt"/>'), "did you mean 't'"),
        (document(MOVE + '<arc source="p" target="p"/>'), "joins two places"),
        (document('<referencePlace id="a" ref="b"/><referencePlace id="b" ref="a"/>'), "circle"),
        (document(MOVE + '<referencePlace id="a" ref="t"/>'), "there is no place 't'"),
        (document("<place/>"), "has no id"),
        (document("<place>"), "n.pnml:3: this is not well-formed XML: mismatched tag"),
        (document("<page>" * 1000 + "</page>" * 1000), "nest more than 1,000 deep"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><pnml>&b;</pnml>', "a DTD or entities"),
        ('<?xml version="1.0"?><!DOCTYPE pnml SYSTEM "pnml.dtd"><pnml/>', "a DTD or entities"),
        ("<pnml>&b;</pnml>", "undefined entity"),
        ("<property-set/>", "a file of properties, not a net"),
        (f"{HEAD}</net><net/></pnml>", "must have one <net>"),
    ],
    ids=lambda text: text[-30:],
)
def test_what_is_not_a_plain_net_is_refused_by_name(text, words):
    with pytest.raises(InputError, match=words):
        load_text(text, "n.pnml")


def test_a_file_past_the_size_limit_is_refused(monkeypatch):
    monkeypatch.setattr(documents, "MOST_CHARACTERS", 50)
    with pytest.raises(InputError, match="may have at most"):
        load_text(document(""), "n.pnml")


NAMES = {"P": 5, "P-1": 2, "Fork_1": 1, "a.b-c": 3, "7": 4, "x y}": 6, "skip": 0, "Go-on": 1}


@pytest.mark.parametrize(
    "formula",
    [
        "P-1 == 2 & P - 1 == 4 & P - P-1 == 3",
        "G Fork_1 & !skip & Go-on",
        "a.b-c + 2*P == 13 & (P + 1) * 2 > 11 & -P < 0 & P != 4",
        '"{7} + {x y\\\\}} == 10"',
        "fireable(t-1) & !fireable(u) & fireable(u, t-1)",
        "2 * P <= 11 & 2 * P >= 9 & 2 * P != 9 & !(2 * P == 11) & 3 ≤ P",
    ],
)
def test_atoms_name_places_sums_and_transitions(formula):
    model = load_text(pnml(NAMES, {"t-1": ({}, {}), "u": ({"skip": 1}, {})}), "n.pnml")
    assert lazymc.check(model, formula)
    assert not lazymc.check(model, f"!({formula})")


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("G redy > 0", r"no place 'redy'\n.*\n    \^\^\^\^ did you mean 'ready'"),
        ("G (ready-1 <= 0)", "no place 'ready-1'(?s:.*)to subtract, write ready - 1"),
        ("F go", r"write fireable\(go\)"),
        ("fireable(ready)", "no transition 'ready'"),
        ("ready * done > 1", "two places cannot be multiplied"),
        ("ready / 2 > 1", "'/' was not expected"),
        (f"ready < {2**63}", "too large"),
    ],
)
def test_a_wrong_atom_is_explained(formula, words):
    with pytest.raises(InputError, match=words):
        lazymc.check(net({"ready": 1}, "go: ready -> done"), formula)


def properties(*formulas, name="N-LTLCardinality"):
    bodies = (
        f"<property><id>{name}-{k:02}</id><formula>{formula}</formula></property>"
        for k, formula in enumerate(formulas)
    )
    return '<property-set xmlns="http://mcc.lip6.fr/">\n' + "\n".join(bodies) + "</property-set>"


FIREABLE = "<is-fireable><transition>1 go</transition></is-fireable>"
DONE = (
    "<integer-le><integer-constant>1</integer-constant>"
    "<tokens-count><place>done</place><place>done</place></tokens-count></integer-le>"
)


@pytest.fixture
def model(tmp_path):
    return saved(tmp_path, "model.pnml", pnml({"ready": 1}, {"1 go": ({"ready": 1}, {"done": 1})}))


def test_the_contests_formulas_get_its_lines_and_replay(model, tmp_path):
    until = (
        f"<all-paths><until><reach>{DONE}</reach><before>{FIREABLE}</before></until></all-paths>"
    )
    file = saved(
        tmp_path, "f.xml", properties(until, f"<all-paths><next>{FIREABLE}</next></all-paths>")
    )
    lines = run("check", model, "-F", file, "--contest").out.splitlines()
    assert [line.split()[:5] for line in lines] == [
        ["FORMULA", "N-LTLCardinality-00", "TRUE", "TECHNIQUES", "EXPLICIT"],
        ["FORMULA", "N-LTLCardinality-01", "FALSE", "TECHNIQUES", "EXPLICIT"],
    ]
    result = saved(tmp_path, "result.json", run("check", model, "-F", file, "--json").out)
    assert run("replay", model, result).out == "still a counterexample: N-LTLCardinality-01\n"
    assert lazymc.formulas_in(file)[1] == lazymc.Labelled(
        "N-LTLCardinality-01", 'X "fireable({1 go})"'
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            properties(f"<all-paths>{DONE}</all-paths>", name="N-CTLCardinality"),
            "CTLCardinality is not",
        ),
        (
            properties(f"<exists-path>{DONE}</exists-path>"),
            "f.xml:2: <exists-path> is not supported",
        ),
        (properties(f"<all-paths><all-paths>{DONE}</all-paths></all-paths>"), "<all-paths> is not"),
        (properties("<place-bound><place>done</place></place-bound>"), "<place-bound> is not"),
        (properties("<all-paths><negation/></all-paths>"), "<negation> must have one element"),
        (
            properties(f"<all-paths>{DONE.replace('done', 'don')}</all-paths>"),
            "f.xml:2: the net has no",
        ),
        (properties(), "has no property"),
        ("<!DOCTYPE a>" + properties(), "a DTD or entities"),
    ],
    ids=lambda text: text[-30:],
)
def test_other_examinations_are_refused_by_name(model, tmp_path, text, words):
    done = run("check", model, "-F", saved(tmp_path, "f.xml", text))
    assert done.status == 2
    assert words in done.err
