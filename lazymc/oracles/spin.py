"""SPIN's answers, for comparison with ours.

Each call builds a verifier in a temporary folder and runs it. SPIN passes its arguments to a shell,
and its verifier runs embedded C. So the model is preprocessed here, SPIN sees only a fixed file
name, and a model with C in it is not run.

SPIN stops at the first error of any kind, whereas lazymc decides each property on its own. So for a
claim, the model's assertions and accept labels are switched off.
"""

from __future__ import annotations

import os
import re
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from lazymc.ltl.terms import FUTURE, TEMPORAL, Op, Term, subterms
from lazymc.results import Verdict

__all__ = ["Outcome", "Settings", "check", "explore", "installed", "safety"]

_SPELLINGS = {
    Op.TRUE: "true",
    Op.FALSE: "false",
    Op.NOT: "!{0}",
    Op.EVENTUALLY: "<>{0}",
    Op.ALWAYS: "[]{0}",
    Op.IMPLIES: "{0} -> {1}",
    Op.EQUIV: "{0} <-> {1}",
    Op.XOR: "!({0} <-> {1})",
    Op.UNTIL: "{0} U {1}",
    Op.WEAK_UNTIL: "{1} V ({0} || {1})",
    Op.RELEASE: "{0} V {1}",
    Op.STRONG_RELEASE: "{1} U ({0} && {1})",
}
_MAX_FORMULA = 100_000
_EXTRA_CLAIM = "lazymc_formula"
_SAFETY = ("-DNOCLAIM", "-DSAFETY")
_SAFETY_FLAGS = {"states": ("-E", "-A"), "assertions": ("-E",), "deadlock": ("-A",)}
_CYCLE = r"acceptance cycle|accept stutter|non-progress cycle|end state in claim"
_ASSERTION = r"assertion violated(?! - invalid array index)"
_FAULT = (
    r"assertion violated|block in d_step|rv-attempt|missing pars|too (few|many) param"
    r"|.*uninitialized chan|error to poll|priority is out of range"
)
_VIOLATIONS = {"states": "(?!)", "assertions": _FAULT, "deadlock": "invalid end state"}
_INCOMPLETE = ("max search depth too small", "out of memory", "reached -DMEMLIM", "VECTORSZ too")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """By default: a small model, with nothing optimised or reduced."""

    defines: Mapping[str, str] = field(default_factory=dict)
    spin_flags: Sequence[str] = ("-o1", "-o2", "-o3")
    compiler: str = "gcc"
    compiler_flags: Sequence[str] = ("-O0", "-DNOREDUCE", "-DVECTORSZ=8192", "-DMEMLIM=2048")
    pan_flags: Sequence[str] = ("-m200000", "-w20")
    cycles: bool = True
    """False for a claim that only a finite prefix can violate, which SPIN then checks faster."""
    timeout: float = 60.0
    """Seconds, for the whole call."""


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    reason: str = ""
    """The verifier's error, or why nothing was decided."""
    states: int = 0
    """Stored, when the search stopped."""
    depth: int = 0
    """The deepest that its stack went."""
    build_seconds: float = 0.0
    """Of `spin -a` and the C compiler."""
    run_seconds: float = 0.0
    """Of the verifier, from start to exit."""
    search_seconds: float = 0.0
    """As the verifier reports it."""
    peak_memory: int = 0
    """In bytes, as the verifier reports it."""


_PLAIN = Settings()


class _Undecided(Exception):
    pass


def installed() -> bool:
    return bool(shutil.which("spin") and shutil.which("gcc"))


def explore(path: str | os.PathLike[str], settings: Settings = _PLAIN) -> Outcome:
    """The state space without claims. The verdict is `holds` if `states` is all of it."""
    return safety(path, ["states"], settings)[0]


def safety(
    path: str | os.PathLike[str], questions: Sequence[str], settings: Settings = _PLAIN
) -> list[Outcome]:
    """Any of `states`, `assertions` and `deadlock`, answered by one verifier."""
    with tempfile.TemporaryDirectory(prefix="lazymc-spin-") as folder:
        verifier = _Verifier(Path(folder), settings)
        try:
            verifier.build(verifier.preprocess(path, ""), _SAFETY)
        except _Undecided as error:
            return [Outcome("unknown", str(error)) for _ in questions]
        return [verifier.run(_SAFETY_FLAGS[name], _VIOLATIONS[name]) for name in questions]


def check(
    path: str | os.PathLike[str],
    property: str | Term,
    settings: Settings = _PLAIN,
    *,
    weakly_fair: bool = False,
) -> Outcome:
    """Decides a formula, or a property by the name that lazymc gives it."""
    if isinstance(property, str) and property in ("assertions", "deadlock"):
        return safety(path, [property], settings)[0]
    with tempfile.TemporaryDirectory(prefix="lazymc-spin-") as folder:
        verifier = _Verifier(Path(folder), settings)
        try:
            return _check_liveness(verifier, path, property, weakly_fair)
        except _Undecided as error:
            return Outcome("unknown", str(error))


def _check_liveness(
    verifier: _Verifier, path: str | os.PathLike[str], property: str | Term, weakly_fair: bool
) -> Outcome:
    if isinstance(property, Term):
        extra, name = f"ltl {_EXTRA_CLAIM} {{ {_spell(property)} }}", _EXTRA_CLAIM
    else:
        extra, name = "", "never_0" if property == "never" else property
    text = verifier.preprocess(path, extra)
    macros: list[str] = []
    if name == "non-progress":
        text, macros, flags = _without_claims(text), ["-DNP"], ["-l", "-A"]
    elif name == "acceptance":
        text, flags = _without_claims(text), ["-a", "-A", "-E"]
    elif verifier.settings.cycles:
        text, flags = _isolate(text, name), ["-a", "-E"]
    else:
        text, macros, flags = _isolate(text, name), ["-DSAFETY"], ["-E"]
    if weakly_fair:
        if re.search(r"\[\s*0\s*\]\s*of\b", text):
            raise _Undecided("SPIN's fairness is not sound with rendezvous channels")
        macros.append("-DNFAIR=16")
        flags.append("-f")
    verifier.build(text, macros)
    return verifier.run(flags, f"{_CYCLE}|{_ASSERTION}")


def _spell(formula: Term) -> str:
    spelled: dict[Term, str] = {}
    for term in subterms(formula):
        operands = [spelled[operand] for operand in term.args]
        if term.op is Op.NEXT:
            raise _Undecided("SPIN is usually built without the operator X")
        if term.op in TEMPORAL - FUTURE:
            raise _Undecided("SPIN has no past operators, no bounds and no PSL")
        if term.op in (Op.AND, Op.OR):
            text = f" {term.op.value * 2} ".join(operands)
        else:
            text = term.text if term.op is Op.ATOM else _SPELLINGS[term.op].format(*operands)
        if len(text) > _MAX_FORMULA:
            raise _Undecided("the formula is too long for SPIN")
        spelled[term] = f"({' '.join(text.split())})"
    return spelled[formula]


def _claims(text: str) -> list[tuple[str, int, int]]:
    """The name, start and end of each `ltl` block and never claim."""
    found = []
    unnamed = {"ltl": 0, "never": 0}
    for match in re.finditer(r"\b(ltl|never)\b\s*(\w*)\s*\{", text):
        keyword, name = match.groups()
        if not name:
            name = f"{keyword}_{unnamed[keyword]}"
            unnamed[keyword] += 1
        depth, end = 1, len(text)
        for brace in re.compile(r"[{}]").finditer(text, match.end()):
            depth += 1 if brace[0] == "{" else -1
            if not depth:
                end = brace.end()
                break
        found.append((name, match.start(), end))
    return found


def _without_claims(text: str) -> str:
    for _, start, end in reversed(_claims(text)):
        text = text[:start] + text[end:]
    return text


def _isolate(text: str, name: str) -> str:
    """The model with this claim alone, and with no assertions or accept labels of its own."""
    claims = {claim: text[start:end] for claim, start, end in _claims(text)}
    if name not in claims:
        raise _Undecided(f"the model has no claim '{name}'")
    model, claim = re.sub(r"\bassert\b", "_ =", _without_claims(text)), claims[name]
    for label in set(re.findall(r"\b(accept\w*)\s*:(?!:)", model)):
        model = re.sub(rf"\b{label}\b", f"plain_{label}", model)
        claim = re.sub(rf"@\s*{label}\b", f"@plain_{label}", claim)
    return f"{model}\n{claim}\n"


class _Verifier:
    def __init__(self, folder: Path, settings: Settings) -> None:
        self._folder = folder
        self.settings = settings
        self._deadline = time.monotonic() + settings.timeout
        self._build_seconds = 0.0

    def _call(self, *command: str) -> tuple[int, str]:
        try:
            process = subprocess.Popen(
                command,
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        except OSError as error:
            raise _Undecided(f"cannot run {command[0]}: {error.strerror}") from None
        with process:
            try:
                output, _ = process.communicate(timeout=self._deadline - time.monotonic())
            except subprocess.TimeoutExpired:
                raise _Undecided(f"SPIN took more than {self.settings.timeout:g} s") from None
            finally:
                # SPIN and gcc both start programs of their own.
                if process.returncode is None:
                    os.killpg(process.pid, signal.SIGKILL)
        return process.returncode, output.decode(errors="replace")

    def _require(self, *command: str) -> None:
        status, output = self._call(*command)
        if status:
            raise _Undecided(_complaint(command[0], status, output))

    def preprocess(self, path: str | os.PathLike[str], extra: str) -> str:
        """`extra` goes after the model. Its macros have been expanded already."""
        (self._folder / "extra.pml").touch()
        defines = [f"-D{name}={value}" for name, value in self.settings.defines.items()]
        flags = ["-std=gnu99", "-E", "-x", "c", *defines, "-include", os.path.abspath(path)]
        self._require("gcc", *flags, "extra.pml", "-o", "whole.pml")
        text = (self._folder / "whole.pml").read_text(encoding="latin-1")
        text = re.sub(r"(?m)^#.*\n", "", f"{text}\n{extra}\n")
        # Removing the line continuations lets no keyword hide from the search below.
        if re.search(r"(?<![A-Za-z_])c_(code|decl|expr|state|track)\b", text.replace("\\\n", "")):
            raise _Undecided("the model has embedded C, which SPIN's verifier would run")
        return text

    def build(self, text: str, macros: Sequence[str]) -> None:
        settings, start = self.settings, time.perf_counter()
        (self._folder / "model.pml").write_text(text, encoding="latin-1")
        self._require("spin", *settings.spin_flags, "-a", "model.pml")
        if not (self._folder / "pan.c").exists():
            raise _Undecided("SPIN refuses the model")
        flags = [*settings.compiler_flags, *macros]
        self._require(settings.compiler, "-w", *flags, "-o", "pan", "pan.c")
        self._build_seconds = time.perf_counter() - start

    def run(self, flags: Sequence[str], violation: str) -> Outcome:
        start = time.perf_counter()
        try:
            status, output = self._call("./pan", "-n", *self.settings.pan_flags, *flags)
        except _Undecided as error:
            return Outcome("unknown", str(error))
        return replace(
            _judge(status, output, violation),
            states=int(_figure(r"(\S+) states, stored", output)),
            depth=int(_figure(r"depth reached (\d+)", output)),
            build_seconds=self._build_seconds,
            run_seconds=time.perf_counter() - start,
            search_seconds=_figure(r"elapsed time (\S+) seconds", output),
            peak_memory=int(_figure(r"(\S+)\s+total actual memory usage", output) * 2**20),
        )


def _judge(status: int, output: str, violation: str) -> Outcome:
    error = re.search(r"^pan:1: (.*?)(?: \(at depth -?\d+\))?$", output, re.MULTILINE)
    if error and re.match(violation, error[1]):
        return Outcome("violated", error[1])
    for sign in _INCOMPLETE:
        if sign in output:
            return Outcome("unknown", next(line for line in output.splitlines() if sign in line))
    if error or status or "errors: 0" not in output or "Search not completed" in output:
        return Outcome("unknown", error[1] if error else _complaint("pan", status, output))
    return Outcome("holds")


def _complaint(program: str, status: int, output: str) -> str:
    line = re.search(r".*[Ee]rror\b.*", output)
    return f"{program} failed: {' '.join(line[0].split()) if line else f'status {status}'}"


def _figure(pattern: str, output: str) -> float:
    match = re.search(pattern, output)
    return float(match[1]) if match else 0.0
