import os
import stat

import pytest

from lazymc.errors import InputError
from lazymc.outputs import check_writable, printable, write_whole


def test_an_interrupted_write_leaves_the_old_file_and_no_draft(tmp_path):
    def pieces():
        yield "new" * 10_000
        raise KeyboardInterrupt

    path = tmp_path / "out"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_whole(path, pieces())
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_link_stays_a_link_and_a_mode_stays(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to("target")
    write_whole(link, "né")
    assert link.is_symlink()
    assert target.read_bytes() == "né".encode()
    assert stat.S_IMODE(target.stat().st_mode) == 0o640


def test_a_named_pipe_is_written_in_place(tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    write_whole(path, "through")
    assert os.read(reader, 99) == b"through"
    assert path.is_fifo()
    os.close(reader)


@pytest.mark.parametrize("path", ["-", "/dev/stdout"])
def test_standard_output_keeps_what_it_already_holds(capfd, path):
    print("first")
    write_whole(path, "second\n")
    assert capfd.readouterr().out == "first\nsecond\n"


@pytest.mark.parametrize(("name", "remedy"), [("no/file", "create its folder"), ("", "inside it")])
def test_a_hopeless_path_is_refused_beforehand(tmp_path, name, remedy):
    with pytest.raises(InputError, match=remedy):
        check_writable(tmp_path / name)


def test_control_characters_are_spelled_out():
    assert printable("é\x1b[2J\r\u202e\tx") == "é\\x1b[2J\\r\\u202e x"
