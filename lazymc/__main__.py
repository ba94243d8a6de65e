"""The `lazymc` process: the installed command, and `python -m lazymc`."""

import gc
import sys


def command() -> None:
    # Importing and parsing make many objects and almost no cycles. Frequent garbage collections,
    # and the one at exit, would take a fifth of a short run.
    gc.set_threshold(100_000)
    from lazymc.cli import main
    from lazymc.outputs import ignoring_closed_pipe

    sys.stdout, sys.stderr = ignoring_closed_pipe(sys.stdout), ignoring_closed_pipe(sys.stderr)
    status = main()
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    command()
