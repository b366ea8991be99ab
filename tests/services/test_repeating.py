"""The same job takes the same path, whatever the clock says."""

import random
import time

import pytest

from cutstream_core.monitor import Monitor
from cutstream_services.examples import example_files
from cutstream_services.inputs import open_job
from cutstream_services.run import run_job
from tests.support.solving import path_of

SAMPLES = {"power-plants": 300, "warehouses": 20, "coffee-shelf": 300, "parcel-hubs": 5, "ambulances": 200}


def solve(example, **settings):
    settings |= {"samples": SAMPLES[example], "replications": None, "time_limit": None}
    changes = {f"settings.{name}": value for name, value in settings.items()}
    return run_job(*open_job([example_files()[example]], changes), Monitor())


@pytest.mark.parametrize("settings", [{"workers": 0}, {"workers": "auto", "deterministic": True}], ids=str)
@pytest.mark.parametrize("example", SAMPLES)
def test_a_machine_that_is_busy_by_fits_and_starts_changes_nothing(example, settings, monkeypatch):
    calm = solve(example, method="benders", **settings)
    clock, luck, delays = time.perf_counter, random.Random(0), [0.0]

    def erratic():
        delays[0] += luck.choice([0, 0, 0, 0.001, 0.3])
        return clock() + delays[0]

    monkeypatch.setattr(time, "perf_counter", erratic)
    assert calm.statistics.rounds > 3
    assert path_of(solve(example, method="benders", **settings)) == path_of(calm)
