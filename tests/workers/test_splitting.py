import pytest
from hypothesis import given
from hypothesis import strategies as st

from cutstream_workers.splitting import MESSAGE_SECONDS, Splitting, useful_actors

SPLITTINGS = st.builds(Splitting, st.integers(1, 10**6), st.integers(1, 1000), st.booleans())
SECONDS = st.floats(0, 1e4)


@pytest.mark.parametrize("work", [0.01, 0.3, 20, 500])
def test_the_useful_actors_make_a_round_shortest(work):
    best = min(range(1, 2000), key=lambda actors: work / actors + MESSAGE_SECONDS * actors / 2)
    assert useful_actors(work) - best in (0, 1)


def test_short_rounds_leave_most_of_a_large_crew_standing_by_until_they_grow():
    splitting = Splitting(10**6, 1000, remote=True)
    assert (count := splitting.revised(splitting.finest, 0.1)) == useful_actors(0.1)
    assert splitting.revised(count, 0.2) == count
    assert splitting.revised(count, 10**4) == splitting.finest


def test_two_actors_both_work_however_short_a_round_is():
    assert Splitting(100, 2, remote=True).revised(1, 0.0) == 2


def test_a_round_too_short_for_all_threads_still_goes_to_some():
    splitting = Splitting(1000, 16, remote=False)
    assert splitting.revised(splitting.finest, 7.5 * splitting.shortest_call) == 7


@given(SPLITTINGS, SECONDS)
def test_a_revised_split_has_no_empty_shard_and_stays(splitting, seconds):
    count = splitting.revised(splitting.finest, seconds)
    assert 1 <= count <= splitting.parts
    assert splitting.revised(count, seconds) == count
