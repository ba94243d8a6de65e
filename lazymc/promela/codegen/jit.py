"""Turns LLVM text into machine code.

Nothing is optimised. The text is already folded, and a step's time goes on mispredicted branches
and in the driver: LLVM's optimising back end takes several times as long, and wins little.
"""

from __future__ import annotations

import atexit
import ctypes
import os
import threading
from array import array
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from typing import Any

from lazymc.errors import InputError, InternalError
from lazymc.threads import try_to_start

_WAIT_SECONDS, _EXIT_SECONDS = 0.05, 0.2

_in_llvm = threading.Lock()
# A child process must not inherit the lock from a thread that it does not have.
os.register_at_fork(
    before=_in_llvm.acquire, after_in_parent=_in_llvm.release, after_in_child=_in_llvm.release
)


class Unit:
    """Compiles functions, given by name as text. LLVM runs on another thread, so the caller can go
    on meanwhile, and a limit or Ctrl-C can stop the wait for it."""

    def __init__(self, functions: Mapping[str, str], first: int = 0) -> None:
        self._addresses = array("Q", [0] * first)
        self._failure: Exception | None = None
        self._finished = threading.Event()
        self._functions, self._process = functions, os.getpid()
        thread = threading.Thread(None, self._compile, "lazymc-compile", daemon=True)
        if not try_to_start(thread):
            self._compile()

    @property
    def addresses(self) -> array[int]:
        """Of the functions, from index `first` on. It waits for them."""
        if not self._finished.is_set() and self._process != os.getpid():
            self._compile()  # A fork has left the thread behind.
        while not self._finished.wait(_WAIT_SECONDS):
            pass
        if isinstance(failure := self._failure, InputError):
            raise failure
        if failure:
            raise InternalError(f"the model could not be compiled: {failure}") from failure
        return self._addresses

    def _compile(self) -> None:
        with _in_llvm:
            functions, self._functions = self._functions, {}
            try:
                llvm = _llvm()
                module = llvm.parse_assembly("\n".join(functions.values()))
                module.verify()
                target = llvm.Target.from_triple(llvm.get_process_triple())
                machine = target.create_target_machine(opt=0, jit=True)
                self._engine = llvm.create_mcjit_compiler(module, machine)
                self._engine.finalize_object()
                self._addresses.extend(map(self._engine.get_function_address, functions))
            except Exception as failure:
                self._failure = failure
            self._finished.set()


@cache
def preload() -> None:
    """Starts to load LLVM's library on another core. llvmlite would hold the GIL meanwhile."""
    if package := find_spec("llvmlite"):
        library = os.path.join(os.path.dirname(package.origin or ""), "binding", "libllvmlite.so")
        # If this fails, llvmlite loads it, or says why it cannot.
        with suppress(AttributeError):
            arguments = os.fsencode(library), os.RTLD_NOW
            try_to_start(threading.Thread(None, ctypes.CDLL(None).dlopen, "lazymc-load", arguments))


@cache
def _llvm() -> Any:
    import llvmlite.binding as llvm

    try:
        llvm.check_jit_execution()
    except OSError:
        raise InputError(
            "Promela is compiled to machine code, and this system denies executable memory",
            remedy="allow it: MemoryDenyWriteExecute=no under systemd, or execmem under SELinux",
        ) from None
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    atexit.register(_leave_llvm_alone)
    return llvm


def _leave_llvm_alone() -> None:
    """Keeps LLVM's static destructors from running under a thread that is still compiling."""
    if _in_llvm.acquire(timeout=_EXIT_SECONDS):
        _in_llvm.release()
        return
    libc = ctypes.CDLL(None)
    if hasattr(libc, "on_exit"):
        # The handler added last runs first, and is given the exit status.
        libc.on_exit(libc._exit, None)
    else:
        _in_llvm.acquire()
