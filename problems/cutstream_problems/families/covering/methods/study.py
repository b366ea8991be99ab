"""A covering job at one risk."""

from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.protocols import Solver
from cutstream_core.result import OUT_OF_SAMPLE, Decision, Estimate, Result
from cutstream_problems.families.covering.data.columns import Columns
from cutstream_problems.families.covering.data.scenarios import Sampled
from cutstream_problems.families.covering.methods.estimates import EVALUATION_SERIES, out_of_sample
from cutstream_problems.families.covering.methods.solving import solve_scenarios
from cutstream_problems.families.covering.problem import CoveringProblem

ESTIMATE_SECONDS = 1.0
"""How long the estimate for an interrupted solve may take."""


class CoveringStudy(CoveringProblem):
    """As a problem it is the plain model, which can be exported. Conducting it adds the preprocessing and estimates."""

    @property
    def allowed_failures(self) -> int:
        return int(self.chance.allowed)

    def solve_sample(self, number: int, risk: float, solver: Solver) -> Result:
        assert isinstance(self.scenarios, Sampled)
        sample = self.scenarios.afresh(self.scenarios.count, EVALUATION_SERIES + number)
        columns = Columns.complete(self.instance, sample.blocks)
        return solve_scenarios(CoveringProblem(self.instance, sample, risk, columns), solver)

    def reliability(self, decision: Decision, solver: Solver, rivals: int) -> Estimate:
        assert isinstance(self.scenarios, Sampled)
        return out_of_sample(self.instance, self.scenarios, decision, solver.settings, solver.monitor, rivals)

    def conduct(self, solver: Solver) -> Result:
        result = solve_scenarios(self, solver, solver.resumed)
        if result.objective is None or not isinstance(self.scenarios, Sampled):
            return result
        monitor = Monitor(time_limit=ESTIMATE_SECONDS) if solver.monitor.interruption() else solver.monitor
        try:
            estimate = out_of_sample(self.instance, self.scenarios, result.decision, solver.settings, monitor)
        except Interrupted:
            return result.model_copy(update={"warnings": ["There was no time left for the out-of-sample estimate."]})
        warnings = []
        if estimate.upper is not None and estimate.upper < 1 - self.risk:
            warnings.append(
                f"On fresh scenarios the decision covers all demand with probability {estimate.value:.4g}, which is "
                f"short of {1 - self.risk:.9g}. Draw more samples, or set replications."
            )
        return result.model_copy(update={"estimates": {OUT_OF_SAMPLE: estimate}, "warnings": warnings})
