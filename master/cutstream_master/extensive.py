"""The extensive form: the decisions and every scenario's recourse in one model, which HiGHS solves whole."""

from cutstream_core.arrays import Vector
from cutstream_core.decomposition import Decomposition
from cutstream_core.errors import NumericalError
from cutstream_core.incumbent import Incumbent
from cutstream_core.lp.highs import Verdict
from cutstream_core.lp.whole import solve_whole
from cutstream_core.monitor import Interrupted
from cutstream_core.numerics.gap import Tolerance
from cutstream_core.outcome import Certificate, Outcome
from cutstream_core.protocols import Extensive, Problem, Task
from cutstream_core.result import Status
from cutstream_core.settings import MethodChoice
from cutstream_master.start import locate


class ExtensiveForm:
    name, reads = "extensive", ()
    choices: tuple[MethodChoice, ...] = ("extensive",)

    def takes(self, problem: Problem, decomposition: Decomposition | None) -> bool:
        return isinstance(problem, Extensive)

    def solve(self, task: Task) -> Outcome:
        """The outcome's point holds only the master's columns, if the problem has a master."""
        problem, settings, monitor = task.problem, task.settings, task.solver.monitor
        assert isinstance(problem, Extensive)
        monitor.phase, decomposition = "extensive form", task.solver.decomposition(problem)
        model, start = problem.extensive_form(), task.warm_start.incumbent if task.warm_start else None
        monitor.log(f"The extensive form has {model.row_count:,} rows and {model.column_count:,} columns.")
        leading = decomposition.model if decomposition else model
        if start is None and settings.start is not None:
            start = locate(problem, leading, settings.start, "settings.start")
        incumbent = Incumbent(Tolerance.of(settings, integer=bool(model.integer.any())), task.on_change)

        def offer(values: Vector) -> None:
            incumbent.offer(values[: leading.column_count], model.objective(values), model.term_size(values))

        status, failure = Status.STOPPED, None
        try:
            solution = solve_whole(
                model, incumbent.tolerance, monitor, start=start, on_solution=offer, on_bound=incumbent.raise_bound
            )
        except Interrupted as interruption:
            status = interruption.status
        except NumericalError as error:
            failure = error
        else:
            if solution.verdict is not Verdict.OPTIMAL:
                status = Status.INFEASIBLE if solution.verdict is Verdict.INFEASIBLE else Status.UNBOUNDED
                return Outcome(status, self.name, certificate=Certificate(solution.evidence))
        return incumbent.outcome(Status.OPTIMAL if incumbent.closed else status, self.name, failure=failure)


EXTENSIVE = ExtensiveForm()
