"""Keeps fuzzed input, which may `#include` or name any path, inside its scratch folder."""

import os
import sys
from contextlib import contextmanager
from functools import cache

_READS = {"open", "os.scandir", "os.listdir"}
_folders = []


@contextmanager
def confined(folder):
    """Inside the block, only Python's own imports may open or list anything outside `folder`."""
    _install()
    _folders.append(os.path.realpath(folder))
    try:
        yield
    finally:
        _folders.pop()


@cache
def _install():
    # An audit hook cannot be removed, so there is one, and it is idle outside `confined`.
    sys.addaudithook(_audit)


def _audit(event, arguments):
    if not _folders or event not in _READS or isinstance(arguments[0], int):
        return
    path = os.path.realpath(os.fsdecode(arguments[0] or os.curdir))
    if os.path.commonpath([path, _folders[-1]]) != _folders[-1] and not _importing():
        raise PermissionError(13, "outside the scratch folder", path)


def _importing():
    frame = sys._getframe()
    while frame and frame.f_code.co_name != "_find_and_load":
        frame = frame.f_back
    return frame is not None
