"""A covering job at one risk."""

from cutstream_core.monitor import Interrupted, Monitor
from cutstream_core.protocols import Solver
from cutstream_core.result import Result
from cutstream_problems.covering.estimates import OUT_OF_SAMPLE, out_of_sample
from cutstream_problems.covering.problem import CoveringProblem
from cutstream_problems.covering.replications import Replications
from cutstream_problems.covering.scenarios import Sampled
from cutstream_problems.covering.solving import solve_sample

ESTIMATE_SECONDS = 1.0
"""How long the estimate for an interrupted solve may take."""


class CoveringStudy(CoveringProblem):
    """As a problem it is the plain model, which can be exported. Conducting it adds the preprocessing and estimates."""

    def conduct(self, solver: Solver) -> Result:
        if not isinstance(self.scenarios, Sampled):
            return solve_sample(self, solver, solver.resumed)
        if solver.settings.replications:
            return Replications(self.instance, self.scenarios, self.risk).conduct(solver)
        result = solve_sample(self, solver, solver.resumed)
        if result.objective is None:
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
