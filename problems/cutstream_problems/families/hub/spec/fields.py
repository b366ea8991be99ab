"""The fields of a `hub` job."""

from typing import Annotated, Literal, Self

from pydantic import Field, JsonValue, model_validator

from cutstream_problems.io.fields import LARGEST, FileName
from cutstream_problems.io.tables import TableSource
from cutstream_problems.jobs.spec import Spec

Amount = Annotated[float, Field(ge=0, le=LARGEST)]
CriterionName = Literal["expected", "max-min", "min-max-regret"]

EXAMPLE: JsonValue = {
    "kind": "hub",
    "nodes": [
        {"name": "West", "x": 0, "y": 0, "fixed_cost": 150, "capacity": 60},
        {"name": "Middle", "x": 5, "y": 2, "fixed_cost": 400, "capacity": 90},
        {"name": "East", "x": 12, "y": 0, "fixed_cost": 180, "capacity": 60},
    ],
    "demand": [
        {"origin": "West", "destination": "East", "class": "express", "amount": 20, "revenue": 45},
        {"origin": "West", "destination": "East", "class": "standard", "amount": 50, "revenue": 25},
        {"origin": "Middle", "destination": "West", "class": "standard", "amount": 25, "revenue": 28},
    ],
    "collection": 3,
    "transfer": 0.75,
    "distribution": 2,
}


class HubFields(Spec):
    kind: Literal["hub"] = "hub"
    nodes: TableSource | None = None
    """Columns: name; x and y, or latitude and longitude; optionally fixed_cost, capacity and candidate."""
    distances: TableSource | None = None
    """Distances to use instead of the coordinates': rows of origin, destination and distance, or a matrix."""
    demand: TableSource | None = None
    """Columns: origin, destination, amount, revenue; optionally class, revenue_drop, scenario and weight."""
    ap: FileName | None = None
    """An Australia Post file, in place of `nodes` and `demand`."""
    fixed_costs: FileName | None = None
    """With `ap`, a file with the fixed cost of each node. Without it hubs cost nothing."""
    capacities: FileName | None = None
    """With `ap`, a file with the capacity of each node. Without it hubs are unlimited."""
    collection: Amount | None = None
    """The cost per unit and distance from the origin to the first hub: 1, or that of the AP file, unless set."""
    transfer: Amount | None = None
    """The same between two hubs."""
    distribution: Amount | None = None
    """The same from the last hub to the destination."""
    open: int | None = Field(None, ge=0, le=10**9)
    """The exact number of hubs."""
    revenue: Amount | None = None
    """One revenue per unit for all demand. Without it, an AP file gets three classes with drawn revenues."""
    revenue_drop: Amount | None = None
    """One amount per unit by which every revenue may drop."""
    drop_share: float | None = Field(None, ge=0, le=1)
    """Draws each commodity's possible drop uniformly between 0 and this share of its revenue."""
    revenue_seed: int = Field(0, ge=0, lt=2**63)
    """The seed of drawn revenues, drops and revenue scenarios."""
    variation: float = Field(0.0, ge=0, le=100)
    """The coefficient of variation of each pair's demand, from which `settings.samples` scenarios are drawn."""
    demand_model: Literal["normal", "lognormal"] = "normal"
    """How demand varies. A negative normal draw counts as no demand, which raises the mean; lognormal keeps it."""
    criterion: CriterionName = "expected"
    """The most expected profit, the most expected worst profit, or the least expected worst regret."""
    budget: Amount | None = None
    """For max-min, the number of commodities whose revenue may drop in each demand scenario."""
    revenue_scenarios: TableSource | None = None
    """For min-max-regret. Columns: scenario, origin, destination, class and revenue."""
    revenue_samples: int | None = Field(None, ge=1, le=1000)
    """The number of revenue scenarios to draw within the drops and the budget, in place of `revenue_scenarios`."""
    references: Literal["exact", "estimate"] = "exact"
    """Whether the best profit is solved for each pair of demand and revenue scenarios, or estimated from a few."""
    compare: bool = False
    """Whether to solve the other criteria too, and compare the plans on expected profit and on how often each wins."""
    phase_two: Literal["knapsack", "matching"] = "knapsack"
    """How cuts are completed for closed hubs: by a sequence of knapsacks (BD2) or by matchings (BD1)."""
    separation: Literal["fractional", "integer"] = "fractional"
    """Whether cuts are also made where hubs are partly open, or only at whole decisions."""
    reuse_cuts: bool = True
    """Whether dual solutions are carried between scenarios, samples and reference profits."""

    @model_validator(mode="after")
    def _fields_fit_together(self) -> Self:
        for one, other in (
            *(("ap", table) for table in ("nodes", "demand", "distances")),
            ("revenue_drop", "drop_share"),
            ("revenue_scenarios", "revenue_samples"),
        ):
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise ValueError(f"give `{one}` or `{other}`, not both")
        if self.ap is None and (self.nodes is None or self.demand is None):
            raise ValueError("give the tables `nodes` and `demand`, or an `ap` file")
        if self.ap is None and (self.fixed_costs or self.capacities):
            raise ValueError(
                "`fixed_costs` and `capacities` go with `ap`; `nodes` has the columns fixed_cost and capacity"
            )
        if self.criterion == "max-min" and self.budget is None:
            raise ValueError("max-min needs a `budget`: the number of commodities whose revenue may drop")
        if self.criterion == "min-max-regret" and self.revenue_scenarios is None and self.revenue_samples is None:
            raise ValueError("min-max-regret needs `revenue_scenarios`, or a number of `revenue_samples` to draw")
        return self
