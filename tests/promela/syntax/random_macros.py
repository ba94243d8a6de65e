"""Random programs of macros and conditions, and what `gcc -E` makes of them."""

import re
import subprocess

OBJECTS = ["A", "B", "C", "AB"]
FUNCTIONS = {"F": 1, "G": 2, "H": 0, "FA": 1, "V": 1, "W": 2}
"""The number of parameters of each. The last parameter of V and W is variadic."""
NUMBERS = ["N", "M"]
MACROS = [*OBJECTS, *FUNCTIONS, *NUMBERS, "STR", "XSTR", "CAT", "PICK"]
PRELUDE = """\
#define STR(...) #__VA_ARGS__
#define XSTR(...) STR(__VA_ARGS__)
#define CAT(a, b) a ## b
#define PICK(c, a, b) ((c) ? (a) : (b))
"""
WORDS = ["x", "y", "1", "23", *OBJECTS, *FUNCTIONS]
SIGNS = [*"+-<>=!?:;&|[]", "->", "::", "==", '"s"', r'"a\n\" A"', "'c'", r"'\\'", "'\"'"]
BLANKS = ["", "", "", " ", " ", " ", " ", "  ", "/**/", " \\\n", "\\\n ", "/*\n*/"]
CONSTANTS = r"""0 0 1 1 2 3 7 63 64 010 0x1F 0b101 0u 1U 2ul 5L 3LL 4294967296 9007199254740993
9223372036854775807 0x8000000000000000 18446744073709551615u 'a' '\n' '\0' '\377' '\x41' '\''
'ab' undefined linux __STDC__ __STDC_VERSION__""".split()  # noqa: SIM905
OPERATORS = "+ - * / % << >> < > <= >= == != & ^ | && ||".split()  # noqa: SIM905


class Generator:
    def __init__(self, random):
        self.random, self.choice = random, random.choice

    def chance(self, probability):
        return self.random.random() < probability

    def program(self):
        numbers = [f"#define {name} {self.expression(2, [])}" for name in NUMBERS]
        definitions = [self.definition(name) for name in [*OBJECTS, *FUNCTIONS] if self.chance(0.8)]
        return PRELUDE + "\n".join([*numbers, *definitions, *self.lines(2, 6)]) + "\n"

    def lines(self, depth, count):
        for _ in range(count):
            roll = self.random.random()
            if roll < 0.1:
                yield self.definition(self.choice([*OBJECTS, *FUNCTIONS]))
            elif roll < 0.15:
                yield f"# undef {self.choice([*OBJECTS, *FUNCTIONS, *NUMBERS])}"
            elif roll < 0.4 and depth:
                yield from self.section(depth - 1)
            elif roll < 0.5:
                # A condition shows only one bit of its value, so this asks about several.
                value = self.expression(3, NUMBERS)
                for test in ("< 0", "& 1", "& 6", ">> 32", "% 5 > 1"):
                    yield f"#if ({value}) {test}\nyes\n#else\nno\n#endif"
            else:
                yield self.text(3, [], [*BLANKS, "\n", " // A\n"])

    def section(self, depth):
        for prefix in ["", *["el"] * self.random.randrange(3)]:
            if self.chance(0.75):
                yield f"#{prefix}if {self.expression(3, NUMBERS)}"
            else:
                yield f"#{prefix}{self.choice(['ifdef', 'ifndef'])} {self.choice(MACROS)}"
            yield from self.lines(depth, 2)
        if self.chance(0.6):
            yield "#else"
            yield from self.lines(depth, 2)
        yield "#endif"

    def definition(self, name):
        if name in OBJECTS:
            return f"#define {name} {self.text(2, [], BLANKS)}"
        parameters = ["p", "q"][: FUNCTIONS[name]]
        listed, ending = ", ".join(parameters), ""
        if name in "VW":
            listed += "..."
            if self.chance(0.6):
                listed, parameters[-1] = listed.replace(f"{parameters[-1]}.", "."), "__VA_ARGS__"
            if self.chance(0.5):
                ending = f" {self.choice(['x', 'V', 'W'])}(0 , ## {parameters[-1]})"
        return f"#define {name}({listed}) {self.text(2, parameters, BLANKS)}{ending}"

    def text(self, depth, parameters, blanks):
        text = ""
        for _ in range(self.random.randrange(5 if depth > 1 else 3)):
            item, blank = self.item(depth, parameters, blanks), self.choice(blanks)
            touching = text[-1:].isalnum() or text.endswith("_")
            text += (blank or " " * (touching and item[0] not in "+-<>=!?:;&|[](")) + item
        return text

    def item(self, depth, parameters, blanks):
        roll = self.random.random()
        if roll < 0.3 and depth:
            name = self.choice([*FUNCTIONS, "XSTR", "STR", *parameters[:1]])
            count = self.random.randint(1, 3) if name in "VW" else FUNCTIONS.get(name, 1)
            arguments = ",".join(self.text(depth - 1, parameters, blanks) for _ in range(count))
            return f"{name}{self.choice(blanks)}({arguments}{self.choice(blanks)})"
        if roll < 0.55 and parameters:
            one, other = self.choice(parameters), self.choice(parameters)
            pasted = [f"{one} ## {other}", f"{one}##A", f"F ## {one} ## {other}"]
            return self.choice([one] * 14 + [f"#{one}", f"# {one}", self.choice(pasted)])
        if roll < 0.58:
            pairs = ["A,B", "F,A", ",A", "F,", ",", "1,2", "-,>", "<,<", "x,1"]
            return f"CAT({self.choice(pairs)})"
        if roll < 0.61:
            return self.choice(["(x)", "(A)", "(1, B)", "()", "__LINE__"])
        if roll < 0.612:
            return self.choice(["F(", ")", ","])
        return self.choice(SIGNS if roll > 0.85 else WORDS if roll > 0.7 else WORDS[:8])

    def expression(self, depth, names):
        roll = self.random.random()
        if not depth or roll < 0.1:
            name = self.choice(MACROS)
            tests = [f"defined {name}", f"defined({name})"] if self.chance(0.3) else []
            return self.choice([*CONSTANTS, *names * 3, *tests * 5])
        a, b, c = (self.expression(depth - 1, names) for _ in range(3))
        if roll < 0.25:
            return f"{self.choice('+-~!-')} {a}"
        if roll < 0.4:
            return f"{a} ? {b} : {c}"
        if roll < 0.43:
            return f"({a}, {b})" if "defined" in a + b + c else f"PICK({a}, {b}, {c})"
        text = f"{a} {self.choice(OPERATORS)} {b}"
        return f"({text})" if self.chance(0.4) else text


def by_gcc(programs, folder):
    """What gcc prints for each program under SPIN's flags, or None where it reports an error."""
    whole = []
    for number, program in enumerate(programs):
        (folder / f"{number}.pml").write_text(program)
        whole += [f'#include "{number}.pml"', "@@", "#error @@"]
        whole += [f"#undef {name}" for name in MACROS]
    (folder / "all.pml").write_text("\n".join(whole) + "\n")
    command = ["gcc", "-std=gnu99", "-E", "-x", "c", "-w", "-fno-diagnostics-show-caret", "all.pml"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    *messages, _ = done.stderr.split("error: #error @@")
    *outputs, _ = re.sub(r"(?m)^# \d+ .*", "", done.stdout).split("@@")
    found = [None if "error" in said else out for out, said in zip(outputs, messages, strict=False)]
    if found and len(found) < len(programs):
        # Now and then gcc stops short of the end, and is started again on the rest.
        found += by_gcc(programs[len(found) :], folder)
    return found
