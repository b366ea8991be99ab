"""A problem as the master sees it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from cutstream_core.arrays import Vector
from cutstream_core.model import LinearModel
from cutstream_core.numerics.scaling import Scaling
from cutstream_core.settings import MethodChoice, Stabilisation


@dataclass(frozen=True)
class Tuning:
    """What `auto` settings mean for one family, where its measurements differ from the master's defaults."""

    method: MethodChoice = "auto"
    stabilisation: Stabilisation = "auto"
    cuts: str = "classical"
    groups: int | None = None
    start_sample: int | None = None
    """The size of a sample that is solved first, for a start from which the points hardly move. Needs `Resampling`."""
    separation_depth: int = 1_000
    """Fractional points are separated at tree nodes down to this depth; the root has depth 0."""
    solver_cuts: bool = False
    """Whether SCIP adds its own general-purpose cuts."""
    branching: Literal["strong", "light", "pseudocost", "slopes"] = "light"
    """How much SCIP looks ahead before it branches. With "slopes" it does not, and takes the binary column whose rise
    to 1 the last cuts make dearest. The native tree knows only "slopes" and "strong"."""
    tree: Literal["scip", "native"] = "scip"
    """The native tree has the faster LP solver for many groups, but no cuts of its own and no `separation_depth`. It
    takes small binary masters whose oracles separate fractional points; SCIP searches the others."""
    heuristic_cost: float = 4.0
    """What one run of the heuristics counts as, in rounds."""


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Minimise `model`'s objective plus Σ value_p(x), where oracles compute each part's convex value_p.

    A part is the smallest thing that gets a cut of its own: a scenario, a run of scenarios or an independent block.
    With a `limit`, the sum leaves the objective and must stay at or below the limit, as in a chance constraint.
    """

    model: LinearModel
    floors: Vector
    """For each part, a value that it never falls below, or -inf."""
    limit: float | None = None
    fractional: bool = True
    """Whether the oracles can separate points that are fractional in integer columns."""
    relaxed: bool = False
    """Whether `evaluate` gives only lower bounds, which `Refining.refine` makes exact."""
    start: Vector | None = None
    """A promising first point within the model's rows and bounds; it may be fractional."""
    core_point: Vector | None = None
    """A point in the relative interior of the feasible decisions. The master finds one if it needs to."""
    minorant: LinearModel | None = None
    """An LP that the master keeps, such as a mean scenario. With its leading columns fixed at any feasible point,
    its optimum is at most the sum of the values."""
    tuning: Tuning = field(default_factory=Tuning)
    scaling: Scaling | None = None
    """Units for `model` that suit the oracles too. Without them, the master fits its own."""
    written: LinearModel | None = None
    """The decisions as the user wrote them, where `model` is tighter or has capped costs."""
    ceiling: float = math.inf
    """The ceiling on penalties, for a problem that `Penalised.under` made."""
    work: float = math.inf
    """Roughly how many numbers the oracles go through in a round. Where runs must repeat, this sets the number of
    shards, in place of measured times."""

    @property
    def decisions(self) -> LinearModel:
        return self.written or self.model

    @property
    def is_integer(self) -> bool:
        return bool(self.model.integer.any())

    @property
    def part_count(self) -> int:
        return len(self.floors)


@dataclass(frozen=True, eq=False)
class Outline:
    """What a check says about a problem without solving it."""

    facts: Mapping[str, int]
    decisions: LinearModel
    written: Sequence[LinearModel]
    """Small models that hold the user's smallest and largest numbers between them, the largest in the last."""
    conditioned: LinearModel | None = None
    """That last model as the solvers get it, tightened and scaled, with the same entries."""
