import json
from pathlib import Path

import pytest

from lazymc.errors import InputError
from lazymc.report.json_format import Run, read_run, write_run
from tests.report.samples import HOLDS, LASSO, UNKNOWN, marked_up

RUN = Run((LASSO, HOLDS, UNKNOWN), "dir/m.pml", {"N": "2"})
# Written by the first release. It is never to be written again: files like it are in use.
FORMAT_1 = (Path(__file__).parent / "format-1.json").read_text()


def covers(new, old):
    if isinstance(old, dict):
        return all(key in new and covers(new[key], old[key]) for key in old)
    if isinstance(old, list):
        return len(new) == len(old) and all(map(covers, new, old))
    return new == old


def test_a_file_of_the_first_release_is_still_read():
    assert read_run(FORMAT_1, "f") == RUN


def test_every_key_of_the_first_release_is_still_written():
    old = json.loads(FORMAT_1)
    del old["version"]
    assert covers(json.loads(write_run(RUN)), old)


def test_any_text_survives_as_ascii():
    run = Run((marked_up('é→\x1b"\udcff'),))
    assert write_run(run).isascii()
    assert read_run(write_run(run), "f") == run


def test_unknown_keys_are_ignored():
    text = '{"format": 1, "new": 1, "results": [{"property": "p", "verdict": "holds", "new": []}]}'
    assert read_run(text, "f").results[0].verdict == "holds"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("violated: G F p", "f:1: this is not JSON"),
        ("[" * 100_000, "too deep"),
        ("[]", "not a saved result"),
        ('{"format": 2}', "has format 2"),
        ('{"format": 1}', "the file must have the key 'results'"),
        (
            FORMAT_1.replace('"got"', "3"),
            "results[0].counterexample.cycle[1].state must be a string",
        ),
        (FORMAT_1.replace('"holds"', '"fine"'), "results[1].verdict must be one of"),
        (FORMAT_1.replace('"N": "2"', '"N": null'), "defines.N must be a string"),
    ],
    ids=range(8),
)
def test_a_wrong_file_is_explained(text, words):
    with pytest.raises(InputError) as caught:
        read_run(text, "f")
    assert words in str(caught.value)
