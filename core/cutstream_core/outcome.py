"""What the methods hand to each other, in the minimising sense and before anything has a name."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from cutstream_core.arrays import Vector
from cutstream_core.cuts import CutBatch
from cutstream_core.errors import NumericalError
from cutstream_core.model import LinearModel
from cutstream_core.numerics.tolerances import CHECKED
from cutstream_core.numerics.violations import Violation
from cutstream_core.result import Status, Verification


@dataclass(frozen=True, eq=False)
class Audit:
    """A decision's objective in the minimising sense, as recomputed, and the `size` of its terms."""

    objective: float = math.nan
    size: float = 0.0
    worst: Violation = field(default_factory=Violation)
    checks: Sequence[str] = ()
    values: Vector | None = None
    """The value of each part."""
    doubt: str | None = None
    """A finding that leaves the objective standing but speaks against the search's bound."""

    @property
    def is_sound(self) -> bool:
        return self.worst.share <= CHECKED and self.objective != math.inf


@dataclass(frozen=True, eq=False)
class Certificate:
    """Why a problem is infeasible or unbounded: a `statement` that has been checked, or what is needed to check it."""

    statement: str | None = None
    master: LinearModel | None = None
    """A scaled relaxation of the problem that has no solution."""
    point: Vector | None = None
    ray: Vector | None = None
    """A feasible decision, and a direction in which it improves for ever unless a scenario does so by itself."""


@dataclass(frozen=True, eq=False)
class WarmStart:
    """What one solve has learnt and another solve of the same problem can start from.

    The cuts' owners are `groups` even runs of parts. `lower` and `upper` are bounds that every decision better
    than `incumbent` meets; the cuts need to hold only within them.
    """

    incumbent: Vector | None = None
    bound: float = -math.inf
    cuts: CutBatch | None = None
    groups: int = 0
    lower: Vector | None = None
    upper: Vector | None = None
    ceiling: float = math.inf
    """The ceiling on penalties under which all this was learnt."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a method ended."""

    status: Status
    method: str
    point: Vector | None = None
    objective: float = math.inf
    bound: float = -math.inf
    warm_start: WarmStart = field(default_factory=WarmStart)
    certificate: Certificate | None = None
    verification: Verification | None = None
    size: float = 0.0
    """The sum of the sizes of the objective's terms."""
    failure: NumericalError | None = None
    """What ended the algorithm early."""
