import ctypes
import os
import signal
import subprocess
import time

import pytest

from lazymc.errors import InputError, LimitReached, Place
from lazymc.oracles.workers import Call, Crashed, Stopped, converse


def outcomes(*calls, **settings):
    def dialogue():
        replies = []
        for call in calls:
            try:
                replies.append((yield call))
            except Exception as error:
                replies.append(error)
        return replies

    (replies,) = converse([dialogue()], **settings)
    return replies


def throw(error):
    raise error


def sleep_in_c():
    ctypes.PyDLL(None).sleep(1000)


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def swell():
    ballast = b"x" * (1 << 29)
    time.sleep(1000)
    return ballast


def wait_for_a_program(record):
    with subprocess.Popen(["sleep", "1000"], start_new_session=True) as program:
        try:
            record.with_suffix(".new").write_text(f"{os.getpid()} {program.pid}")
            record.with_suffix(".new").rename(record)
            program.wait()
        finally:
            program.kill()
            program.wait()


def wait_for_a_file(path):
    while not path.exists():
        time.sleep(0.01)


def one(call):
    return (yield call)


PID = Call(os.getpid, (), 60)


def test_one_child_serves_call_after_call():
    first, second = outcomes(PID, PID)
    assert first == second != os.getpid()


def test_native_code_is_stopped_at_the_time_limit_and_the_next_call_is_served():
    before, stop, after = outcomes(PID, Call(sleep_in_c, (), 0.1), PID)
    assert isinstance(stop, Stopped)
    assert "0.1 s" in str(stop)
    assert after not in (before, os.getpid())


def test_a_death_is_a_crash_and_not_a_timeout():
    crash, after = outcomes(Call(die, (), 60), Call(abs, (-1,), 60))
    assert isinstance(crash, Crashed)
    assert after == 1


@pytest.mark.unsanitized
@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="needs /proc")
def test_a_worker_above_the_memory_limit_is_stopped():
    (stop,) = outcomes(Call(swell, (), 60), max_memory=1 << 28)
    assert isinstance(stop, Stopped)
    assert "memory" in str(stop)


def test_each_kind_of_exception_comes_back_as_what_it_means():
    errors = [InputError("bad", Place("f", 2), "mend it"), LimitReached("enough"), KeyError("k")]
    refusal, stop, crash = outcomes(*(Call(throw, (error,), 60) for error in errors))
    assert (type(refusal), str(refusal)) == (InputError, str(errors[0]))
    assert (type(stop), str(stop)) == (Stopped, "enough")
    assert (type(crash), str(crash)) == (Crashed, "KeyError: 'k'")


def test_jobs_run_side_by_side_and_closing_ends_them_and_their_programs(tmp_path):
    record = tmp_path / "pids"
    calls = [Call(wait_for_a_program, (record,), 60), Call(wait_for_a_file, (record,), 60)]
    results = converse(map(one, calls), jobs=2)
    next(results)
    results.close()
    for pid in record.read_text().split():
        with pytest.raises(ProcessLookupError):
            os.kill(int(pid), 0)
