"""Reads input files, normalising their encoding, line ends and typographic characters."""

from __future__ import annotations

import codecs
import os
import re
import sys
from typing import BinaryIO

from lazymc.errors import InputError, Place, did_you_mean

MAX_BYTES = 512 << 20
_CHUNK = 1 << 20

# UTF-32 comes first: its little-endian byte order mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A byte that is not UTF-8 stands for its Windows-1252 character, or else its Latin-1 one.
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_SPELLINGS = {
    "->": "→⟶➔➜➝➞⇾\uf0e0\uf0ae",  # The last two are PowerPoint's, from Wingdings and Symbol.
    "<->": "↔⟷",
    "<=": "≤",
    ">=": "≥",
    "!=": "≠",
    "-": "‐‑‒–—−",
    "'": "‘’‚′",
    '"': "“”„″",
    ",": "，",
    ":": "：",
    ";": "；",
    "..": "…",
    " ": "\xa0\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u3000",
    "\n": "\u2028\u2029",
    "": "\xad\u200b\u200e\u200f\u2060\ufeff",
}
_PLAIN = {sign: plain for plain, signs in _SPELLINGS.items() for sign in signs}
_TYPOGRAPHY = (
    r'"(?:[^"\\\n]|\\.)*+"?'
    r'|[“”„](?P<quoted>(?:[^"“”„\\\n]|\\.)*+)["“”]'
    # A dash that ends a statement, or opens a marker of HOA, was two hyphens.
    r"|(?P<hyphens>(?<=[\w\]])[–—](?=[ \t]*+(?:[;}\n]|\Z))|[–—](?=BODY|END)|(?<=BODY)[–—])"
    f"|[{''.join(_PLAIN)}]"
)


def read_text(path: str | os.PathLike[str], *, verbatim: bool = False) -> str:
    """The text of a file, or of standard input for "-", with every line end as "\\n".

    Typographic signs are made plain (see `tidy`) unless `verbatim`, which suits data formats.
    """
    path = os.fspath(path)
    place = Place(file_name(path))
    try:
        if path != "-":
            with open(path, "rb") as stream:
                text = _decode(stream, place)
        elif sys.stdin is None:
            raise InputError("standard input is closed")
        else:
            text = _decode(sys.stdin.buffer, place)
    except FileNotFoundError:
        raise InputError("no such file", place, _nearest_file(path)) from None
    except IsADirectoryError:
        raise InputError("this is a folder", place, "name a file inside it") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read: {getattr(error, 'strerror', error)}", place) from None
    # Twice-converted files end their lines in CR CR LF, and DOS files end in Ctrl-Z.
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text if verbatim else tidy(text)


def file_name(path: str | os.PathLike[str]) -> str:
    """What messages call the file."""
    return "<stdin>" if path == "-" else os.fspath(path) or "''"


def python_name(path: str) -> tuple[str, str] | None:
    """The file and the name in `file.py:Name`, unless a file is called just that."""
    found = re.fullmatch(r"(.*\.py):([\w.]+)", path, re.DOTALL)
    return (found[1], found[2]) if found and not os.path.exists(path) else None


def is_xml(text: str) -> bool:
    """Unlike `<> p`, and unlike `<a>: p -> <b>` in Kripke text."""
    return bool(re.match(r"\s*+<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?(?:pnml|property-set)[\s/>])", text))


def tidy(text: str) -> str:
    """Turns typographic arrows, dashes, quotes and spaces into ASCII, except inside strings."""
    return text if text.isascii() else re.sub(_TYPOGRAPHY, _plain, text)


def _plain(match: re.Match[str]) -> str:
    if match["quoted"] is not None:
        return f'"{match["quoted"]}"'
    return "--" if match["hyphens"] else _PLAIN.get(match[0], match[0])


def _decode(stream: BinaryIO, place: Place) -> str:
    data = bytearray(stream.read(_CHUNK))
    wide = _wide_encoding(data, place)
    too_large = stream.seekable() and stream.tell() < MAX_BYTES < _size(stream)
    # A short read is the end: reading on would make a terminal wait for a second Ctrl-D.
    while not too_large and len(data) % _CHUNK == 0 and (chunk := stream.read(_CHUNK)):
        data += chunk
        too_large = len(data) > MAX_BYTES
    if too_large:
        raise InputError(f"the file is larger than the limit of {MAX_BYTES >> 20} MB", place)
    try:
        text = data.decode(wide) if wide else _decode_8_bit(data)
    except UnicodeError as error:
        raise InputError(f"the text is damaged: {error}", place, "save it as UTF-8") from None
    if "\0" in text:
        raise _not_text(place)
    return text


def _size(stream: BinaryIO) -> int:
    here = stream.tell()
    size = stream.seek(0, os.SEEK_END)
    stream.seek(here)
    return size


def _wide_encoding(head: bytearray, place: Place) -> str:
    """The UTF-16 or UTF-32 encoding that a file's start shows, or ""."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if not even + odd:
        return ""
    # Without a byte order mark, UTF-16 shows in the zero high bytes of its ASCII characters.
    if max(even, odd) < max(len(head) // 8, 8 * min(even, odd)):
        raise _not_text(place)
    return "utf-16-le" if odd > even else "utf-16-be"


def _decode_8_bit(data: bytearray) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        code_page = os.environ.get("LAZYMC_ENCODING")
    if not code_page:
        return data.decode(errors="surrogateescape").translate(_WESTERN)
    try:
        return data.decode(code_page)
    except LookupError:
        raise InputError(
            f"LAZYMC_ENCODING names no encoding: '{code_page}'", remedy="try a name like cp1251"
        ) from None


def _not_text(place: Place) -> InputError:
    return InputError("this is not a text file", place, "unpack it, or save it as plain text")


def _nearest_file(path: str) -> str:
    folder, name = os.path.split(path)
    try:
        return did_you_mean(name, os.listdir(folder or ".")[:2000])
    except OSError:
        return f"there is no folder '{folder}'"


def parse_json(text: str, file: str, remedy: str) -> object:
    """Raises `InputError`, with `remedy`, for text that is not JSON."""
    import json

    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        place = Place.at(text, error.pos, file=file)
        raise InputError(f"this is not JSON: {error.msg}", place, remedy) from None
    except (RecursionError, ValueError):
        raise InputError("this JSON is too deep or too large", Place(file), remedy) from None
