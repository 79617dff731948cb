from hypothesis import given
from hypothesis import strategies as st

from experiments.study.prefetch import _Extended


@given(st.integers(0, 6), st.data())
def test_a_lazy_history_is_indexed_as_a_list_is(earlier, data):
    whole, lazy = list(range(earlier + 1)), _Extended(list(range(earlier)), earlier)
    index = data.draw(st.slices(earlier + 3) | st.integers(-earlier - 1, earlier))
    assert (lazy[index], list(lazy)) == (whole[index], whole)
