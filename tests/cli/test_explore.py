from tests.cli.command import run, saved


def test_only_reachable_states_are_counted(tmp_path):
    path = saved(tmp_path, "m", "init a\na: -> a b\nb: ->\nlost: -> a")
    data = run("explore", path, "--json").json()
    assert (data["states"], data["deadlocks"], data["complete"]) == (2, 1, True)
    assert run("explore", path).out.startswith("2 states, ")


def test_a_count_that_was_cut_short_says_so(tmp_path):
    path = saved(tmp_path, "m", "init a\na: -> b\nb: -> c\nc: -> d\nd: ->")
    done = run("explore", path, "--max-states", 2, "--json")
    assert (done.status, done.json()["complete"]) == (3, False)
    assert run("explore", path, "--max-states", 2).out.startswith("unknown: ")
