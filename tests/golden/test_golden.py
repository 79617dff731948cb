"""Every design, response and method still plans, scores and names things as golden.json recorded.

A difference here can change the trials, the data or the version of a study that is already running.
"""

import json

import pytest

from tests.golden.cases import CASES
from tests.golden.recording import GOLDEN, hashes, record, rounded

RECORDED = json.loads(GOLDEN.read_bytes())


@pytest.mark.parametrize("name", CASES)
def test_a_study_does_what_was_recorded(name):
    was, now = RECORDED.get(name, {}), hashes(record(CASES[name]))
    changed = " ".join(part for part in was | now if was.get(part) != now.get(part))
    if changed:
        pytest.fail(
            f"{changed} changed. Compare `python -m tests.golden show {name} {changed}` before and after "
            f"your change. If it is meant, run `python -m tests.golden write {name}`.",
            pytrace=False,
        )


def test_only_the_last_digits_are_rounded_away():
    assert (
        rounded('[0.30000000000000004,-1.2e-17,1.9999999999,"1234.56789012"]') == '[0.3,0.0,2.0,"1234.568"]'
    )
    assert rounded(kept := '[1,1.0,"1.10",0.123456,"3e-12ab"]') == kept
