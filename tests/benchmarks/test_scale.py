"""The scale model."""

from dataclasses import asdict, astuple

import pytest

from benchmarks.scale import Costs, Load, forecast

FREE = Costs(0, 0, 0, 0)
COSTS = Costs(round_trip=2e-3, message=1e-3, shard=1e-4, byte=1e-8)


def test_without_costs_the_model_is_amdahl_s_law_until_the_parts_run_out():
    load = Load(parts=256, master_seconds=1, worker_seconds=2560, question_bytes=1e3, reply_bytes=1e6)
    assert [forecast(load, FREE, cores).seconds for cores in (1, 16, 64, 1000)] == pytest.approx([2561, 161, 41, 11])


def test_cores_beyond_the_useful_ones_neither_help_nor_harm():
    load = Load(parts=10**6, master_seconds=0.01, worker_seconds=2, question_bytes=1e3, reply_bytes=1e6)
    few, enough, many = (forecast(load, COSTS, cores) for cores in (8, 64, 1000))
    assert (few.bottleneck, many.bottleneck) == ("oracles", "messages")
    assert many.seconds == enough.seconds < few.seconds


def test_calibration_finds_the_costs_that_made_its_rounds():
    def timed(messages, shards, size=0):
        seconds = COSTS.round_trip + (messages - 1) * COSTS.message + (shards - 1) * COSTS.shard + size * COSTS.byte
        return {"seconds": seconds, "load": asdict(Load(shards, 0, 0, 0, size))}

    rounds = {"lone": timed(1, 1), "one each": timed(8, 8), "several each": timed(8, 32), "long": timed(8, 32, 1e6)}
    assert astuple(Costs.of(rounds)) == pytest.approx(astuple(COSTS))
