import io
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from cutstream_core.monitor import Monitor
from cutstream_core.settings import Settings
from cutstream_services import checkpoints
from cutstream_services.checkpoints import decode, encode
from cutstream_services.solver import PoolSolver
from cutstream_workers.pool import Pool
from tests.support.small_models import in_units
from tests.support.supply import supply_plan

SETTINGS = Settings(workers=0, gap=1e-7, method="iterative")
every_kind = pytest.mark.parametrize("kind", ["continuous", "integer first stage"])


def solved(plan, warm_start=None):
    """Return the outcome, the number of rounds and every checkpoint on the way, that of the end included."""
    saved = []
    monitor = Monitor(saver=saved.append, save_interval=0.0)
    with Pool(0, monitor) as pool:
        outcome = PoolSolver(SETTINGS, monitor, pool).solve(plan.problem(), warm_start)
    assert (outcome.status, monitor.warnings) == ("optimal", [])
    return outcome, monitor.statistics.rounds, [*saved, outcome.warm_start]


def in_format_1(warm_start):
    arrays = dict(np.load(io.BytesIO(encode(warm_start, "ours"))))
    del arrays["header"], arrays["ceiling"]
    header = json.dumps({"format": 1, "fingerprint": "ours", "checksum": checkpoints._checksum(arrays)})
    np.savez(archive := io.BytesIO(), header=np.array(header), **arrays)
    return archive.getvalue()


@every_kind
def test_a_checkpoint_of_format_1_loads_and_spares_rounds(kind):
    plan = supply_plan(2, kind).changed(lambda model: in_units(model, 1e6, 1e6))
    _, rounds, saved = solved(plan)
    warm_start = decode(in_format_1(saved[-1]), "ours")
    assert (warm_start.ceiling, len(warm_start.cuts)) == (math.inf, len(saved[-1].cuts))
    outcome, fewer, _ = solved(plan, warm_start)
    assert outcome.objective == pytest.approx(supply_plan(2, kind).optimum())
    assert fewer < rounds


@pytest.mark.parametrize(
    ("kind", "most_bought"), [("integer first stage", np.inf), ("continuous", 1.0)], ids=["avoided", "paid"]
)
def test_a_checkpoint_from_under_any_ceiling_resumes_to_the_same_optimum(kind, most_bought):
    plan = supply_plan(3, kind, penalty=1e12, most_bought=most_bought)
    whole, rounds, saved = solved(plan)
    last_of_each = {warm_start.ceiling: warm_start for warm_start in saved}
    assert min(last_of_each) < math.inf
    assert (len(last_of_each) > 1) == (most_bought == 1)
    for warm_start in (saved[0], *last_of_each.values()):
        restored = decode(encode(warm_start, "ours"), "ours")
        outcome, fewer, later = solved(plan, restored)
        assert [outcome.objective, outcome.bound] == pytest.approx([whole.objective] * 2)
        assert later[0].ceiling >= restored.ceiling == warm_start.ceiling
    assert fewer < rounds


@every_kind
def test_cuts_from_under_an_unknown_ceiling_are_not_used(kind):
    plan = supply_plan(3, kind, penalty=1e12)
    whole, _, saved = solved(plan)
    cuts = replace(saved[-1].cuts, constants=saved[-1].cuts.constants + 1e3)
    outcome = solved(plan, replace(saved[-1], cuts=cuts, bound=1e3 + whole.bound, ceiling=12345.0))[0]
    assert outcome.objective == pytest.approx(whole.objective)
