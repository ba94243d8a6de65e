"""Starts a thread, where the system may have none to give and an interrupt may come at any time."""

from __future__ import annotations

import sys
from threading import Thread


def try_to_start(thread: Thread) -> bool:
    """False if it will never run. After an exception, it may be running."""
    handled = sys.exc_info()[1]
    try:
        thread.start()
    except RuntimeError as error:
        # An interrupt inside `start` can leave a lock in a state that makes it raise this instead.
        if error.__context__ and error.__context__ is not handled:
            raise error.__context__ from None
        return False
    return True
