import pytest

from lazymc.batch.jobs import read_jobs
from lazymc.errors import InputError
from tests.cli.command import saved


def jobs(folder, text):
    return read_jobs(str(saved(folder, "jobs.toml", text)))


def test_a_job_is_models_times_macros_times_properties(tmp_path):
    for name in ("a.pml", "b.pml"):
        saved(tmp_path, name, "")
    found = jobs(
        tmp_path,
        """
        timeout = "2m"
        defines = { LOSSY = [false, true], N = 9 }
        [[job]]
        models = "*.pml"
        defines = { N = 2 }
        max-states = 1e6
        expect = "holds"
        property = "deadlock"
        formulas = [{ formula = "G p", expect = "violated" }]
        """,
    )
    assert [(j.task.model, j.task.defines, j.task.asked, j.expect) for j in found] == [
        (model, defines, *asked)
        for model in ("a.pml", "b.pml")
        for defines in ({"N": "2"}, {"LOSSY": "1", "N": "2"})
        for asked in (("deadlock", "holds"), ("G p", "violated"))
    ]
    assert found[0].task.options == {"timeout": 120, "max_states": 10**6}
    assert len({job.task.key for job in found}) == 8


def test_included_files_travel_even_through_macros_and_cycles(tmp_path):
    saved(tmp_path, "m/m.pml", '#define NAME "b.h"\n#include "../lib/a.h"\n#include CHOSEN\n')
    saved(tmp_path, "lib/a.h", "#include NAME\n")
    saved(tmp_path, "lib/b.h", '#if 0\n#include "a.h"\n#include "missing.h"\n#endif')
    saved(tmp_path, "m/c.h", "")
    saved(tmp_path, "m/unused.h", "")
    (job,) = jobs(tmp_path, """[[job]]\nmodel = "m/m.pml"\ndefines = { CHOSEN = '"c.h"' }""")
    assert set(job.task.files) == {"m/m.pml", "lib/a.h", "lib/b.h", "m/c.h"}


def test_a_check_gets_only_the_files_that_are_opened_under_its_macros(tmp_path):
    text = '#define NOTE "notes.txt"\n#define STR(x) #x\n#ifdef A\n#include STR(a.h)\n#endif'
    for name in ("m.pml", "notes.txt", "a.h"):
        saved(tmp_path, name, text if name == "m.pml" else "")
    found = jobs(tmp_path, '[[job]]\nmodel = "m.pml"\ndefines = { A = [true, false] }')
    assert [set(job.task.files) for job in found] == [{"m.pml", "a.h"}, {"m.pml"}]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("formula = ", "not TOML"),
        ('formuals = ["p"]', "did you mean 'formulas'"),
        ("formulas = []", "is empty"),
        ("formulas = [3]", "write a string"),
        ('formula = { formula = "p", expcet = "holds" }', "write a string"),
        ('expect = "true"', '"holds" or "violated"'),
        ('prune = "no"', "true or false"),
        ('fair = "very"', "choose from weak, strong"),
        ("timeout = -1", "timeout: '-1' is not a time"),
        ("defines = { N = 1.5 }", "cannot define 'N'"),
        ("defines = [1]", "must be a table"),
        ('models = ["m"]', "given twice"),
        ("[[job]]", "job 2: no model"),
        ('[[job]]\nmodel = "*.none"', "no file matches"),
        ('[[job]]\nmodel = "n"', "no such file"),
        ('[[job]]\nmodel = "absolute"', "a batch cannot copy"),
        ('[[job]]\nmodel = "climbing"', "a batch cannot copy"),
        (f"defines = {{ A = {list(range(400))}, B = {list(range(400))} }}", "at most 100,000"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named_before_anything_runs(tmp_path, line, words):
    saved(tmp_path, "m", "")
    saved(tmp_path, "absolute", '#include "/lib/a.h"')
    saved(tmp_path, "climbing", f'#include "{"../" * 50}lib/a.h"')
    with pytest.raises(InputError) as caught:
        jobs(tmp_path, f'[[job]]\nmodel = "m"\n{line}')
    assert words in str(caught.value)
