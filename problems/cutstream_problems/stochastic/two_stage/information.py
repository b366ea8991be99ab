"""The value of the stochastic solution and of perfect information (Birge and Louveaux, chapter 4)."""

import itertools
import math
from dataclasses import replace
from functools import partial

import numpy as np

from cutstream_core.arrays import Vector, even_edges
from cutstream_core.errors import NumericalError
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.lp.whole import solve_whole
from cutstream_core.monitor import Interrupted
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.numerics.scaling import Scaling
from cutstream_core.outcome import Outcome
from cutstream_core.protocols import Solver
from cutstream_core.report import Report, Table
from cutstream_core.result import Result, Status
from cutstream_problems.sampling import BLOCK
from cutstream_problems.stochastic.blocks import Blocks
from cutstream_problems.stochastic.distribution import Scenarios
from cutstream_problems.stochastic.two_stage.problem import TwoStageProblem

MOST_TASKS = 64
NO_SOLUTION_VALUE = "The value of the stochastic solution is"
CUT_SHORT = "The job ended before the values of the stochastic solution and of perfect information were both known."


class AppraisedProblem(TwoStageProblem):
    """A problem whose result also gives VSS = EEV − RP and EVPI = RP − WS, in the minimising sense.

    RP is `stochastic_optimum`. EEV is `mean_value_decision`, the expected objective of the decision that is best for
    the mean scenario. WS is `wait_and_see`, the expected objective of deciding once the scenario is known.
    """

    def resample(self, samples: int, seed: int) -> "AppraisedProblem":
        return AppraisedProblem(self.program, super().resample(samples, seed).scenarios, self.scaling)

    def conduct(self, solver: Solver) -> Result:
        outcome = solver.solve(self, solver.resumed)
        return solver.result(self, outcome).with_report(self.analyse(solver, outcome))

    def analyse(self, solver: Solver, optimum: Outcome) -> Report:
        if optimum.status is not Status.OPTIMAL:
            solver.monitor.warn("Without an optimum, the stochastic solution and perfect information have no value.")
            return Report()
        report = Report(summary={"stochastic_optimum": self.sense.reported(optimum.objective)})
        try:
            report += self._stochastic_solution(solver, optimum)
            report += self._perfect_information(solver, optimum)
        except Interrupted:
            solver.monitor.warn(CUT_SHORT)
        except NumericalError as failure:
            solver.monitor.warn(f"Not all of the values that `information` asks for are known, because {failure}.")
        return report

    def _stochastic_solution(self, solver: Solver, optimum: Outcome) -> Report:
        monitor, split = solver.monitor, self.program.first_columns
        monitor.phase = "mean-value decision"
        monitor.publish()
        best = solve_whole(self.mean_value_model(), Tolerance.of(solver.settings, integer=False), monitor.quiet())
        if (verdict := best.verdict) is not Verdict.OPTIMAL or best.values is None:
            monitor.warn(f"{NO_SOLUTION_VALUE} not defined: the mean scenario is {verdict.name.lower()}.")
            return Report(summary={"value_of_stochastic_solution": None})
        decision = best.values[:split]
        if (expected := self._expected_objective(decision, solver)) == math.inf:
            monitor.warn(f"{NO_SOLUTION_VALUE} infinite: the mean scenario's decision is infeasible in some scenario.")
        summary = {
            "mean_value_optimum": self.sense.reported(best.objective),
            "mean_value_decision": self.sense.reported(expected),
            "value_of_stochastic_solution": _excess(expected, optimum.objective),
        }
        assert optimum.point is not None
        names = list(self.program.core.column_names[:split])
        columns = {"name": names, "stochastic": optimum.point[:split].tolist(), "mean_value": decision.tolist()}
        return Report([Table("mean_value", "The decision for the mean scenario", columns)], summary=summary)

    def _expected_objective(self, decision: Vector, solver: Solver) -> float:
        core = self.program.core
        lower, upper = (np.concatenate([decision, bounds[len(decision) :]]) for bounds in (core.lower, core.upper))
        fixed = TwoStageProblem(replace(self.program, core=replace(core, lower=lower, upper=upper)), self.scenarios)
        outcome = solver.quiet(start=None, cuts="classical").solve(fixed)
        if outcome.status not in (Status.OPTIMAL, Status.INFEASIBLE):
            raise Interrupted(outcome.status)
        return outcome.objective

    def _perfect_information(self, solver: Solver, optimum: Outcome) -> Report:
        monitor, count = solver.monitor, self.scenarios.count
        runs = list(itertools.starmap(range, itertools.pairwise(even_edges(count, min(count, MOST_TASKS)).tolist())))
        is_plain = not self.program.core.integer.any() and len(list(self.ceilings())) == 1
        task = partial(
            _wait_and_see, self._blocks, self.scenarios, self.scaling if is_plain else None, self.scenarios.mean()[0]
        )
        totals, done = [], 0
        for index, total in solver.map(task, runs):
            totals.append(total)
            done += len(runs[index])
            monitor.phase = f"perfect information: {done:,} of {count:,} scenarios"
            monitor.publish()
        if (foreseen := math.fsum(totals)) == -math.inf:
            monitor.warn("The value of perfect information is infinite: a scenario on its own is unbounded.")
        value = _excess(optimum.objective, foreseen)
        return Report(summary={"wait_and_see": self.sense.reported(foreseen), "value_of_perfect_information": value})


def _wait_and_see(
    blocks: Blocks, scenarios: Scenarios, scaling: Scaling | None, mass: float, solver: Solver, run: range
) -> float:
    """Return a run's share of WS. Probabilities count as written, so each scenario stands for all of their `mass`.

    With a `scaling`, the scenarios are plain LPs, and each starts from the basis of the last.
    """
    total, basis, tolerance = 0.0, None, Tolerance.of(solver.settings, integer=False)
    for start in range(run.start, run.stop, BLOCK):
        probabilities, values = scenarios.take(range(start, min(start + BLOCK, run.stop)))
        for scenario in np.flatnonzero(probabilities):
            solver.monitor.check()
            model = blocks.extensive_form(np.array([mass]), values[scenario, None])
            if scaling is None:
                best = solve_whole(model, tolerance, solver.monitor)
                verdict, objective = best.verdict, best.objective
            else:
                highs = Highs(scaling.apply(model))
                if basis is not None:
                    highs.basis = basis
                verdict, objective, basis = (
                    highs.solve(solver.monitor),
                    highs.objective * scaling.objective,
                    highs.basis,
                )
            # The optimal decision is feasible in every scenario, so only unboundedness is left.
            if verdict is not Verdict.OPTIMAL:
                return -math.inf
            total += float(probabilities[scenario]) / mass * objective
    return total


def _excess(larger: float, smaller: float) -> float | None:
    """Each side is known only to within the gap, which could make a difference of zero negative."""
    return max(larger - smaller, 0.0) if math.isfinite(larger - smaller) else None
