"""A seeded supply plan as one whole model per scenario, with an extensive form that shares no code with the product."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, milp

import cutstream
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.settings import Settings
from cutstream_problems.stochastic.two_stage.problem import TwoStageProblem
from tests.support.solving import TIME_LIMIT

KINDS = ["continuous", "integer first stage", "integer recourse"]
SITES, MARKETS = 3, 2


@dataclass(frozen=True)
class Plan:
    """The first stage is the leading columns and rows. The scenarios differ in their rows' limits."""

    models: list[LinearModel]
    probabilities: np.ndarray
    first_columns: int
    first_rows: int

    def changed(self, change):
        return replace(self, models=[change(model) for model in self.models])

    def spec(self, cvar=None):
        model, dense = self.models[0], self.models[0].matrix.toarray()
        limits = np.array([(each.row_lower, each.row_upper) for each in self.models]).transpose(1, 0, 2)
        now, later = slice(self.first_columns), slice(self.first_columns, None)
        above, below = slice(self.first_rows), slice(self.first_rows, None)

        def stage(rows, columns, limits):
            fields = (each[columns] for each in (model.cost, model.lower, model.upper, model.integer))
            return cutstream.Stage(*fields, dense[rows, columns], *limits[..., rows], model.column_names[columns])

        stages = stage(above, now, limits[:, 0]), stage(below, later, limits)
        return cutstream.from_arrays(*stages, dense[below, now], probabilities=self.probabilities, cvar=cvar)

    def problem(self):
        return TwoStageProblem.of(self.spec().program, Settings())

    def solve(self, cvar=None, **settings):
        return cutstream.solve(self.spec(cvar), **{"workers": 0, "gap": 1e-7, "time_limit": TIME_LIMIT, **settings})

    def optimum(self, cvar=None):
        """The last columns are CVaR's threshold and each scenario's excess over it. The numbers must be tidy."""
        model, split, count = self.models[0], self.first_columns, len(self.models)
        weight, level = (cvar.weight, cvar.level) if cvar else (0.0, 0.0)

        def spread(values, threshold, excess):
            return np.concatenate([values[:split], np.tile(values[split:], count), [threshold], [excess] * count])

        dense, outcomes = model.matrix.toarray(), block_diag(*[model.cost[split:]] * count)
        rows = np.hstack([np.tile(dense[:, :split], (count, 1)), block_diag(*[dense[:, split:]] * count)])
        tails = np.hstack([np.zeros((count, split)), outcomes, -np.ones((count, 1)), -np.eye(count)])
        limits = np.hstack([(each.row_lower, each.row_upper) for each in self.models])
        mean, tail = (1 - weight) * self.probabilities @ outcomes, weight * self.probabilities / (1 - level)
        return milp(
            np.concatenate([model.cost[:split], mean, [weight], tail]),
            integrality=spread(model.integer, 0, 0),
            bounds=Bounds(spread(model.lower, -np.inf, 0), spread(model.upper, np.inf, np.inf)),
            constraints=[
                LinearConstraint(np.pad(rows, [(0, 0), (0, 1 + count)]), *limits),
                LinearConstraint(tails, ub=0),
            ],
            options={"mip_rel_gap": 0},
        ).fun


def supply_plan(seed, kind, *, scenarios=3, big=200.0, penalty=30.0, most_bought=np.inf, resale=False):
    """Sites ship to markets, and what they lack is bought under a contract or falls short at a penalty.

    No optimum moves 200 units, so any larger `big` says the same. A `resale` never pays, but it leaves no row that
    bounds what is bought.
    """
    random, builder = np.random.default_rng(seed), ModelBuilder()

    def columns(name, count, low, high, **fields):
        names = [f"{name}{index}" for index in range(count)]
        return builder.add_columns(count, random.uniform(low, high, count).round(2), names=names, **fields)

    switch = {"upper": 1.0, "integer": kind != "continuous"}
    if kind == "integer recourse":
        sizes, capacities = columns("open", SITES, 30, 70, **switch), random.uniform(15, 30, SITES).round(1)
        builder.add_entries(builder.add_rows(1, upper=2.0), sizes)
    else:
        sizes, capacities = columns("size", SITES, 1, 3), random.uniform(0.7, 1, SITES).round(2)
        builder.add_entries(builder.add_rows(1, upper=random.integers(45, 60)), sizes)
    if kind == "integer first stage":
        links = builder.add_rows(SITES, upper=0.0)
        builder.add_entries(links, [sizes, columns("open", SITES, 10, 40, **switch)], [[1.0], [-big]])
    first_columns, first_rows = builder.column_count + (kind != "integer recourse"), builder.row_count
    contract = columns("contract", 1, 20, 60, **switch)
    shipped = columns("ship", SITES * MARKETS, 0.5, 4).reshape(SITES, MARKETS)
    bought, short = columns("buy", MARKETS, 7, 10, upper=most_bought), columns("short", MARKETS, penalty, penalty)
    supplies, demands, link = (
        builder.add_rows(SITES, upper=0.0),
        builder.add_rows(MARKETS),
        builder.add_rows(1, upper=0),
    )
    builder.add_entries(supplies[:, None], shipped)
    builder.add_entries(supplies, sizes, -capacities)
    builder.add_entries(demands, [*shipped, bought, short])
    builder.add_entries(link, [*bought, *contract], [1.0] * MARKETS + [-big])
    levels, weights = random.uniform(10, 40, (scenarios, MARKETS)).round(1), random.uniform(1, 3, scenarios)
    if resale:
        builder.add_entries(demands, columns("resell", MARKETS, -0.4, -0.1), -1.0)
    model = builder.build()
    lower = np.tile(model.row_lower, (scenarios, 1))
    lower[:, demands] = levels
    return Plan([replace(model, row_lower=each) for each in lower], weights / weights.sum(), first_columns, first_rows)
