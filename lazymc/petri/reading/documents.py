"""XML as a tree with line numbers. It has no DTD and no entities, so nothing is fetched."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NoReturn
from xml.parsers import expat

from lazymc.errors import InputError, Place
from lazymc.petri.net import MOST_TOKENS

MOST_CHARACTERS = 200 << 20
MOST_DEPTH = 1000


class Element:
    __slots__ = ("attributes", "children", "file", "line", "pieces", "tag")

    def __init__(self, tag: str, attributes: dict[str, str], file: str, line: int) -> None:
        self.tag = tag
        self.attributes = attributes
        self.file = file
        self.line = line
        self.children: list[Element] = []
        self.pieces: list[str] = []

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def named(self, tag: str) -> Iterator[Element]:
        return (child for child in self.children if child.tag == tag)

    def only(self, tag: str | None = None) -> Element:
        """Its one child, or its one child with this tag."""
        found = list(self.named(tag)) if tag else self.children
        if len(found) != 1:
            self.fail(
                f"<{self.tag}> must have one <{tag}>"
                if tag
                else f"<{self.tag}> must have one element in it"
            )
        return found[0]

    def number(self, least: int) -> int:
        digits = self.text.removeprefix("+").removeprefix("-" * (least < 0))
        if self.children or not (digits.isascii() and digits.isdigit()):
            self.fail(f"'{self.text[:40]}' is not a whole number from {max(least, 0)} up")
        if len(digits) > 40 or not least <= int(self.text) <= MOST_TOKENS:
            self.fail(
                f"{self.text[:40]} is out of range", f"a number here is {max(least, 0)} to 2^62 - 1"
            )
        return int(self.text)

    def fail(self, cause: str, remedy: str = "") -> NoReturn:
        raise InputError(cause, Place(self.file, self.line), remedy)


def parse(text: str, file: str, ignored: Collection[str]) -> Element:
    """The root, with prefixes taken off the tags. Elements with an `ignored` tag are left out."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"an XML file may have at most {MOST_CHARACTERS >> 20} MB", Place(file))
    parser = expat.ParserCreate()
    parser.buffer_text = True
    top = Element("", {}, file, 0)
    path: list[Element | None] = [top]

    def refuse(cause: str, remedy: str = "") -> NoReturn:
        raise InputError(cause, Place(file, parser.CurrentLineNumber), remedy)

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(path) > MOST_DEPTH:
            refuse(f"the elements nest more than {MOST_DEPTH:,} deep")
        parent, tag, element = path[-1], tag.rpartition(":")[2], None
        if parent and tag not in ignored:
            element = Element(tag, attributes, file, parser.CurrentLineNumber)
            parent.children.append(element)
        path.append(element)

    def characters(data: str) -> None:
        if (element := path[-1]) and (element.pieces or not data.isspace()):
            element.pieces.append(data)

    def declaration(*_: object) -> None:
        refuse("XML with a DTD or entities is not read", "remove the <!DOCTYPE ...>")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: path.pop()
    parser.CharacterDataHandler = characters
    parser.StartDoctypeDeclHandler = declaration
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = f"this is not well-formed XML: {expat.ErrorString(error.code)}"
        lines = text.split("\n", error.lineno)[error.lineno - 1 : error.lineno]
        raise InputError(
            cause, Place(file, error.lineno, error.offset + 1, 1, "".join(lines))
        ) from None
    except UnicodeError:
        raise InputError("the text is damaged", Place(file), "save it as UTF-8") from None
    return top.children[0] if top.children else top
