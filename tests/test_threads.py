from threading import Thread

import pytest

from lazymc.threads import try_to_start


class Refused(Thread):
    def start(self):
        raise RuntimeError("can't start new thread")


class Interrupted(Thread):
    def start(self):
        try:
            raise KeyboardInterrupt
        finally:
            raise RuntimeError("release unlocked lock")


def test_a_refused_thread_is_reported_even_while_an_exception_is_handled():
    assert not try_to_start(Refused())
    try:
        raise KeyboardInterrupt
    except KeyboardInterrupt:
        assert not try_to_start(Refused())


def test_an_interrupt_is_not_taken_for_a_refusal():
    with pytest.raises(KeyboardInterrupt):
        try_to_start(Interrupted())
