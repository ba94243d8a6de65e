import gzip
import os

import pytest

from lazymc import inputs
from lazymc.errors import InputError
from lazymc.inputs import read_text, tidy


@pytest.fixture
def read(tmp_path):
    def read(data, **keywords):
        (tmp_path / "file").write_bytes(data)
        return read_text(tmp_path / "file", **keywords)

    return read


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends_give_the_same_text(read, encoding, newline):
    text = "init prêt\nprêt: € -> prêt\n"
    assert read(text.replace("\n", newline).encode(encoding)) == text


def test_a_stray_windows_byte_does_not_spoil_the_utf8_around_it(read):
    assert read("prêt ".encode() + "café".encode("cp1252")) == "prêt café"


def test_another_code_page_can_be_named(read, monkeypatch):
    monkeypatch.setenv("LAZYMC_ENCODING", "cp1251")
    assert read("готов".encode("cp1251")) == read("готов".encode()) == "готов"
    monkeypatch.setenv("LAZYMC_ENCODING", "cp-none")
    with pytest.raises(InputError, match="names no encoding"):
        read(b"\xff")


@pytest.mark.parametrize(
    ("pasted", "plain"),
    [
        ("a → b", "a -> b"),
        ("a –> b", "a -> b"),
        ("a \uf0e0 b", "a -> b"),
        ("x\xa0≤\u200b 1", "x <= 1"),
        ("printf(“a → b”)", 'printf("a → b")'),
        ('printf("“a” – b")', 'printf("“a” – b")'),
        ("c = ‘a’", "c = 'a'"),
        ("n–; m = m – 1", "n--; m = m - 1"),
        ("a[i]—\n", "a[i]--\n"),
        ("for (i : 1 … 3)", "for (i : 1 .. 3)"),
    ],
)
def test_typography_is_undone_outside_strings(pasted, plain):
    assert tidy(pasted) == plain


def test_verbatim_text_keeps_its_signs(read):
    assert read("a → b\r\n".encode(), verbatim=True) == "a → b\n"


@pytest.mark.parametrize(
    "data",
    [gzip.compress(b"init a\n" * 99, mtime=0), bytes(64), b"\xff\xfea\x00b", b"init a\0" * 9],
)
def test_binary_and_damaged_files_are_refused(read, data):
    with pytest.raises(InputError, match=r"not a text file|damaged"):
        read(data)


def test_an_endless_device_is_refused():
    with pytest.raises(InputError, match="not a text file"):
        read_text("/dev/zero")


def test_a_file_past_the_size_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(inputs, "MAX_BYTES", 2 << 20)
    assert len(read(b"#" * (2 << 20))) == 2 << 20
    with pytest.raises(InputError, match="larger than the limit of 2 MB"):
        read(b"#" * ((2 << 20) + 1))


def test_a_pipe_can_be_read():
    source, sink = os.pipe()
    os.write(sink, b"init a\r\n")
    os.close(sink)
    assert read_text(f"/dev/fd/{source}") == "init a\n"
    os.close(source)


def test_a_missing_file_suggests_its_neighbour(tmp_path):
    (tmp_path / "mutex.pml").touch()
    with pytest.raises(InputError, match=r"did you mean 'mutex\.pml'"):
        read_text(tmp_path / "mutx.pml")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
