import numpy as np
import pytest

from cutstream_core.errors import NumericalError
from cutstream_core.lp import highs as adapter
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.lp.ladder import LP_RUNGS, MIP_RUNGS, iteration_budget
from tests.support.small_models import depots, enumerated_optimum, model_of

LADDERS = [pytest.param(depots(0).relaxed(), LP_RUNGS, id="lp"), pytest.param(depots(0), MIP_RUNGS, id="mip")]


def dense_lp():
    random = np.random.default_rng(0)
    return model_of(-random.uniform(1, 2, 120), random.uniform(0, 1, (80, 120)), row_upper=random.uniform(9, 10, 80))


def options(highs, names):
    return {name: highs._highs.getOptionValue(name)[1] for name in names}


@pytest.mark.parametrize(("model", "rungs"), LADDERS)
def test_every_rung_solves_the_model_under_its_own_options_and_puts_the_usual_ones_back(model, rungs):
    highs, optimum, names = Highs(model, mip_rel_gap=0.0), enumerated_optimum(model), set().union(*rungs)
    usual, seen = options(highs, names), []

    def is_last(verdict):
        assert (verdict, highs.objective) == (Verdict.OPTIMAL, pytest.approx(optimum))
        seen.append(options(highs, names))
        return len(seen) > len(rungs)

    assert highs.solve(is_sound=is_last) is Verdict.OPTIMAL
    assert seen == [usual | rung for rung in ({}, *rungs)]
    assert options(highs, names) == usual


@pytest.mark.parametrize(("model", "rungs"), LADDERS)
def test_the_top_of_the_ladder_is_an_error_that_holds_the_model_as_last_changed(model, rungs):
    highs, verdicts = Highs(model), []
    highs.set_costs([0], np.array([123.0]))
    with pytest.raises(NumericalError, match="no sound answer") as failure:
        highs.solve(is_sound=verdicts.append)
    kept = failure.value.model
    assert len(verdicts) == 1 + len(rungs)
    assert (kept.cost.tolist(), kept.integer.tolist()) == ([123, *model.cost[1:]], model.integer.tolist())
    assert np.array_equal(kept.matrix.toarray(), model.matrix.toarray())


def test_an_lp_that_runs_out_of_iterations_climbs_the_ladder_and_is_still_solved(monkeypatch):
    plain, short, algorithms = Highs(dense_lp()), Highs(dense_lp()), []
    plain.solve()
    # The interior-point method needs fewer iterations than this, and every simplex method more.
    monkeypatch.setattr(adapter, "iteration_budget", lambda *_: 30)
    verdict = short.solve(is_sound=lambda _: not algorithms.append(options(short, ["solver"])))
    assert (verdict, short.objective) == (Verdict.OPTIMAL, pytest.approx(plain.objective))
    assert algorithms == [{"solver": "ipm"}]


def test_an_lp_that_runs_out_on_every_rung_is_an_error_and_not_a_verdict(monkeypatch):
    monkeypatch.setattr(adapter, "iteration_budget", lambda *_: 1)
    with pytest.raises(NumericalError, match="Iteration limit"):
        Highs(dense_lp()).solve()


def test_the_budget_grows_with_the_model_and_fits_the_option():
    assert 3 * 1000 < iteration_budget(1000, 10) < iteration_budget(10**9, 10**9) < 2**31
