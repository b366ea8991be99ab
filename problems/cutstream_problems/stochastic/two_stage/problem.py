"""A two-stage program and a list of its scenarios, as a problem for the master."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from cutstream_core.arrays import Vector, even_edges
from cutstream_core.decomposition import Decomposition, Outline, Tuning
from cutstream_core.errors import InputError, NotDecomposable, NumericalError
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.model import LinearModel
from cutstream_core.numerics import penalties
from cutstream_core.numerics.ranges import big_links
from cutstream_core.numerics.scaling import Scaling
from cutstream_core.outcome import Audit
from cutstream_core.protocols import Oracles, Solver
from cutstream_core.report import Report, Table, outcome_distribution
from cutstream_core.result import Decision, Sense
from cutstream_core.settings import Settings
from cutstream_problems.sampling import Sample
from cutstream_problems.stochastic.blocks import Blocks, ScenarioNames
from cutstream_problems.stochastic.distribution import Enumerated, Sampled, Scenarios
from cutstream_problems.stochastic.program import Target, TwoStageProgram
from cutstream_problems.stochastic.recourse.audit import Auditor, Outcomes
from cutstream_problems.stochastic.recourse.capping import Penalties
from cutstream_problems.stochastic.recourse.conditioning import Conditioned, Extremes
from cutstream_problems.stochastic.recourse.integer_oracle import IntegerRecourseOracle
from cutstream_problems.stochastic.recourse.oracle import RecourseOracle, SecondStage
from cutstream_problems.stochastic.recourse.simplex.shard import Template
from cutstream_problems.stochastic.recourse.structure import RecourseStructure

EXACT_SCENARIOS = 10_000_000
"""The most scenarios that are solved without sampling."""
SCENARIO_VALUES = 500_000_000
"""The most random values, over all scenarios, that a job may hold."""
EXTENSIVE_ENTRIES = 100_000_000
"""The most coefficients, rows and columns that an extensive form may have."""
COMPILED_SCENARIOS, COMPILED_ROWS = 16, 5000
"""HiGHS alone solves fewer scenarios than this, or those with more rows."""
MOST_PARTS = 4096
INTEGER_WORK = 10
"""How many times dearer a round is where the scenarios need whole numbers."""
FEWEST_GROUPS, MOST_GROUPS, INTEGER_GROUPS = 100, 1000, 30
SAMPLE_START_FROM, LARGEST_START_SAMPLE = 800, 500
"""From this many scenarios on, a sixteenth of them, and at most that many, are solved first."""


class TwoStageProblem:
    evaluation_samples = 20_000

    def __init__(
        self,
        program: TwoStageProgram,
        scenarios: Scenarios,
        scaling: Scaling | None = None,
        written: "TwoStageProblem | None" = None,
        ceiling: float = math.inf,
    ) -> None:
        """A problem with its penalties under a `ceiling` is audited, reported and resampled as it was `written`."""
        self.program, self.scenarios = program, scenarios
        self.written, self.ceiling = written or self, ceiling
        self._blocks, conditioned = Blocks(program), Conditioned.of(program, scaling)
        self.scaling, self.first_stage = conditioned.scaling, self._blocks.first_stage
        self._structure = structure = RecourseStructure(scaled := Blocks(conditioned.program))
        is_compiled = scenarios.count >= COMPILED_SCENARIOS and structure.model.row_count <= COMPILED_ROWS
        auditor: Auditor = written._second.auditor if written else Auditor(self._blocks, scenarios, self.scaling)
        template = Template(structure) if is_compiled else None
        self._second: SecondStage = SecondStage(conditioned, scaled, structure, template, scenarios, auditor)
        self._audited: tuple[bytes, Outcomes] | None = None
        self.part_count = min(scenarios.count, MOST_PARTS)
        self._edges = even_edges(scenarios.count, self.part_count)

    @classmethod
    def of(cls, program: TwoStageProgram, settings: Settings) -> "TwoStageProblem":
        """Take every scenario, or a sample if the settings ask for one."""
        count = settings.samples or program.distribution.count
        advice = "Set `samples` (--samples) to the number of scenarios to draw"
        if count is None:
            raise InputError(f"the distribution is continuous. {advice}.", place="settings.samples")
        limit = min(SCENARIO_VALUES // max(len(program.entries), 1), settings.samples or EXACT_SCENARIOS)
        if count > limit:
            size = f"{count:,}" if count < 10**15 else f"about 10^{round(math.log10(count))}"
            cause = f"there are {size} scenarios, and at most {limit:,} can be solved. {advice}."
            raise InputError(cause, place="settings.samples")
        if settings.samples:
            return cls(program, Sampled(program.distribution, Sample(count, settings.seed, settings.sampling)))
        return cls(program, Enumerated(program.distribution))

    @property
    def sense(self) -> Sense:
        return self.program.sense

    def decompose(self) -> Decomposition:
        if not self.is_decomposable:
            raise NotDecomposable(
                "cuts are exact for integer recourse only if the first-stage columns in it are binary"
            )
        conditioned, blocks, (mass, mean) = self._second.conditioned, self._second.blocks, self.scenarios.mean()
        scaling, mean = conditioned.first_scaling, conditioned.values(mean)
        decomposition = Decomposition(
            scaling.inverse().apply(blocks.first_stage),
            np.full(self.part_count, -np.inf),
            relaxed=self._integer_recourse,
            tuning=self._tuning(),
            scaling=scaling,
            written=self.written.first_stage,
            ceiling=self.ceiling,
            work=self._entries * (INTEGER_WORK if self._integer_recourse else 1),
        )
        if not np.isfinite(mean).all():
            return decomposition
        with suppress(NumericalError):
            highs = Highs(blocks.extensive_form(np.array([mass]), mean[None, :]).relaxed())
            if highs.solve() is Verdict.OPTIMAL:
                decomposition = replace(decomposition, start=highs.values[: len(scaling.columns)] * scaling.columns)
        # The mean scenario shortens a tree search, but costs a continuous master more than it saves. Its big-Ms
        # would spoil any master.
        if not (self._mean_is_minorant and self.first_stage.integer.any()) or big_links(conditioned.largest).size:
            return decomposition
        minorant = conditioned.over_decisions(blocks.recourse(np.array([mass]), mean[None, :]).relaxed())
        return replace(decomposition, minorant=minorant)

    def oracle(self, parts: range) -> RecourseOracle:
        kind = IntegerRecourseOracle if self._integer_recourse else RecourseOracle
        return kind(self._second, parts, self._edges[parts.start : parts.stop + 1])

    def ceilings(self) -> Iterable[float]:
        return penalties.ceilings(self._penalties.highest_term)

    def under(self, ceiling: float) -> "TwoStageProblem":
        return TwoStageProblem(*self._penalties.capped(ceiling), self.scaling, self, ceiling)

    def audit(self, point: Vector, solver: Solver) -> Audit:
        outcomes, first = self.audited_outcomes(point, solver), self.written.first_stage
        decision, values = point[: first.column_count], np.add.reduceat(outcomes.weighted, self._edges[:-1])
        added = math.inf if np.isposinf(values).any() else math.fsum(values)
        size = first.term_size(decision) + outcomes.size
        return Audit(first.objective(decision) + added, size, outcomes.worst, outcomes.checks, values, outcomes.doubt)

    def audited_outcomes(self, point: Vector, solver: Solver, asked: "TwoStageProblem | None" = None) -> Outcomes:
        """Check every scenario's solution and a sample's optimality. The oracles are those of the problem `asked`."""
        auditor, decision = self._second.auditor, point[: self.program.first_columns]
        is_whole = len(point) > len(decision)
        outcomes = auditor.of_whole(point) if is_whole else auditor.by_oracles(point, solver.oracles(asked or self))
        outcomes = auditor.with_sample(decision, outcomes, solver.settings.seed, solver.monitor)
        # Neither a whole model's solution nor one under a ceiling claims to be the best in each scenario.
        if is_whole or self.written is not self:
            outcomes = replace(outcomes, doubt=None)
        self.written._audited = point.tobytes(), outcomes
        return outcomes

    def outcomes(self, point: Vector, oracles: Oracles) -> Outcomes:
        if self._audited and self._audited[0] == point.tobytes():
            return self._audited[1]
        auditor = self._second.auditor
        return (
            auditor.of_whole(point) if len(point) > self.program.first_columns else auditor.by_oracles(point, oracles)
        )

    def decision(self, point: Vector) -> Decision:
        values = point[: self.program.first_columns] + 0.0
        return dict(zip(self.first_stage.column_names, values.tolist(), strict=True))

    def resample(self, samples: int, seed: int) -> "TwoStageProblem":
        program, now = self.written.program, self.written.scenarios
        sampling = now.sample.sampling if isinstance(now, Sampled) else "latin-hypercube"
        return TwoStageProblem(program, Sampled(program.distribution, Sample(samples, seed, sampling)), self.scaling)

    def extensive_form(self) -> LinearModel:
        count, core, split = self.scenarios.count, self.program.core, self.program.first_columns
        size = count * (self._blocks.fixed.nnz + len(self.program.entries) + core.column_count + core.row_count)
        if size > EXTENSIVE_ENTRIES:
            cause = f"the extensive form would have about {size:,} entries, and the limit is {EXTENSIVE_ENTRIES:,}"
            raise InputError(f"{cause}. Use fewer `samples`.", place="settings.method")
        model = self._blocks.extensive_form(*self.scenarios.take(range(count)))
        labels = self.scenarios.names() or range(1, count + 1)
        columns = ScenarioNames(core.column_names, split, labels)
        return replace(
            model, column_names=columns, row_names=ScenarioNames(core.row_names, self.program.first_rows, labels)
        )

    def mean_value_model(self) -> LinearModel:
        """Return the core with every random entry at its mean."""
        return self._blocks.extensive_form(np.ones(1), self.program.distribution.mean()[None, :])

    def outline(self) -> Outline:
        core, program = self.program.core, self.program
        facts = {
            "scenarios": self.scenarios.count,
            "random_entries": len(program.entries),
            "second_stage_columns": core.column_count - program.first_columns,
            "second_stage_rows": core.row_count - program.first_rows,
        }
        written = [*map(Extremes(program).filled, program.distribution.by_size())]
        return Outline(facts, self.first_stage, written, self._second.conditioned.largest)

    def remarks(self) -> Iterable[str]:
        """Yield what the user should know about the model's numbers."""
        if lost := self._second.conditioned.lost_coefficients(self.program):
            more = f", like {len(lost) - 1:,} more," if lost[1:] else ""
            yield (
                f"The coefficient of {lost[0]}{more} is so small beside the others that the solvers take it for zero. "
                "The last check counts it."
            )

    def report(self, point: Vector, oracles: Oracles) -> Report:
        first_cost, sign = self.first_stage.objective(point[: self.program.first_columns]), self.sense.sign
        outcomes = self.outcomes(point, oracles)
        return self.outcome_report(sign * first_cost, outcomes.probabilities, sign * outcomes.costs)

    def outcome_report(self, first_stage: float, probabilities: Vector, second_stage: Vector) -> Report:
        """Describe the two stages' shares of the objective, which are given in the user's sense."""
        count, totals = self.scenarios.count, first_stage + second_stage
        names = self.scenarios.names() or np.arange(1, count + 1)
        columns = {"scenario": names, "probability": probabilities, "second_stage": second_stage, "objective": totals}
        summary = {"scenarios": count, "sampled": isinstance(self.scenarios, Sampled), "first_stage": first_stage + 0.0}
        table = Table("scenarios", "Outcome by scenario", columns)
        return Report([table], summary=summary) + outcome_distribution(totals, probabilities, "objective")

    @cached_property
    def _penalties(self) -> Penalties:
        return Penalties(self.program, self.scenarios, self.scaling)

    @property
    def _integer_recourse(self) -> bool:
        return bool(self._structure.model.integer.any())

    @property
    def _entries(self) -> int:
        recourse = self._structure.model
        return int(self.scenarios.count * (recourse.matrix.nnz + recourse.row_count + recourse.column_count))

    def _tuning(self) -> Tuning:
        """A master round costs about groups² × first-stage columns; keep it below that of the LPs."""
        first = self.first_stage
        groups = int(np.clip(math.sqrt(2 * self._entries / max(first.column_count, 1)), FEWEST_GROUPS, MOST_GROUPS))
        if not first.integer.any():
            count = self.scenarios.count
            return Tuning(
                groups=groups,
                start_sample=min(count // 16, LARGEST_START_SAMPLE) if count >= SAMPLE_START_FROM else None,
            )
        if self.scenarios.count == 1:
            # One scenario leaves nothing to split, and cuts would only hide its rows from the MIP solver.
            return Tuning("extensive")
        if self._integer_recourse and self._mean_is_minorant:
            # The mean scenario, tightened by SCIP's own cuts, bounds a node nearly as well as a round would.
            return Tuning(groups=INTEGER_GROUPS, separation_depth=0, solver_cuts=True)
        return Tuning(groups=groups)

    @property
    def _mean_is_minorant(self) -> bool:
        """By Jensen's inequality the mean scenario costs no more than the scenarios do, if q and W are fixed."""
        return not np.isin(self._structure.targets[self._structure.reshaping], [Target.COST, Target.COEFFICIENT]).any()

    @property
    def is_decomposable(self) -> bool:
        first = self.first_stage
        return not self._integer_recourse or bool(first.binary.any() and first.binary[self._blocks.linking].all())
