"""`--checkpoint`: a search that is stopped goes on to the verdict that it would have had."""

import shutil
import signal
import threading
import time
from collections import Counter
from itertools import islice
from pathlib import Path
from random import Random

import pytest

import lazymc
from lazymc.checker import checkpoint_file
from lazymc.checker.checkpoint import Checkpoint
from lazymc.errors import InputError
from lazymc.load import load_text
from lazymc.oracles.cases import random_cases
from lazymc.oracles.thresholds import thresholds
from lazymc.search.snapshots import arrays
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


def with_work_of(states, model, asked, path, **options):
    """Interrupts a check after so many new states, again and again. Returns the verdict."""
    for _ in range(30):
        done, last = 0, None

        def count(name, sample):
            nonlocal done, last
            if last is not None and last <= sample.expanded < 2 * last:
                done += sample.expanded - last
            last = sample.expanded
            if done > states and not sample.dead:
                raise KeyboardInterrupt

        (result,) = lazymc.check_all(model(), [asked], checkpoint=path, progress=count, **options)
        if result.reason != "interrupted":
            return result.verdict
    raise AssertionError("it makes no progress")


COUNTER = """int x; bit go, done
    active proctype p() {
        do :: d_step { x < 50000 -> x++ } :: x == 50000 -> break od; go = 1; do :: go -> skip od }
    active proctype q() { go; done = 1 }"""
RESPONSES = " & ".join(f"G (x == {i} -> F x == {i + 1})" for i in range(6))


SPAWNER = """int x, y; proctype f(byte n) {
        if :: n -> run f(n - 1) :: else -> do :: d_step { y < 50000 -> y++ } od fi }
    init { do :: d_step { x < 50000 -> x++ } :: else -> break od; run f(12) }"""


@pytest.mark.parametrize(
    ("text", "formula", "fair", "learnt"),
    [
        (COUNTER, "F done", "weak", "fairness"),
        (COUNTER, f"({RESPONSES} & G (x == 49999 -> F done)) -> F done", None, "spurious"),
        (SPAWNER, "G y < 50001", None, "outgrown"),
    ],
    ids=["more fairness", "a refined relaxation", "a wider state"],
)
def test_the_searches_before_the_saved_one_are_not_done_again(
    tmp_path, monkeypatch, text, formula, fair, learnt
):
    stages, stage = [], Checkpoint.stage
    monkeypatch.setattr(
        Checkpoint, "stage", lambda *args: stages.append(stage(*args)) or stages[-1]
    )
    verdict = with_work_of(
        15_000, lambda: load_text(text, "c.pml"), formula, tmp_path / "c", fair=fair, prune=False
    )
    assert verdict == "holds"
    assert getattr(stages[-1], learnt)


@pytest.mark.parametrize(
    "edited", ["#define ok (x <= 0)\nx = 2 - 1", "#define ok (x <= 1)\nx = 2\n-1"]
)
def test_any_edit_of_an_included_file_is_noticed(tmp_path, edited):
    model = saved(tmp_path, "m.pml", 'byte x; active proctype p() {\n#include "p.h"\n}')
    saved(tmp_path, "p.h", "#define ok (x <= 1)\nx = 2 - 1")
    assert lazymc.check(model, "G ok", checkpoint=tmp_path / "c")
    saved(tmp_path, "p.h", edited)
    assert not lazymc.check(model, "G ok")
    with pytest.raises(InputError, match="another model"):
        lazymc.check(model, "G ok", checkpoint=tmp_path / "c")


def test_the_lack_of_a_witness_is_kept(tmp_path):
    options = {"checkpoint": tmp_path / "c", "witness": True, **OFF}
    assert lazymc.check(dials(), "F c == 99", **options).verdict == "violated"
    assert lazymc.check(dials(), "F c == 99", max_states=1, **options).verdict == "violated"


def test_a_list_of_violations_that_a_limit_cut_short_is_not_kept(tmp_path):
    text = "int x; init { assert(false); do :: x < 5000 -> x++ :: else -> break od; assert(!x) }"
    asked, options = [lazymc.Named("assertions")], {"checkpoint": tmp_path / "c", "all": True}
    found = [
        len(lazymc.check_all(load_text(text, "p.pml"), asked, max_states=most, **options))
        for most in (100, None)
    ]
    assert found == [1, 2]


def test_a_search_that_cannot_be_restored_keeps_its_snapshot_beside_the_others(
    tmp_path, monkeypatch
):
    asked, options = ["G c < 98", "G c < 99"], {"checkpoint": tmp_path / "c", **OFF}
    lazymc.check_all(dials(), asked, max_states=1000, **options)

    def no_memory(*_):
        monkeypatch.undo()
        raise MemoryError

    monkeypatch.setattr(arrays, "index", no_memory)
    lazymc.check_all(dials(), asked, max_states=2000, **options)
    results = lazymc.check_all(dials(), asked, **options)
    assert [(r.verdict, r.stats.resumed_states) for r in results] == [
        ("holds", 1000),
        ("holds", 2000),
    ]


def test_a_stored_checkpoint_of_format_1_is_resumed(tmp_path):
    path = shutil.copy(Path(__file__).with_name("format-1.ckpt"), tmp_path)
    results = lazymc.check_all(dials(), ["G a < 2", "G F c < 99"], checkpoint=path, **OFF)
    whole = lazymc.check(dials(), "G F c < 99", **OFF).stats.product_states
    assert [result.verdict for result in results] == ["violated", "holds"]
    assert (results[1].stats.resumed_states, results[1].stats.product_states) == (100, whole)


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


def test_a_writer_that_nobody_waits_for_leaves_the_next_file_alone(tmp_path, monkeypatch):
    path, threads = str(tmp_path / "c"), []
    monkeypatch.setattr(threading.Thread, "start", lambda thread: threads.append(thread))
    readers = [checkpoint_file.Writer(path).write({"number": n}, []) for n in (1, 2)]
    threads[0].run()
    assert not Path(path).exists()
    threads[1].run()
    file, header = checkpoint_file.open_checked(path)
    for each in (file, *readers):
        each.close()
    assert (header, [*tmp_path.iterdir()]) == ({"number": 2}, [Path(path)])


@pytest.mark.parametrize("order", [(0, 1), (1, 0), (None, 1)], ids=["late", "last", "in time"])
def test_the_zeros_that_make_room_never_reach_the_checkpoint(tmp_path, monkeypatch, order):
    path, threads, data = str(tmp_path / "c"), [], memoryview(b"data" * 100)
    monkeypatch.setattr(threading.Thread, "start", lambda thread: threads.append(thread))
    writer = checkpoint_file.Writer(path)
    writer.make_room(10_000)
    if None in order:
        threads[0].run()
    writer.write({}, [data]).close()
    for number in (each for each in order if each is not None):
        threads[number].run()
    file, _ = checkpoint_file.open_checked(path)
    assert b"".join(file.pieces(0, 400)) == data
    assert Path(path).stat().st_size < 500
    file.close()


@pytest.mark.parametrize("moment", ["__init__", "write", "finish"])
def test_a_first_interrupt_does_not_prevent_the_last_checkpoint(tmp_path, monkeypatch, moment):
    def interrupt(*arguments):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint_file.Writer, moment, interrupt)
    options = {"checkpoint": tmp_path / "c", **OFF}
    lazymc.check(dials(), "G c < 99", max_states=500, **options)
    assert lazymc.check(dials(), "G c < 99", **options).stats.resumed_states == 500


@pytest.mark.sweep
def test_a_search_that_is_killed_50_times_ends_as_it_would_have(tmp_path):
    path, random, counts = tmp_path / "c", Random(1), Counter()
    # It must last well beyond the first checkpoint, on a machine of any speed.
    for size in range(50, 125, 10):
        words = command(tmp_path, size)
        (whole,) = run(*words).json()["results"]
        if whole["stats"]["seconds"] > 3:
            break
    partial = tmp_path / ".c.partial"
    while counts["kills"] < 50:
        process, writing = start(*words, "--checkpoint", path), random.random() < 0.3
        deadline = time.monotonic() + (60 if writing else random.uniform(0.5, 3))
        while time.monotonic() < deadline and process.poll() is None:
            if writing and partial.exists():
                time.sleep(random.uniform(0, 0.1))
                break
            time.sleep(0.001)
        process.kill()
        counts.update(kills=int(finish(process).status < 0), while_writing=int(partial.exists()))
        (result,) = run(*words, "--checkpoint", path).json()["results"]
        assert result["verdict"] == whole["verdict"]
        assert result["stats"]["product_states"] == whole["stats"]["product_states"]
        counts.update(resumed=int(result["stats"]["resumed_states"] > 0))
        path.unlink()
    print(counts)
    assert min(counts["while_writing"], counts["resumed"]) >= 3
