from tests.cli.command import run, saved


def batch(folder, model, *flags):
    jobs = saved(folder, "jobs.toml", f'[[job]]\nmodel = "{model}"\nproperty = "assertions"')
    return run("batch", jobs, *flags)


def test_a_change_to_a_file_included_through_a_macro_is_checked_again(tmp_path):
    saved(tmp_path, "m.pml", "#define STR(x) #x\n#include STR(n.h)\ninit { assert(N == 1) }")
    saved(tmp_path, "n.h", "#define N 1")
    assert batch(tmp_path, "m.pml").status == 0
    saved(tmp_path, "n.h", "#define N 2")
    assert batch(tmp_path, "m.pml").status == 1


def test_a_check_sees_links_as_they_are_beside_the_jobs(tmp_path):
    includes = ["../n.h", "empty/../once.h", "alias.h", "../../jobs/n.h", "../../jobs/link/once.h"]
    lines = "".join(f'#include "{name}"\n' for name in includes)
    saved(tmp_path, "real/sub/m.pml", lines + "init { assert(N == 2 && M == 1) }")
    saved(tmp_path, "real/n.h", "#define N 2")
    saved(tmp_path, "jobs/n.h", "#define M 1")
    saved(tmp_path, "real/sub/once.h", "#pragma once\nbyte x;")
    (tmp_path / "real/sub/alias.h").symlink_to("once.h")
    (tmp_path / "real/sub/empty").mkdir()
    (tmp_path / "jobs/link").symlink_to("../real/sub")
    assert batch(tmp_path / "jobs", "link/m.pml").status == 0
    saved(tmp_path, "real/n.h", "#define N 3")
    assert batch(tmp_path / "jobs", "link/m.pml").status == 1


def test_junit_does_not_quote_a_file_that_a_link_brings_in(tmp_path):
    saved(tmp_path, "jobs/m.pml", '#include "link.h"')
    (tmp_path / "jobs/link.h").symlink_to(saved(tmp_path, "secret", "root:hunter2:0"))
    done = batch(tmp_path / "jobs", "m.pml", "--junit", tmp_path / "out.xml")
    report = (tmp_path / "out.xml").read_text()
    assert "link.h:1" in report
    assert "hunter2" not in report + done.out + done.err
