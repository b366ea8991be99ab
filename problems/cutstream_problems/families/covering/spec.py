"""The fields of a `covering` job."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator
from scipy import sparse

from cutstream_core.arrays import Indices, Matrix
from cutstream_core.errors import InputError
from cutstream_core.protocols import Study
from cutstream_core.settings import Sampling
from cutstream_problems.families.covering.data.columns import Columns
from cutstream_problems.families.covering.data.distributions import Circular, Distribution, Empirical, Independent, Star
from cutstream_problems.families.covering.data.instance import Instance
from cutstream_problems.families.covering.data.scenarios import Listed, Sampled, Scenarios
from cutstream_problems.families.covering.methods.frontier import Frontier
from cutstream_problems.families.covering.methods.study import CoveringStudy
from cutstream_problems.families.covering.reading import ScenarioReader
from cutstream_problems.families.fields import field_table
from cutstream_problems.io.fields import LARGEST
from cutstream_problems.io.formats.orlib_covering import Layout, read_covering
from cutstream_problems.io.tables import InputTable, TableSource, read_batches
from cutstream_problems.jobs.spec import Context, Spec
from cutstream_problems.sampling import Sample

Risk = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(ge=0, le=100)]

DEFAULT_SAMPLES = 10_000
CHANCES = (0.01, 0.0275)
RATES = (0.1, 0.2)
"""The ranges of Chen, Chen, Dai and Lv."""

_EXAMPLE = {
    "kind": "covering",
    "sets": [{"name": "North", "cost": 3}, {"name": "South", "cost": 4}],
    "covers": {"set": ["North", "North", "South", "South"], "element": ["Hill", "Town", "Town", "Shore"]},
    "scenarios": {"Hill": [1, 0, 0], "Town": [1, 1, 0], "Shore": [0, 0, 1], "probability": [0.5, 0.45, 0.05]},
    "risk": 0.05,
}


class CoveringSpec(Spec):
    """Choose the cheapest sets that cover all demanded elements with probability at least 1 − risk."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})  # type: ignore[list-item]

    kind: Literal["covering"] = "covering"
    sets: TableSource
    """An OR-Library file; or with `covers`, a table of name, cost, and optional x and y."""
    layout: Layout | None = None
    """The layout of an OR-Library file that fits both."""
    covers: TableSource | None = None
    """A row of set and element for each element that a set covers."""
    elements: TableSource | None = None
    """The elements in their order: name, and optional block, probability, rate, x and y."""
    risk: Risk | Annotated[list[Risk], Field(min_length=1, max_length=1000)]
    """The accepted probability that some demand is not covered. A list gives the cost-risk frontier."""
    scenarios: TableSource | None = None
    """A 0/1 column per element, or rows of scenario and element; with an optional probability or weight."""
    distribution: Literal["independent", "circular", "star"] | None = None
    """What scenarios are drawn from, in place of a table."""
    parameter_range: Annotated[list[Rate], Field(min_length=2, max_length=2)] | None = None
    """The range of the probabilities or rates that `elements` does not give: 0.01 to 0.0275, or 0.1 to 0.2 for star."""
    parameter_seed: int = Field(0, ge=0, lt=2**63)
    """The seed of those parameters. `settings.seed` changes the sample and leaves the distribution as it is."""
    shared_rate: Rate | None = None
    """The rate of the count that a block shares in the star distribution; from `parameter_range` unless set."""
    block_size: int | None = Field(None, ge=1, le=10**9)
    """Makes runs of this many elements independent of each other."""

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        if (self.scenarios is None) == (self.distribution is None):
            raise ValueError("needs either `scenarios` or `distribution`, and not both")
        if self.distribution is None and (self.parameter_range or self.parameter_seed):
            raise ValueError("`parameter_range` and `parameter_seed` need a `distribution`")
        if self.shared_rate is not None and self.distribution != "star":
            raise ValueError("`shared_rate` needs the star distribution")
        if self.layout and self.covers is not None:
            raise ValueError("`layout` is for an OR-Library file, which needs no `covers`")
        low, high = self.parameter_range or CHANCES
        if low > high or (high > 1 and self.distribution != "star"):
            raise ValueError("`parameter_range` must go from low to high, and probabilities are at most 1")
        return self

    def load(self, context: Context) -> Study:
        elements = None if self.elements is None else field_table(self, "elements", context)
        instance = self._from_file(context, elements) if self.covers is None else self._from_tables(context, elements)
        scenarios = self._scenarios(context, instance, elements)
        columns = Columns.complete(instance, scenarios.blocks)
        if isinstance(self.risk, list):
            return Frontier([CoveringStudy(instance, scenarios, risk, columns) for risk in dict.fromkeys(self.risk)])
        return CoveringStudy(instance, scenarios, self.risk, columns)

    def _from_file(self, context: Context, elements: InputTable | None) -> Instance:
        if not isinstance(self.sets, str):
            raise InputError("is missing. A table of sets needs rows of set and element", place="problem.covers")
        system = read_covering(context.files.find(self.sets), self.layout)
        if system.costs.max() > LARGEST:
            raise InputError(f"the cost of set {system.costs.argmax() + 1} is above {LARGEST:g}", self.sets)
        names, set_names = ([str(number + 1) for number in range(count)] for count in system.covers.shape)
        if elements is not None and len(elements) != len(names):
            raise elements.fault(None, None, f"has {len(elements):,} rows, but {self.sets} has {len(names):,} elements")
        names = names if elements is None else elements.names("name", unique=True)
        return Instance(set_names, names, system.costs, system.covers)

    def _from_tables(self, context: Context, elements: InputTable | None) -> Instance:
        sets = field_table(self, "sets", context)
        covers = field_table(self, "covers", context)
        set_names = sets.names("name", unique=True)
        names = covers.groups("element").names if elements is None else elements.names("name", unique=True)
        entries = covers.lookup("element", names, "element"), covers.lookup("set", set_names, "set")
        matrix = sparse.csr_array((np.ones(len(covers), dtype=bool), entries), shape=(len(names), len(sets)))
        costs = sets.numbers("cost", minimum=0, maximum=LARGEST)
        return Instance(set_names, names, costs, matrix.astype(float), _places(sets), _places(elements))

    def _scenarios(self, context: Context, instance: Instance, elements: InputTable | None) -> Scenarios:
        settings, blocks = context.settings, self._blocks(len(instance.element_names), elements)
        if self.scenarios is None:
            distributions = self._distributions(blocks, elements)
            if settings.samples is None:
                context.warn(f"settings.samples is not set, so {DEFAULT_SAMPLES:,} scenarios were drawn.")
        else:
            reader = ScenarioReader(instance.element_names, self.covers is None and elements is None, context.warn)
            demand = reader.read(read_batches(self.scenarios, context.files, "problem.scenarios"))
            if settings.samples is None:
                return Listed(blocks, demand)
            distributions = [Empirical(demand.of_elements(block)) for block in blocks]
        if settings.sampling == "sobol":
            context.warn("Covering has no Sobol sampling, so Latin hypercubes were drawn.")
        sampling: Sampling = "monte-carlo" if settings.sampling == "monte-carlo" else "latin-hypercube"
        return Sampled(blocks, distributions, Sample(settings.samples or DEFAULT_SAMPLES, settings.seed, sampling))

    def _blocks(self, count: int, elements: InputTable | None) -> list[Indices]:
        if elements is None or not elements.has("block"):
            labels = np.arange(count) // (self.block_size or count)
        elif self.block_size:
            raise elements.fault(None, "block", "names the blocks, so problem.block_size must be left out")
        else:
            labels = elements.groups("block").codes
        return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])

    def _distributions(self, blocks: list[Indices], elements: InputTable | None) -> list[Distribution]:
        is_star, random = self.distribution == "star", np.random.default_rng(self.parameter_seed)
        low, high = self.parameter_range or (RATES if is_star else CHANCES)
        parameters = random.uniform(low, high, sum(map(len, blocks)))
        column, other = ("rate", "probability") if is_star else ("probability", "rate")
        if elements is not None and elements.has(column):
            parameters = elements.numbers(column, minimum=0, maximum=100 if is_star else 1)
        elif elements is not None and elements.has(other):
            raise elements.fault(None, other, f"the {self.distribution} distribution takes a {column} instead")
        if not is_star:
            kind = Circular if self.distribution == "circular" else Independent
            return [kind(parameters[block]) for block in blocks]
        if self.shared_rate is not None:
            low = high = self.shared_rate
        return [Star(parameters[block], random.uniform(low, high)) for block in blocks]


def _places(table: InputTable | None) -> Matrix | None:
    if table is None or not (table.has("x") or table.has("y")):
        return None
    return np.column_stack([table.numbers("x"), table.numbers("y")])
