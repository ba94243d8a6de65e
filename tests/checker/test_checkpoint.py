"""`--checkpoint`: a search that is stopped goes on to the verdict that it would have had."""

import signal
import time
from collections import Counter
from itertools import islice
from random import Random

import pytest

import lazymc
from lazymc.errors import InputError
from lazymc.load import load_text
from lazymc.oracles.cases import random_cases
from lazymc.oracles.thresholds import thresholds
from tests.cli.command import finish, run, saved, start
from tests.petri.nets import net

DIALS = """#ifndef N
#define N 20
#endif
byte a, b, c; byte pad[PAD]
active proctype p() { do :: a < N -> a++ :: a == N -> a = 0; pad[b % PAD] = (a == 1) od }
active proctype q() { do :: b < a -> b++ :: b >= a -> b = 0 od }
active proctype r() { do :: c < a + b -> c++ :: c >= b -> c = 0 od }
"""
OFF = {"prune": False, "reduce": False}


def dials(pad=1):
    return load_text(DIALS, "dials.pml", {"PAD": str(pad)})


def in_instalments(model, asked, path, step, **options):
    """The final result, and how many searches were resumed on the way."""
    resumed = 0
    for limit in range(step, 1000 * step, step):
        (result,) = lazymc.check_all(model(), [asked], checkpoint=path, max_states=limit, **options)
        resumed += bool(result.stats.resumed_states)
        if "limit" not in result.reason:
            return result, resumed
    raise AssertionError("it makes no progress")


@pytest.mark.parametrize(("pad", "threads"), [(1, 1), (80, 1), (1, 2)])
def test_a_resumed_search_expands_the_same_states(tmp_path, pad, threads):
    formula, options = (
        "G (a == 3 -> F (a == 4 || a == 3)) & G F (c < 99)",
        {"threads": threads, **OFF},
    )
    whole = lazymc.check(dials(pad), formula, **options)
    step = whole.stats.product_states // 4
    result, resumed = in_instalments(lambda: dials(pad), formula, tmp_path / "c", step, **options)
    assert (result.verdict, result.stats.product_states) == ("holds", whole.stats.product_states)
    assert result.stats.transitions == whole.stats.transitions
    assert resumed >= 3


def test_a_net_is_resumed(tmp_path):
    def model():
        return net({"a": 100}, "s: a -> b", "t: b -> c", "u: c -> d", "v: d -> a")

    result, resumed = in_instalments(
        model, "G (a > 30 -> X a > 29)", tmp_path / "c", 50_000, prune=False
    )
    assert (result.verdict, resumed > 2) == ("holds", True)


def test_random_cases_get_their_verdicts_in_instalments(tmp_path):
    counts = Counter()
    for number in range(50):
        (case,) = islice(random_cases(3, number, ["promela"], for_spin=False), 1)
        question, options = case.question(), {"fair": case.options.fair, "prune": number % 2 == 0}

        def model(question=question):
            return load_text(question.text, question.file)

        with thresholds(eager=case.eager):
            (whole,) = lazymc.check_all(model(), [question.asked], max_states=3000, **options)
            if "limit" not in whole.reason:
                step, path = 1 + whole.stats.product_states // 2, tmp_path / str(number)
                result, resumed = in_instalments(model, question.asked, path, step, **options)
                assert result.verdict == whole.verdict, number
                counts[result.verdict] += bool(resumed)
    assert min(counts["holds"], counts["violated"]) >= 3


def test_finished_results_are_kept_beside_an_unfinished_search(tmp_path):
    asked, options = ["G a < 5", "G c < 99"], {"checkpoint": tmp_path / "c", **OFF}
    first = lazymc.check_all(dials(), asked, max_states=5000, **options)
    second = lazymc.check_all(dials(), asked, **options)
    assert [result.verdict for result in first + second] == [
        "violated",
        "unknown",
        "violated",
        "holds",
    ]
    assert (second[0], second[1].stats.resumed_states) == (first[0], 5000)


def test_a_resumed_search_does_not_call_earlier_statements_unreached(tmp_path):
    text = "byte n; active proctype p() { n = 1; do :: n < 200 -> n++ :: else -> break od }"
    asked, path = lazymc.Named("assertions"), tmp_path / "c"
    result, resumed = in_instalments(lambda: load_text(text, "p.pml"), asked, path, 150, **OFF)
    assert (result.verdict, result.unreached, resumed > 0) == ("holds", (), True)


def damaged(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at:][1:]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data[: len(data) // 2], "its checksum is wrong"),
        (lambda data: damaged(data, len(data) // 2), "its checksum is wrong"),
        (lambda data: damaged(data, 40), "its checksum is wrong"),
        (lambda data: b"", "not a checkpoint"),
        (lambda data: b"\x80\x04K\x01.", "not a checkpoint"),
        (lambda data: data.replace(b"point 1", b"point 2", 1), "has format 2"),
    ],
)
def test_a_damaged_or_foreign_file_is_refused_and_left_as_it_is(tmp_path, change, words):
    path = tmp_path / "c"
    lazymc.check(dials(), "G c < 99", checkpoint=path, max_states=500, **OFF)
    path.write_bytes(data := change(path.read_bytes()))
    with pytest.raises(InputError, match=words):
        lazymc.check(dials(), "G c < 99", checkpoint=path, **OFF)
    assert path.read_bytes() == data


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["G c < 99", "-DN=31"], "another model"),
        (["G c < 98"], "other properties"),
        (["G c < 99", "--fair", "weak"], "other options"),
    ],
)
def test_a_checkpoint_of_another_question_is_status_2(tmp_path, words, reason):
    saved(tmp_path, "pad.h", "#define PAD 1\n")
    model = saved(tmp_path, "m.pml", '#include "pad.h"\n' + DIALS)
    common = "check", model, "--checkpoint", tmp_path / "c", "--no-prune"
    assert run(*common, "G c < 99", "--max-states", "100").status == 3
    done = run(*common, *words)
    assert (done.status, f"made for {reason}" in done.err) == (2, True)
    saved(tmp_path, "pad.h", "#define PAD 2\n")
    assert "another model" in run(*common, "G c < 99").err


def command(tmp_path, size):
    flags = "-DPAD=1", f"-DN={size}", "--no-prune", "--no-reduce", "--json"
    return "check", saved(tmp_path, "m.pml", DIALS), "G F c < 250", *flags


def test_a_signal_writes_the_checkpoint(tmp_path):
    words, path = command(tmp_path, 120), tmp_path / "c"
    process = start(*words, "--checkpoint", path)
    while not path.exists() and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(signal.SIGTERM)
    (stopped,) = finish(process).json()["results"]
    (resumed,) = run(*words, "--checkpoint", path, "--max-states", "1").json()["results"]
    assert stopped["reason"] == "interrupted"
    assert resumed["stats"]["resumed_states"] == stopped["stats"]["product_states"]


@pytest.mark.sweep
def test_a_search_that_is_killed_50_times_ends_as_it_would_have(tmp_path):
    words, path, random = command(tmp_path, 110), tmp_path / "c", Random(1)
    (whole,), counts = run(*words).json()["results"], Counter()
    partial = tmp_path / ".c.partial"
    while counts["kills"] < 50 or path.exists():
        partial.unlink(missing_ok=True)
        process, writing = start(*words, "--checkpoint", path), random.random() < 0.3
        deadline = time.monotonic() + (
            60 if writing or counts["kills"] >= 50 else random.uniform(0.2, 2.2)
        )
        while time.monotonic() < deadline and process.poll() is None:
            if writing and partial.exists() and counts["kills"] < 50:
                break
            time.sleep(0.001)
        process.kill()
        done = finish(process)
        if done.status < 0:
            counts.update(kills=1, while_writing=partial.exists())
            continue
        (result,) = done.json()["results"]
        assert result["verdict"] == whole["verdict"]
        assert result["stats"]["product_states"] == whole["stats"]["product_states"]
        counts.update(finished=1, resumed=bool(result["stats"]["resumed_states"]))
        path.unlink()
    print(counts)
    assert min(counts["while_writing"], counts["resumed"]) >= 3
