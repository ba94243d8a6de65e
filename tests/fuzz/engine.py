"""The process that atheris takes over: `python -m tests.fuzz.engine TARGET SECONDS SCRATCH OUT`."""

import re
import sys
import traceback
from pathlib import Path

import atheris

HANG_SECONDS = 30


def main(name, seconds, scratch, findings):
    corpus, home = Path(scratch, "corpus"), Path(scratch, "home")
    corpus.mkdir()
    home.mkdir()
    # Much is imported only on first use, so the seeds are run while imports are instrumented.
    with atheris.instrument_imports(include=["lazymc"]):
        from tests.fuzz.targets import TARGETS, feed, prepare

        target = TARGETS[name]
        prepare(home)
        seeds = [seed.encode() for seed in target.seeds()]
        for number, seed in enumerate(seeds):
            (corpus / f"seed-{number}").write_bytes(seed)
            feed(target, seed, home)

    def attempt(data):
        try:
            feed(target, data, home)
        except Exception as error:
            _keep(Path(findings), name, error, data)

    flags = {
        "max_total_time": seconds,
        "timeout": HANG_SECONDS,
        "max_len": 4096,
        "dict": _dictionary(seeds, Path(scratch, "words")),
        "artifact_prefix": Path(findings, f"{name}-"),
        "print_final_stats": 1,
    }
    atheris.Setup([name, str(corpus), *(f"-{k}={v}" for k, v in flags.items())], attempt)
    atheris.Fuzz()


def _dictionary(seeds, path):
    words = set(re.findall(rb"[#\w.]{2,20}|[^\w\s]{1,3}", b" ".join(seeds)))
    words |= {b"9" * 30, b"4294967296", b"-1", b"1e999", b"(" * 60, "é٣²".encode()}
    path.write_text("".join('"\\x' + word.hex(" ").replace(" ", "\\x") + '"\n' for word in words))
    return path


def _keep(findings, name, error, data):
    """Fuzzing goes on. Of the inputs that raise one error in one place, the shortest is kept."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    path = findings / f"{name}-{type(error).__name__}-{Path(place.filename).stem}-{place.lineno}"
    if not path.exists() or len(data) < path.stat().st_size:
        path.write_bytes(data)


if __name__ == "__main__":
    main(*sys.argv[1:])
