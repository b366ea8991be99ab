import pytest

from cutstream_core.monitor import Monitor
from cutstream_core.settings import Settings
from cutstream_problems.stochastic.two_stage.problem import TwoStageProblem
from cutstream_services.solver import PoolSolver
from cutstream_workers.pool import Pool
from cutstream_workers.splitting import Splitting
from tests.support.programs import newsvendor


@pytest.mark.parametrize("further_rounds", range(6))
def test_the_report_asks_the_oracles_of_the_last_round_which_may_remember_its_answers(further_rounds, monkeypatch):
    problem, monitor = newsvendor(2, 6), Monitor()
    monkeypatch.setattr(Splitting, "revised", lambda _self, count, _seconds: count + 1)
    with Pool(0, monitor) as pool:
        solver = PoolSolver(Settings(), monitor, pool)
        outcome = solver.solve(problem)
        for _ in range(1 + further_rounds):
            list(pool.ask(id))
        monkeypatch.setattr(TwoStageProblem, "oracle", lambda *_: pytest.fail("An oracle was built again."))
        assert "scenarios" in solver.result(problem, outcome).full_tables
