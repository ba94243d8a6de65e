"""Turns LLVM text into machine code.

Nothing is optimised. The text is already folded, and a step's time goes on mispredicted branches
and in the driver: LLVM's optimising back end takes several times as long, and wins little.
"""

from __future__ import annotations

import atexit
import ctypes
import threading
from array import array
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from lazymc.errors import InputError, InternalError

_WAIT_SECONDS = 0.05

_in_llvm = threading.Lock()


class Unit:
    """The functions of these names and texts. `table` is where their addresses are listed."""

    def __init__(self, functions: Mapping[str, str], first: int = 0) -> None:
        self.addresses = array("Q", [0] * first)
        _interruptibly(lambda: self._compile(functions))
        self.table = self.addresses.buffer_info()[0]

    def _compile(self, functions: Mapping[str, str]) -> None:
        with _in_llvm:
            llvm = _llvm()
            module = llvm.parse_assembly("\n".join(functions.values()))
            module.verify()
            target = llvm.Target.from_triple(llvm.get_process_triple())
            machine = target.create_target_machine(opt=0, jit=True)
            self._engine = llvm.create_mcjit_compiler(module, machine)
            self._engine.finalize_object()
            self.addresses.extend(map(self._engine.get_function_address, functions))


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
    if not _in_llvm.locked():
        return
    libc = ctypes.CDLL(None)
    if hasattr(libc, "on_exit"):
        # The handler added last runs first, and is given the exit status.
        libc.on_exit(libc._exit, None)
    else:
        _in_llvm.acquire()


def _interruptibly(work: Callable[[], None]) -> None:
    """Runs `work` on another thread, so that a limit or Ctrl-C can stop the wait for it."""
    failures: list[Exception] = []

    def guarded() -> None:
        try:
            work()
        except Exception as failure:
            failures.append(failure)

    thread = threading.Thread(target=guarded, name="lazymc-compile", daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(_WAIT_SECONDS)
    if failures and isinstance(failures[0], InputError):
        raise failures[0]
    if failures:
        raise InternalError(f"the model could not be compiled: {failures[0]}") from failures[0]
