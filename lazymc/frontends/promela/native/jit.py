"""Turns LLVM text into machine code, twice: at once without optimising, and well if it pays.

Unoptimised code takes a tenth of the time to make, and most searches are over before better code
would be ready. When a search has gone on for long enough, a background thread compiles each
function again and puts it in the table through which the driver calls. The two give equal results.
"""

from __future__ import annotations

import atexit
import ctypes
import threading
from array import array
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

from lazymc.errors import InternalError
from lazymc.frontends.promela.native import driver
from lazymc.frontends.promela.native.assembler import PRELUDE
from lazymc.frontends.promela.native.plan import Plan

_BASE_PATIENCE = 2000
_PATIENCE_PER_LINE = 4
_WAIT_SECONDS = 0.05

_in_llvm = threading.Lock()
_watched: WeakKeyDictionary[Plan, Sequence[Unit]] = WeakKeyDictionary()
_optimiser: list[threading.Thread] = []


class Unit:
    """Functions, compiled together. `table` is the address of an array of their addresses."""

    def __init__(self, functions: Mapping[str, str], first: int = 0) -> None:
        self._plain = dict(enumerate(functions.items(), first))
        self._addresses = array("Q", [0] * (first + len(functions)))
        self._engines: list[Any] = []
        self.table = self._addresses.buffer_info()[0]
        lines = sum(text.count("\n") for text in functions.values())
        self.patience = _BASE_PATIENCE + _PATIENCE_PER_LINE * lines
        """After how many expansions to optimise."""
        _interruptibly(lambda: self._compile(self._plain, optimise=False))

    def address(self, index: int) -> int:
        return self._addresses[index]

    def optimise(self) -> None:
        """One function at a time, so that other compilations need not wait for all."""
        for index in list(self._plain):
            if function := self._plain.pop(index, None):
                self._compile({index: function}, optimise=True)

    def _compile(self, functions: Mapping[int, tuple[str, str]], optimise: bool) -> None:
        text = "\n".join(text for _, text in functions.values())
        if "@get(" in text:
            text += PRELUDE
        elif "@llvm.fshr" in text:
            text += PRELUDE.splitlines()[1]
        with _in_llvm:
            llvm, target = _llvm()
            module = llvm.parse_assembly(text)
            module.verify()
            machine = target(opt=2 if optimise else 0)
            if optimise:
                builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options())
                passes = llvm.create_new_module_pass_manager()
                passes.add_always_inliner_pass()
                passes.add_simplify_cfg_pass()
                passes.add_instruction_combine_pass()
                passes.run(module, builder)
            engine = llvm.create_mcjit_compiler(module, machine)
            engine.finalize_object()
            # Code that has been replaced is kept: another thread may be in it.
            self._engines.append(engine)
            for index, (name, _) in functions.items():
                self._addresses[index] = engine.get_function_address(name)


@cache
def _llvm() -> tuple[Any, Callable[..., Any]]:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    atexit.register(_leave_llvm_alone)
    target = llvm.Target.from_triple(llvm.get_process_triple())
    host = {"cpu": llvm.get_host_cpu_name(), "features": llvm.get_host_cpu_features().flatten()}
    return llvm, lambda opt: target.create_target_machine(opt=opt, jit=True, **host)


def _leave_llvm_alone() -> None:
    """Keeps LLVM's static destructors from running under a thread that is still compiling."""
    if _in_llvm.acquire(blocking=False):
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
    if failures:
        raise InternalError(f"the model could not be compiled: {failures[0]}") from failures[0]


def optimise_when_hot(plan: Plan, units: Sequence[Unit]) -> None:
    _watched[plan] = units
    if not any(thread.is_alive() for thread in _optimiser):
        _optimiser[:] = [threading.Thread(target=_serve, name="lazymc-optimise", daemon=True)]
        _optimiser[0].start()


def _serve() -> None:
    while True:
        driver.wait_until_hot()
        _optimise_hot_plans()


def _optimise_hot_plans() -> None:
    for reference in _watched.keyrefs():
        if (plan := reference()) and plan.hot:
            for unit in _watched.pop(plan, ()):
                unit.optimise()
