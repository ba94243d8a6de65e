"""The `lazymc` command. Each subcommand is a module with `configure(parser)` and `run(args)`."""

from __future__ import annotations

import io
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from lazymc.cli.common import BAD_INPUT, INTERNAL, UNDECIDED, stop_reason, tell
from lazymc.cli.parser import parse
from lazymc.errors import InputError, InternalError, LimitReached


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command and returns its exit status. Only a verdict gives 0 or 1."""
    try:
        with _termination_as_interrupt():
            return _run(list(sys.argv[1:] if argv is None else argv))
    except InputError as error:
        return _fail(BAD_INPUT, f"error: {error}")
    except (LimitReached, KeyboardInterrupt, MemoryError) as stop:
        return _fail(UNDECIDED, f"stopped: {stop_reason(stop)}")
    except OSError as error:
        return _fail(BAD_INPUT, f"error: {_explain(error)}")
    except BaseException as error:
        return _fail(INTERNAL, _describe_fault(error))


def _run(argv: list[str]) -> int:
    if sys.stdout is None:
        raise InputError("standard output is closed")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = parse(argv)
    except SystemExit as done:  # --help and --version; usage errors are InputErrors.
        status = BAD_INPUT if done.code else 0
    else:
        status = args.run_command(args)
    sys.stdout.flush()
    return status


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """A scheduler's SIGTERM gets the same orderly stop as Ctrl-C."""
    try:
        before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    except ValueError:  # Only the main thread has signals.
        before = None
    try:
        yield
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)


def _explain(error: OSError) -> str:
    if isinstance(error, BrokenPipeError):
        return "cannot write the results: the pipe was closed"
    if error.filename is None:
        return f"cannot finish reading or writing: {error.strerror or error}"
    return f"{error.filename}: {error.strerror}"


def _describe_fault(error: BaseException) -> str:
    if os.environ.get("LAZYMC_TRACEBACK"):
        from traceback import format_exception

        return "".join(format_exception(error)).rstrip()
    what = error if isinstance(error, InternalError) else f"{type(error).__name__}: {error}"
    return (
        f"internal error: {what}\n"
        "  This is a fault of lazymc. Please report it, with the output under LAZYMC_TRACEBACK=1."
    )


def _fail(status: int, message: str) -> int:
    tell(message)
    for stream in (sys.stdout, sys.stderr):
        try:
            if stream is not None:
                stream.flush()
        except OSError:
            # Python flushes once more on its way out, and would replace our status with its own.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
    return status
