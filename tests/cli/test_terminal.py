import os
import pty
import re
import signal
from contextlib import suppress
from pathlib import Path

import pytest

from tests.cli.command import ENDLESS, finish, saved, start

PROGRESS = r"\r[\d,]+ states  [\d,]+/s  [\d,]+ dead  [\d,]+ pruned  [\d.]+ .iB"


def on_terminal(*words, until=None, **variables):
    """What the command writes to a terminal. It is stopped once that matches `until`."""
    screen, device = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **variables}
    process = start(*words, stdout=device, stderr=device, env=environment)
    os.close(device)
    shown = ""
    with suppress(OSError):
        while data := os.read(screen, 4096):
            shown += data.decode()
            if until and re.search(until, shown):
                process.send_signal(signal.SIGTERM)
                until = None
    os.close(screen)
    finish(process)
    return shown


@pytest.mark.parametrize(
    ("variables", "coloured"), [({}, True), ({"NO_COLOR": "1"}, False), ({"TERM": "dumb"}, False)]
)
def test_colour_is_for_terminals_that_want_it(models, variables, coloured):
    shown = on_terminal("check", models / "model.txt", "G F p", **variables)
    assert shown.startswith("\x1b[1;31mviolated" if coloured else "violated")
    assert ("\x1b" in shown) == coloured


@pytest.mark.parametrize("words", [["check", "--no-reduce"], ["explore"]], ids=lambda w: w[0])
def test_a_long_run_shows_progress_and_wipes_it_before_the_result(tmp_path, words):
    model = saved(tmp_path, "m.pml", ENDLESS)
    shown = on_terminal(*words, model, "--timeout", 20, until=PROGRESS, NO_COLOR="1")
    assert re.match(PROGRESS, shown)
    assert "\r\x1b[Kunknown" in shown


@pytest.mark.parametrize("columns", [40, 80])
def test_text_fits_the_terminal(columns):
    model = Path(__file__).parent.parent / "checker" / "cases" / "commit.pml"
    words = ["check", model, "-DN=5", "--max-states", 2000, "--stats"]
    shown = re.sub(r"\x1b\[[\d;]*[mK]", "", on_terminal(*words, COLUMNS=str(columns)))
    assert "violated: terminates" in shown
    # The progress line, which goes by the terminal's own size, is wiped by a carriage return.
    assert max(len(line.rpartition("\r")[2]) for line in shown.split("\r\n")) <= columns
