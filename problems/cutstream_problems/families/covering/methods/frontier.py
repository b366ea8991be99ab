"""The least cost at each of several risks."""

from collections.abc import Sequence
from dataclasses import dataclass

from cutstream_core.monitor import Interrupted
from cutstream_core.protocols import Solver
from cutstream_core.report import Cell, Layer, Picture, Report, Table
from cutstream_core.result import OUT_OF_SAMPLE, Result, Status
from cutstream_problems.families.covering.methods.study import CoveringStudy

_PICTURE = Picture(
    title="Cost against risk",
    layers=[
        Layer(mark="line", table="frontier", title="frontier", x="risk", y="cost"),
        Layer(mark="points", table="frontier", title="least cost", x="risk", y="cost", colour="status"),
    ],
)


@dataclass(frozen=True, eq=False)
class Frontier:
    """The result's own decision is that of the first risk that has one."""

    studies: Sequence[CoveringStudy]

    def conduct(self, solver: Solver) -> Result:
        """Solve the first risk in plain view, so that a stop finds a decision, and then the others side by side."""
        first, *others = self.studies
        results, monitor = {first.risk: solver.conduct(first)}, solver.monitor
        try:
            for index, result in solver.map(_conduct, others):
                results[others[index].risk] = result
                monitor.statistics.add(result.statistics)
                monitor.phase = f"solving: {len(results):,} of {len(self.studies):,} risks"
        except Interrupted as interruption:
            monitor.warn(f"Only {len(results):,} of the {len(self.studies):,} risks were reached.")
            unfinished = [interruption.status]
        else:
            unfinished = [
                each.status for each in results.values() if each.status in (Status.TIME_LIMIT, Status.STOPPED)
            ]
        listed = [results[study.risk] for study in self.studies if study.risk in results]
        main = next((result for result in listed if result.objective is not None), listed[0])
        warnings = [f"At risk {risk:g}: {text}" for risk in sorted(results) for text in results[risk].warnings]
        changes = {"status": next(iter(unfinished), main.status), "warnings": warnings}
        return main.with_report(_report(dict(sorted(results.items())))).model_copy(update=changes)


def _conduct(solver: Solver, study: CoveringStudy) -> Result:
    result, monitor = solver.conduct(study), solver.monitor
    return result.model_copy(
        update={"statistics": monitor.statistics, "warnings": [*monitor.warnings, *result.warnings]}
    )


def _report(results: dict[float, Result]) -> Report:
    columns: dict[str, list[Cell]] = {
        "risk": list(results),
        "status": [result.status.value for result in results.values()],
        "cost": [result.objective for result in results.values()],
        "bound": [result.bound for result in results.values()],
    }
    for figure in ("probability", "chosen_sets", "uncovered_elements"):
        values = [result.summary.get(figure) for result in results.values()]
        columns[figure] = [value if isinstance(value, int | float) else None for value in values]
    if any(estimates := [result.estimates.get(OUT_OF_SAMPLE) for result in results.values()]):
        columns[OUT_OF_SAMPLE] = [estimate.value if estimate else None for estimate in estimates]
        columns["lower_limit"] = [estimate.lower if estimate else None for estimate in estimates]
    chosen = [(risk, name) for risk, result in results.items() for name in result.decision]
    sets: dict[str, list[Cell]] = {"risk": [risk for risk, _ in chosen], "set": [name for _, name in chosen]}
    tables = [Table("frontier", "Least cost at each risk", columns), Table("frontier_sets", "Sets at each risk", sets)]
    return Report(tables, [_PICTURE])
