"""Fuzzes the parsers with atheris. Anything but a result or an InputError is a finding."""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from tests.fuzz.targets import TARGETS, feed, prepare


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("target", choices=[*TARGETS, "all"])
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("seconds", nargs="?", type=int, help="for each target")
    what.add_argument("--replay", type=Path, metavar="FILE", help="run one finding again")
    parser.add_argument("--save", type=Path, default=Path("fuzz-findings"), metavar="FOLDER")
    args = parser.parse_args()
    names = list(TARGETS) if args.target == "all" else [args.target]
    if args.replay:
        for name in names:
            replay(name, args.replay.read_bytes())
        return 0
    if args.seconds < 1:
        parser.error("give at least one second")
    if not find_spec("atheris"):
        parser.error("atheris is not installed: pip install '.[fuzz]'")
    survived = [fuzz(name, args.seconds, args.save) for name in names]
    return 0 if all(survived) else 1


def replay(name, data):
    with tempfile.TemporaryDirectory() as folder:
        prepare(folder)
        print(feed(TARGETS[name], data, folder) or "accepted")


def fuzz(name, seconds, save):
    with tempfile.TemporaryDirectory() as scratch:
        findings = Path(scratch, "findings")
        findings.mkdir()
        command = [sys.executable, "-m", "tests.fuzz.engine", name, str(seconds), scratch, findings]
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
        found = sorted(path.name for path in findings.iterdir())
        if found:
            shutil.copytree(findings, save, dirs_exist_ok=True)
    runs = re.search(r"number_of_executed_units: *(\d+)", done.stderr)
    if done.returncode or not runs:
        print(done.stdout[-2000:] + done.stderr[-3000:], file=sys.stderr)
    print(f"{name}: {int(runs[1]) if runs else 0:,} inputs, {len(found)} findings", flush=True)
    for each in found:
        print(f"  python -m tests.fuzz {name} --replay {save / each}", flush=True)
    return bool(runs) and not (found or done.returncode)


if __name__ == "__main__":
    sys.exit(main())
