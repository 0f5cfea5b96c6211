"""However a record spells its times, it is read rightly or questioned."""

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.tables.records import ENCODINGS, SEPARATORS, outcome, record

SEEDS = st.integers(0, 10**6)


@settings(max_examples=400)
@given(SEEDS)
def test_a_record_never_gives_another_value(seed):
    assert outcome(record(seed)) != "wrong"


def test_most_records_are_read_without_a_question():
    assert [outcome(record(seed)) for seed in range(300)].count("right") > 240


@settings(max_examples=150)
@given(
    SEEDS,
    st.sampled_from(SEPARATORS),
    st.sampled_from(ENCODINGS),
    st.sampled_from([str, str.upper, str.lower]),
)
def test_however_it_was_saved(seed, separator, encoding, case):
    written = record(seed)
    assert outcome(written, separator, encoding, case) == outcome(written)
