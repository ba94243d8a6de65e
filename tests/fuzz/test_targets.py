import pytest

from tests.fuzz.targets import TARGETS, Target, feed, prepare


@pytest.fixture
def home(tmp_path):
    folder = tmp_path / "home"
    folder.mkdir()
    prepare(folder)
    return folder


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_accepts_its_seeds_and_refuses_rubbish(name, home):
    target = TARGETS[name]
    assert {feed(target, seed.encode(), home) for seed in target.seeds()} == {""}
    assert feed(target, b")( [ \xff", home)


@pytest.mark.parametrize("name", TARGETS)
def test_a_seed_cut_off_anywhere_gives_a_result_or_an_input_error(name, home):
    target = TARGETS[name]
    seed = target.seeds()[0].encode()
    refusals = [feed(target, seed[:end], home) for end in range(0, len(seed), 1 + len(seed) // 60)]
    assert any(refusals)


def test_any_other_exception_is_a_finding(home):
    with pytest.raises(ValueError, match="invalid literal"):
        feed(Target(int, list), b"", home)


@pytest.mark.parametrize("path", ["../outside.h", "{outside}", "link.h"])
def test_a_fuzzed_model_cannot_include_a_file_outside_its_folder(path, home):
    outside = home.parent / "outside.h"
    outside.write_text("byte x;\n")
    (home / "link.h").symlink_to(outside)
    (home / "inside.h").write_text("byte x;\n")
    model = '#include "{}"\ninit {{ x = 1 }}\n'
    assert not feed(TARGETS["promela"], model.format("inside.h").encode(), home)
    refusal = feed(TARGETS["promela"], model.format(path.format(outside=outside)).encode(), home)
    assert "outside the scratch folder" in refusal


def test_a_fuzzed_batch_cannot_list_files_outside_its_folder(home):
    (home.parent / "outside.txt").write_text("init s\ns: -> s\n")
    refusal = feed(TARGETS["batch"], b'[[job]]\nmodel = "../*.txt"\n', home)
    assert refusal
    assert "outside.txt" not in refusal
