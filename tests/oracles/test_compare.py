import pytest

from lazymc.oracles.answers import Answer
from lazymc.oracles.compare import judge

ANSWERS = {
    "holds": Answer("", "holds", faults=False),
    "violated": Answer("", "violated", faults=False),
    "limit": Answer("", "unknown", "a limit"),
    "fault": Answer("", "unknown", "a fault", faults=True),
    "holds-beside-a-fault": Answer("", "holds", faults=True),
    "violated-beside-a-fault": Answer("", "violated", faults=True),
    "holds-with-no-word-on-faults": Answer("", "holds"),
}


@pytest.mark.parametrize(
    ("answers", "outcome"),
    [
        ("holds holds holds", "agree"),
        ("violated violated", "agree"),
        ("holds violated", "disagree"),
        ("violated holds", "disagree"),
        ("holds", "undecided"),
        ("holds holds limit", "undecided"),
        ("limit limit", "undecided"),
        ("limit holds", "undecided"),
        ("holds limit violated", "disagree"),
        ("fault fault", "agree"),
        ("fault holds-beside-a-fault", "agree"),
        ("fault violated-beside-a-fault", "disagree"),
        ("fault holds", "disagree"),
        ("fault holds-with-no-word-on-faults", "undecided"),
        ("holds fault", "disagree"),
    ],
)
def test_only_verdicts_can_agree(answers, outcome):
    assert judge([ANSWERS[name] for name in answers.split()]).outcome == outcome


def test_a_guide_may_hide_neither_a_fault_nor_a_violation():
    ours = Answer("", "holds", pruned_states=1)
    assert judge([ours, ANSWERS["fault"]]).outcome == "disagree"
    assert judge([ours, ANSWERS["violated"]]).outcome == "disagree"
