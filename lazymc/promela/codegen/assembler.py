"""Writes one function of LLVM IR as text, which is many times quicker than `llvmlite.ir`.

All numbers are 64 bits wide and carry bounds, so constants fold and needless checks drop out as the
text is written. Promela's 32-bit arithmetic cannot overflow them. Only numbers and names made here
reach the text, never a name from the model.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from lazymc.promela import ir
from lazymc.promela.analysis import intervals
from lazymc.promela.analysis.intervals import Interval

FRAME, STATE, ARGUMENT = "%frame", "%state", "%argument"
"""The parameters of every function."""

_WORD = (1 << 64) - 1
_PRELOADED_WORDS = 4
_INSTRUCTIONS = {"+": "add", "-": "sub", "*": "mul", "/": "sdiv", "%": "srem"}
_INSTRUCTIONS |= {"&": "and", "|": "or", "^": "xor", "<<": "shl", ">>": "ashr"}
_PREDICATES = {"==": "eq", "!=": "ne", "<": "slt", "<=": "sle", ">": "sgt", ">=": "sge"}
_NEUTRAL = {"+": 0, "-": 0, "*": 1, "/": 1, "|": 0, "^": 0, "<<": 0, ">>": 0}


class Abi(NamedTuple):
    """What compiled code must know of the runtime."""

    helpers: Mapping[str, tuple[str, int]]
    """For each helper, the LLVM type that it returns, and its address."""
    offsets: Mapping[str, int]
    """The offsets of the members of the runtime's structs, in bytes."""
    constants: Mapping[str, int]
    expand: int
    """The address of the function that lists the successors of a state."""


class Value(NamedTuple):
    text: str
    low: int
    high: int

    @property
    def bounds(self) -> Interval:
        return self.low, self.high

    @property
    def known(self) -> bool:
        return self.low == self.high

    @staticmethod
    def within(text: str, bounds: Interval) -> Value:
        return constant(bounds[0]) if bounds[0] == bounds[1] else Value(text, *bounds)


@lru_cache(maxsize=1024)
def constant(number: int) -> Value:
    return Value(str(number), number, number)


ZERO, ONE = constant(0), constant(1)


class Assembler:
    """Pointers, labels and conditions (`i1`) are plain strings."""

    def __init__(self, name: str, words: int, abi: Abi) -> None:
        self.abi = abi
        self.name = name
        self.lines: list[str] = []
        self.block = "entry"
        self._head: list[str] = []
        self._tail: list[str] = []
        self._tables: dict[tuple[int, ...], str] = {}
        self._names = 0
        self._words: dict[tuple[str, int], str] = {}
        """The register that already holds a word of memory, by pointer and index."""
        for word in range(words if words <= _PRELOADED_WORDS else 0):
            self._word(STATE, word)
        self._preloaded = dict(self._words)

    def text(self) -> str:
        tables = (
            f"{name} = private constant [{len(cells)} x i64] [i64 {', i64 '.join(map(str, cells))}]"
            for cells, name in self._tables.items()
        )
        parameters = f"ptr {FRAME}, ptr {STATE}, ptr {ARGUMENT}"
        opening = f"define i64 @{self.name}({parameters}) nounwind {{\nentry:"
        return "\n".join([*tables, opening, *self._head, *self.lines, *self._tail, "}"])

    def fresh(self) -> str:
        self._names += 1
        return f"n{self._names}"

    def let(self, instruction: str) -> str:
        self._names += 1
        self.lines.append(f"%n{self._names} = {instruction}")
        return f"%n{self._names}"

    def label(self, name: str) -> None:
        self.lines.append(f"{name}:")
        self.block = name
        self.forget()

    def jump(self, name: str) -> None:
        self.lines.append(f"br label %{name}")

    def enter(self, name: str) -> None:
        self.jump(name)
        self.label(name)

    def branch(self, condition: str, then: str, otherwise: str) -> None:
        self.lines.append(f"br i1 {condition}, label %{then}, label %{otherwise}")

    def require(self, condition: str, otherwise: str) -> None:
        if condition != "true":
            self.block = self.fresh()
            self.branch(condition, self.block, otherwise)
            self.lines.append(f"{self.block}:")

    def switch(self, value: Value, cases: Mapping[int, str], otherwise: str) -> None:
        listed = " ".join(f"i64 {case}, label %{name}" for case, name in cases.items())
        self.lines.append(f"switch i64 {value.text}, label %{otherwise} [{listed}]")

    def ret(self, value: Value) -> None:
        self.lines.append(f"ret i64 {value.text}")

    def cold_block(self, *lines: str) -> str:
        """Adds a block at the end of the function, and returns its label."""
        name = self.fresh()
        self._tail += (f"{name}:", *lines)
        return name

    def phi(self, arms: Sequence[tuple[Value, str]]) -> Value:
        listed = ", ".join(f"[{value.text}, %{block}]" for value, block in arms)
        bounds = intervals.span(bound for value, _ in arms for bound in value.bounds)
        return Value.within(self.let(f"phi i64 {listed}"), bounds)

    def call_text(self, helper: str, *arguments: Value | str | int) -> str:
        kind, address = self.abi.helpers[helper]
        listed = ", ".join(
            f"ptr {a}" if isinstance(a, str) else f"i64 {a if isinstance(a, int) else a.text}"
            for a in arguments
        )
        return f"call {kind} inttoptr (i64 {address} to ptr)({listed})"

    def call(self, helper: str, *arguments: Value | str | int) -> str:
        """Calls a helper that changes no state."""
        return self.let(self.call_text(helper, *arguments))

    def perform(self, helper: str, *arguments: Value | str | int) -> None:
        """Calls a helper for its effect."""
        self.lines.append(self.call_text(helper, *arguments))
        self.forget()

    def forget(self) -> None:
        self._words = dict(self._preloaded)

    def copied(self, record: str) -> None:
        """Notes that `record` has just been made equal to the state."""
        self._words |= {(record, w): x for (at, w), x in self._words.items() if at == STATE}

    def alloca(self, words: int) -> str:
        """Allocates words on the stack."""
        name = f"%{self.fresh()}"
        self._head.append(f"{name} = alloca i64, i64 {words}")
        return name

    def array(self, values: Sequence[Value]) -> str:
        array = self.alloca(len(values) + 1)
        for index, value in enumerate(values):
            self.store(array, index, value.text)
        return array

    def look_up(self, cells: tuple[int, ...], index: Value) -> Value:
        table = self._tables.setdefault(cells, f"@{self.name}.{len(self._tables)}")
        return self.load(table, index, intervals.span(cells[index.low : index.high + 1]))

    def _address(self, pointer: str, index: int | str) -> str:
        return self.let(f"getelementptr i64, ptr {pointer}, i64 {index}") if index else pointer

    def load(self, pointer: str, index: Value, bounds: Interval) -> Value:
        if bounds[0] == bounds[1]:
            return constant(bounds[0])
        address = self._address(pointer, index.low if index.known else index.text)
        return Value(self.let(f"load i64, ptr {address}"), *bounds)

    def store(self, pointer: str, index: int, text: str) -> None:
        self.lines.append(f"store i64 {text}, ptr {self._address(pointer, index)}")

    def member(self, pointer: str, name: str, bounds: Interval = intervals.ANY) -> Value:
        """A number in one of the structs of runtime/tables.pxd."""
        return self.load(pointer, constant(self.abi.offsets[name] // 8), bounds)

    def member_pointer(self, pointer: str, name: str) -> str:
        return self.let(f"load ptr, ptr {self._address(pointer, self.abi.offsets[name] // 8)}")

    def compute(self, symbol: str, a: Value, b: Value) -> Value:
        """Does not wrap the result. A divisor must not be 0, and a shift must be from 0 to 31."""
        if b.low == b.high == _NEUTRAL.get(symbol):
            return a
        bounds = intervals.unwrapped(symbol, a.bounds, b.bounds)
        if bounds[0] == bounds[1]:
            return constant(bounds[0])
        if symbol in ("+", "*") and a.known:
            return self.compute(symbol, b, a)
        return Value(self.let(f"{_INSTRUCTIONS[symbol]} i64 {a.text}, {b.text}"), *bounds)

    def wrap(self, value: Value, kind: ir.Type) -> Value:
        bounds = intervals.wrapped(value.bounds, kind)
        if intervals.within(value.bounds, intervals.of_type(kind)):
            return value
        if bounds[0] == bounds[1]:
            return constant(bounds[0])
        if not kind.signed:
            return Value(self.let(f"and i64 {value.text}, {(1 << kind.bits) - 1}"), *bounds)
        raised = self.let(f"shl i64 {value.text}, {64 - kind.bits}")
        return Value(self.let(f"ashr i64 {raised}, {64 - kind.bits}"), *bounds)

    def compare(self, relation: str, a: Value, b: Value) -> str:
        low, high = intervals.unwrapped(relation, a.bounds, b.bounds)
        if low == high:
            return "true" if low else "false"
        return self.let(f"icmp {_PREDICATES[relation]} i64 {a.text}, {b.text}")

    def both(self, a: str, b: str) -> str:
        return b if a == "true" else a if b == "true" else self.let(f"and i1 {a}, {b}")

    def either(self, a: str, b: str) -> str:
        return self.let(f"or i1 {a}, {b}")

    def inside(self, value: Value, bounds: Interval) -> str:
        if intervals.within(value.bounds, bounds):
            return "true"
        distance = self.compute("-", value, constant(bounds[0]))
        return self.let(f"icmp ule i64 {distance.text}, {bounds[1] - bounds[0]}")

    def number(self, condition: str) -> Value:
        if condition in ("true", "false"):
            return constant(int(condition == "true"))
        return Value(self.let(f"zext i1 {condition} to i64"), 0, 1)

    def _word(self, state: str, word: int) -> str:
        if (state, word) not in self._words:
            self._words[state, word] = self.let(f"load i64, ptr {self._address(state, word)}")
        return self._words[state, word]

    def set_word(self, state: str, word: int, keep: int | str, bits: int | str) -> None:
        """Replaces a word x of the state by `x & keep | bits`."""
        text = self._word(state, word) if keep else "0"
        if keep and keep != _WORD:
            text = self.let(f"and i64 {text}, {keep}")
        if bits:
            text = self.let(f"or i64 {text}, {bits}")
        self.store(state, word, text)
        self._words[state, word] = text

    def _shift(self, instruction: str, text: str, count: Value) -> str:
        return text if count == ZERO else self.let(f"{instruction} i64 {text}, {count.text}")

    def get(self, state: str, offset: Value, width: int) -> str:
        """The bits of a field."""
        word, mask = offset.low >> 6, (1 << width) - 1
        if offset.high + width - 1 >> 6 == word:
            shift = self.compute("-", offset, constant(64 * word))
            bits = self._shift("lshr", self._word(state, word), shift)
        elif offset.known:
            low = self._shift("lshr", self._word(state, word), constant(offset.low & 63))
            high = self._shift("shl", self._word(state, word + 1), constant(-offset.low & 63))
            bits = self.let(f"or i64 {low}, {high}")
        else:
            return self.call("get", state, offset, width)
        return self.let(f"and i64 {bits}, {mask}")

    def matches(self, state: str, mask: int, bits: int) -> str:
        """Whether `state & mask` is `bits`."""
        condition = "true"
        while mask:
            word = (mask & -mask).bit_length() - 1 >> 6
            kept = self.let(f"and i64 {self._word(state, word)}, {mask >> 64 * word & _WORD}")
            equal = self.let(f"icmp eq i64 {kept}, {bits >> 64 * word & _WORD}")
            condition = self.both(condition, equal)
            mask &= ~(_WORD << 64 * word)
        return condition

    def put(self, state: str, offset: Value, width: int, bits: Value) -> None:
        word, mask = offset.low >> 6, (1 << width) - 1
        if offset.known:
            shift = offset.low & 63
            low = bits.low << shift & _WORD if bits.known else None
            raised = self._shift("shl", bits.text, constant(shift)) if low is None else low
            self.set_word(state, word, ~(mask << shift) & _WORD, raised)
            if shift + width > 64:
                rest = constant(64 - shift)
                high = bits.low >> rest.low if bits.known else self._shift("lshr", bits.text, rest)
                self.set_word(state, word + 1, ~(mask >> rest.low) & _WORD, high)
        elif offset.high + width - 1 >> 6 == word:
            count = self.compute("-", offset, constant(64 * word))
            keep = self.let(f"xor i64 {self._shift('shl', str(mask), count)}, -1")
            self.set_word(state, word, keep, self._shift("shl", bits.text, count))
        else:
            self.perform("put", state, offset, width, bits)
