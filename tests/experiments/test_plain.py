"""The JSON in which answers and plans are stored."""

import json

from hypothesis import example, given
from hypothesis import strategies as st

from experiments.core.plain import plain, to_json

LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters())
VALUES = st.recursive(LEAVES, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=8)


@given(VALUES)
@example({"half": "\ud83d", "nul": "\0", "far": [1e300, 5e-324, 10**40, float("nan")]})
@example(["\0", 1e300, 5e-324, 10**40, float("inf")])
def test_the_json_is_ascii_and_reads_back_as_the_value(value):
    text = to_json(value)
    assert text.isascii() and "\0" not in text
    assert json.loads(text) == plain(value)
