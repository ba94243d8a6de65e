"""The HTML report, in headless Chromium. No test may log an error or make a request."""

import os
import shutil

import pytest

from lazymc.report.page import report_page
from lazymc.report.page_data import exchanges, page_data
from lazymc.results import Action, Counterexample, Message, Result, Step
from tests.cli.command import run, saved
from tests.report.samples import HOLDS, LASSO, UNKNOWN, long_result, marked_up

MARKUP = "</script><img src=x onerror=alert(1)><!--<script> $data &amp;"
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not on the PATH")
    with api.sync_playwright() as playwright:
        # Chromium will not start as root with its sandbox; anyone else keeps it.
        sandbox = os.geteuid() != 0
        yield playwright.chromium.launch(
            executable_path=program, args=QUIET, chromium_sandbox=sandbox
        )


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report, given as results or already written to report.html."""
    path, page, events = tmp_path / "report.html", browser.new_page(), []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", events.append)
    page.on("dialog", lambda dialog: events.append(dialog.message) or dialog.dismiss())
    page.on("request", lambda request: events.append(request.url))

    def show(*results, model="m.pml"):
        if results:
            path.write_text(report_page(results, model, {"N": model}), encoding="utf-8")
        page.goto(path.as_uri())
        return page

    yield show
    page.close()
    assert events == [path.as_uri()]


def test_stepping_shows_the_variables_and_atoms_and_goes_round_the_loop(show):
    page = show(HOLDS, LASSO)
    assert page.locator("#verdicts .badge").all_inner_texts() == ["holds", "violated"]
    assert page.inner_text(".truth >> nth=0") == "true"
    page.click("#next")
    page.keyboard.press("ArrowRight")
    assert page.inner_text(".truth >> nth=0") == "false"
    assert page.locator("#state .changed").all_inner_texts() == ["x = 7", "c = []"]
    assert page.locator(".step.looping").count() == 2
    page.click("#last")
    page.click("#next")
    assert page.input_value("#position") == "2"
    page.click("#back")
    assert "x = 0" in page.inner_text("#state")


def test_each_property_has_its_own_view(show):
    page = show(LASSO, HOLDS, UNKNOWN)
    assert page.locator("#statistics polygon").count() == 4
    assert page.locator("#graph circle.is-pruned").count() == 1
    assert page.locator(".sequence .arrow").count() == 2
    page.click("#verdicts >> text=assertions")
    assert "x = 0" in page.inner_text("#unreached")
    assert page.locator("#trace").count() == 0


def test_markup_in_any_field_is_shown_as_text(show):
    page = show(marked_up(MARKUP), model=MARKUP)
    page.click("#next")
    for part in ("h1", "#verdicts", "#steps", "#source", "#state", "#unreached", "#graph"):
        assert MARKUP in page.text_content(part)
    assert page.locator("img").count() == 0


def test_a_trace_of_100000_steps_draws_only_what_is_visible(show):
    page = show(long_result(100_000))
    page.fill("#position", "54321")
    page.keyboard.press("Enter")
    assert "n = 54321" in page.inner_text("#state")
    assert "n=54321" in page.inner_text(".step.chosen")
    page.evaluate("document.getElementById('steps').scrollTop = 1e9")
    page.click(".step >> text=n=100000")
    assert page.input_value("#position") == "100000"
    assert page.locator("*").count() < 1000


def test_a_real_check_shows_its_source_and_messages(show, tmp_path):
    source = f"""\
chan c = [0] of {{ byte }}
active proctype client() {{ c!7 }} // {MARKUP}
active proctype server() {{ byte x; c?x; assert(x == 0) }}
"""
    model = saved(tmp_path, "m.pml", source)
    assert run("check", model, "--report", tmp_path / "report.html").status == 1
    page = show()
    page.click("#next")
    assert MARKUP in page.inner_text("#source .chosen >> nth=0")
    assert page.text_content(".sequence .label") == "c!7"


def test_messages_are_paired_by_their_place_in_the_queue():
    def step(process, kind, value, position):
        return Step("", (Action(process, "", 1, "", Message(kind, "c", (value,), position)),))

    steps = [
        step("a", "send", "5", 0),
        step("b", "send", "3", 0),
        step("a", "send", "9", 2),
        step("c", "receive", "5", 1),
        step("d", "receive", "3", 0),
    ]
    pairs = [(e.label, e.receiver, e.received) for e in exchanges(steps)]
    assert pairs == [("c!5", "c", 3), ("c!3", "d", 4), ("c!9", None, None)]


def test_no_file_from_outside_the_models_folder_is_embedded(tmp_path):
    inside, outside = saved(tmp_path, "project/m.pml", "skip"), saved(tmp_path, "private", "secret")
    step = Step("", tuple(Action("P", str(path), 1, "skip") for path in (inside, outside)))
    result = Result("p", "violated", counterexample=Counterexample((step,)))
    assert page_data([result], str(inside))["sources"] == [(str(inside), ["skip"])]


def test_a_notebook_shows_a_result_with_its_text_escaped():
    assert "loop of 2 steps" in LASSO._repr_html_()
    cell = marked_up(MARKUP)._repr_html_()
    assert "&lt;img" in cell
    assert "<img" not in cell
