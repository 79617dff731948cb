from hypothesis import given
from hypothesis import strategies as st

from experiments.study.history import History


@given(st.integers(1, 7), st.data())
def test_a_history_is_indexed_as_a_list_is(length, data):
    whole = list(range(length))
    lazy = History(length, lambda first, stop: whole[first:stop])
    index = data.draw(st.slices(length + 2) | st.integers(-length, length - 1))
    assert (lazy[index], list(lazy)) == (whole[index], whole)
