"""The pool on real Ray actors, with real signals."""

import math
import os
import sys
from collections import Counter

import psutil
import pytest

from cutstream_core.errors import SolverError
from cutstream_core.monitor import Interrupted, Monitor
from cutstream_workers import local_ray, payoff
from cutstream_workers.host import Batch, Host, Task
from cutstream_workers.pool import Pool
from tests.support import toys
from tests.support.programs import newsvendor
from tests.support.solving import path_of, solve
from tests.support.supply import supply_plan
from tests.support.toys import Mishap, Shortfall

PARTS = 16
pytestmark = pytest.mark.actors


@pytest.fixture(scope="module", autouse=True)
def private_ray():
    local_ray.start(2).result()
    from ray import cloudpickle

    cloudpickle.register_pickle_by_value(toys)
    yield
    local_ray.stop()


@pytest.fixture
def pool():
    with loaded_pool(2) as pool:
        yield pool


def loaded_pool(workers, **options):
    pool = Pool(workers, Monitor(time_limit=200), **{"patience": 120, **options})
    pool.load(Shortfall.random(0, parts=PARTS), PARTS)
    return pool


def owners(pool, question):
    answers = {parts.start: pid for parts, pid in pool.ask(question)}
    assert sorted(answers) == list(range(PARTS))
    return answers


def test_shards_stay_with_their_actors_and_a_slow_one_does_not_idle_the_other(pool):
    first = owners(pool, Mishap(pause=0.03))
    assert len(set(first.values()) - {os.getpid()}) == 2
    slow = owners(pool, Mishap(part=0, harm="dawdle", pause=0.03))
    assert Counter(slow.values())[slow[0]] < Counter(first.values())[first[0]] or slow[0] != first[0]
    assert sum(load.shards for load in pool.monitor.statistics.workers) == PARTS


def test_new_shards_are_shared_evenly_and_come_back_once_each_when_a_message_takes_too_long(pool):
    owners(pool, Mishap())
    pool.load(Shortfall.random(1, parts=PARTS), PARTS)
    assert sorted(Counter(owners(pool, Mishap()).values()).values()) == [PARTS // 2] * 2
    # The shards seem quick, so they share messages, which the actors then leave unfinished.
    assert sorted(parts.start for parts, _ in pool.ask(Mishap(pause=0.02))) == list(range(PARTS))


def test_an_actor_that_joins_later_gets_its_share_of_even_the_quickest_shards():
    with loaded_pool(1) as pool:
        (first,) = set(owners(pool, Mishap()).values())
        pool.hire(2)
        owners(pool, Mishap())
        assert Counter(owners(pool, Mishap()).values())[first] == PARTS // 2


def test_a_question_is_pickled_once_for_a_whole_round(pool):
    pickled = []

    class Counted:
        def __reduce__(self):
            pickled.append(self)
            return Mishap, ()

    owners(pool, Counted())
    assert len(pickled) == 1


def test_work_does_not_wait_for_more_actors_than_the_cluster_has_cpus():
    cpus = int(sys.modules["ray"].cluster_resources()["CPU"])
    with loaded_pool(cpus + 1, patience=math.inf) as pool:
        assert len(set(owners(pool, Mishap(pause=0.01)).values()) - {os.getpid()}) == cpus


def test_a_killed_actor_s_shards_are_answered_elsewhere(pool, tmp_path):
    answers = owners(pool, Mishap(5, "die", tmp_path / "victim"))
    assert answers[5] != int((tmp_path / "victim").read_text())
    assert pool.monitor.statistics.recoveries == 1


@pytest.mark.parametrize("workers", [1, 2])
def test_a_frozen_actor_is_overtaken_and_then_ended(workers, tmp_path):
    with loaded_pool(workers) as pool:
        owners(pool, Mishap())
        pool._crew.patience = 1.0
        owners(pool, Mishap(5, "freeze", tmp_path / "victim"))
        while not pool.monitor.statistics.recoveries:
            list(pool.ask(Mishap(pause=0.01)))
        victim = psutil.Process(int((tmp_path / "victim").read_text()))
        assert not psutil.wait_procs([victim], timeout=60)[1]


def test_an_oracle_s_exception_arrives_as_itself_and_a_shard_that_kills_every_actor_fails_the_job(pool):
    with pytest.raises(ValueError, match="own fault"):
        owners(pool, Mishap(3, "raise"))
    with pytest.raises(SolverError, match="died on the same shard"):
        owners(pool, Mishap(3, "die"))


def test_a_full_cluster_leaves_the_work_to_this_process(pool):
    owners(pool, Mishap())
    with loaded_pool(1, patience=0.5) as crowded_out:
        assert set(owners(crowded_out, Mishap()).values()) == {os.getpid()}


def test_auto_starts_in_this_process_and_moves_to_actors_once_they_repay(monkeypatch):
    with loaded_pool("auto", cpus=2) as pool:
        assert set(owners(pool, Mishap()).values()) == {os.getpid()}
        assert pool.monitor.statistics.actors == 0
        monkeypatch.setattr(payoff, "ACTOR_START", -1.0)
        while os.getpid() in {pid for _, pid in pool.ask(Mishap(pause=0.01))}:
            pass
        assert pool.monitor.statistics.actors


def test_actors_give_the_same_optimum_as_this_process():
    here, there = (solve(newsvendor(3, 7), workers=workers) for workers in (0, 2))
    assert there.objective == pytest.approx(here.objective, rel=1e-6)
    assert (here.statistics.actors, there.statistics.actors) == (0, 2)


def test_a_deterministic_pool_answers_in_order_and_moves_no_shard_from_a_slow_actor():
    with loaded_pool(2, is_deterministic=True) as pool:
        first = owners(pool, Mishap())
        slow = owners(pool, Mishap(part=0, harm="dawdle", pause=0.03))
    assert list(slow.items()) == sorted(first.items())


def test_a_deterministic_pool_that_had_to_begin_in_this_process_stays_there(pool):
    owners(pool, Mishap())
    with loaded_pool(1, patience=0.5, is_deterministic=True) as crowded_out:
        owners(crowded_out, Mishap())
        pool._crew.close()
        assert {pid for _ in range(4) for pid in owners(crowded_out, Mishap(pause=0.04)).values()} == {os.getpid()}


def test_a_deterministic_solve_on_actors_repeats():
    first, second = (solve(supply_plan(1, "continuous").problem(), workers=2, deterministic=True) for _ in range(2))
    assert first.statistics.actors == 2
    assert path_of(first) == path_of(second)


def test_a_batch_leaves_undone_what_has_not_started_in_time():
    works = [Task(abs, -number) for number in range(3)]
    assert [reply.answer for reply in Batch(works, math.inf)(Host()).answer] == [0, 1, 2]
    assert [reply.answer for reply in Batch(works, -1.0)(Host()).answer] == [0]


def test_the_shard_that_ended_a_round_goes_first_next_time_and_then_those_not_reached():
    with loaded_pool(0) as pool:
        for parts, _ in pool.ask(Mishap()):
            if parts.start == 2:
                break
        assert [parts.start for parts, _ in pool.ask(Mishap())] == [*range(2, PARTS), 0, 1]


def test_cheap_shards_are_merged_and_a_stop_interrupts():
    with loaded_pool("auto", cpus=1) as pool:
        counts = [len(list(pool.ask(lambda _: None))) for _ in range(40)]
        assert (counts[0], counts[-1]) == (PARTS, 1)
        pool.monitor.stop()
        with pytest.raises(Interrupted):
            list(pool.ask(Mishap()))
