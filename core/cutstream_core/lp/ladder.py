"""What to try when HiGHS ends without a verdict, or with one that does not bear checking."""

from typing import TypeAlias

from cutstream_core.numerics.tolerances import FINEST, STRICT_INTEGRALITY

Option: TypeAlias = bool | int | float | str

_PRIMAL_SIMPLEX, _BY_LARGEST_ENTRY = 4, 4
_FINEST: dict[str, Option] = {"primal_feasibility_tolerance": FINEST, "dual_feasibility_tolerance": FINEST}

LP_RUNGS: tuple[dict[str, Option], ...] = (
    {"presolve": "off"},
    {"presolve": "off", "simplex_scale_strategy": 0},
    {"presolve": "on", "simplex_scale_strategy": _BY_LARGEST_ENTRY},
    {"presolve": "off", "simplex_strategy": _PRIMAL_SIMPLEX},
    {"presolve": "on", "solver": "ipm"},
    {"presolve": "off", **_FINEST},
    {"presolve": "off", "user_objective_scale": -20},
)
"""Each rung starts cold: as it is, with other scalings, by other algorithms, more finely, and with smaller costs."""

MIP_RUNGS: tuple[dict[str, Option], ...] = (
    {"presolve": "off"},
    {"presolve": "on", "mip_feasibility_tolerance": STRICT_INTEGRALITY},
    {"presolve": "off", "mip_feasibility_tolerance": STRICT_INTEGRALITY},
)


def iteration_budget(rows: int, columns: int) -> int:
    """A simplex method seldom needs more than three pivots a row. One that takes many times as many is cycling."""
    return min(2_000 + 30 * (rows + columns), 2**31 - 1)
