import os

import pytest

import lazymc
from lazymc.errors import InputError
from lazymc.load import load
from tests.promela.programs import saved


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")


def verdict(path, **defines):
    return lazymc.check(path, lazymc.Named("assertions"), defines=defines).verdict


def refusal(path):
    with pytest.raises(InputError) as caught:
        lazymc.check(path, lazymc.Named("p"))
    return str(caught.value)


def test_a_model_may_be_only_an_include_of_a_macro(tmp_path):
    saved(tmp_path, "init { assert(false) }", "real.pml")
    assert verdict(saved(tmp_path, "#include MODEL\n"), MODEL='"real.pml"') == "violated"
    assert verdict(saved(tmp_path, "#define STR(x) #x\n#include STR(real.pml)")) == "violated"


def test_the_parent_of_a_linked_folder_is_the_parent_of_its_target(tmp_path):
    saved(tmp_path, '#include "../n.h"\ninit { assert(N == 1) }', "real/sub/model.pml")
    saved(tmp_path, "#define N 2", "real/n.h")
    saved(tmp_path, "#define N 1", "n.h")
    (tmp_path / "link").symlink_to("real/sub")
    assert verdict(tmp_path / "link/model.pml") == "violated"


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_pragma_once_knows_a_file_under_another_name(tmp_path, link):
    link(saved(tmp_path, "#pragma once\nx++;", "a.h"), tmp_path / "b.h")
    text = 'byte x; init {\n#include "a.h"\n#include "b.h"\nassert(x == 1) }'
    assert verdict(saved(tmp_path, text)) == "holds"


LEAKS = {
    "a line": ("root:hunter2:0", "{}"),
    "a name": ("hunter2", "init {{\n{}\n}}"),
    "a directive": ("#hunter2", "{}"),
    "#error": ("#error hunter2", "{}"),
    "a condition": ("#if hunter2 +\n#endif", "{}"),
    "an include": ('#include "hunter2"', "{}"),
    "a macro": ("#define KEY hunter2", "{}\ninit {{ KEY }}"),
    "a macro as an argument": ("#define KEY hunter2", "{}\n#define F(a) a\ninit {{ F(KEY) }}"),
    "a macro as a file": ('#define KEY "hunter2"', "{}\n#include KEY"),
    "a string": (
        "#define KEY hunter2",
        "{}\n#define S(a) #a\n#define T(a) S(a)\n#include T(x KEY)",
    ),
    "pasting": (
        "#define KEY hunter2",
        "{}\n#define P(a) x ## a\n#define Q(a) P(a)\ninit {{ Q(KEY) }}",
    ),
    "bad pasting": ("#define KEY hunter2", "{}\n#define P(a) + ## a\n#define Q(a) P(a)\nQ(KEY)"),
    "an inline's argument": ("hunter2", "inline f(a) {{ a++ }}\ninit {{ f(\n{}\n) }}"),
    "a formula": ("hunter2 hunter2", "init {{ skip }}\nltl p {{ true &&\n{}\n}}"),
    "a claim": ("hunter2", "init {{ skip }}\nnever p {{\n{}\n}}"),
}


@pytest.mark.parametrize("name", ["../secret", "link"])
@pytest.mark.parametrize(("secret", "text"), LEAKS.values(), ids=LEAKS)
def test_an_outside_file_is_quoted_only_from_a_folder_that_holds_it(tmp_path, secret, text, name):
    model = saved(tmp_path, text.format(f'#include "{name}"'), "models/model.pml")
    (tmp_path / "models/link").symlink_to(saved(tmp_path, secret, "secret"))
    assert "hunter2" not in refusal(model)
    os.chdir(tmp_path)
    assert "hunter2" in refusal(model)


def test_a_warning_from_an_outside_file_gives_only_its_place(tmp_path):
    secret = saved(tmp_path, "#warning hunter2", "secret")
    [note] = load(saved(tmp_path, '#include "../secret"\ninit { skip }', "models/m.pml")).notes
    assert note.startswith(f"{secret}:1: #warning")
    assert "hunter2" not in note


def test_no_name_is_suggested_from_an_outside_folder(tmp_path):
    saved(tmp_path, "", "hunter2")
    model = saved(tmp_path, '#include "../hunter"', "models/model.pml")
    assert "hunter2" not in refusal(model)
    os.chdir(tmp_path)
    assert "did you mean 'hunter2'?" in refusal(model)
