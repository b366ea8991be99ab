"""Rows for a small block, each checked against every pattern of waived elements that the risk allows."""

import numpy as np

from cutstream_core.arrays import Matrix, Vector
from cutstream_problems.families.covering.data.chance import Chance
from cutstream_problems.families.covering.data.demand import Demand

MOST_ENUMERATED = 20
"""A block is small if it has at most this many optional elements."""


def pattern_rows(demand: Demand, chance: Chance) -> Matrix:
    """Return rows a with value ≥ Σ a_k u_k for every feasible decision.

    Each takes the values of waiving single elements, scaled down as far as the patterns demand. The first scales
    them all; each of the others keeps one element's in full.
    """
    missed = demand.missed_by_pattern()
    patterns = np.flatnonzero(missed <= chance.roomy)
    values = chance.values(missed[patterns])
    singles = chance.values(demand.frequencies())
    members = [patterns >> element & 1 == 1 for element in range(len(singles))]
    sums = np.zeros(len(patterns))
    for single, is_member in zip(singles, members, strict=True):
        sums += single * is_member
    rows = [singles * _largest_scale(values, sums)]
    for element, is_member in enumerate(members):
        kept = singles[element] * is_member
        rows.append(singles * _largest_scale(values - kept, sums - kept))
        rows[-1][element] = singles[element]
    return np.array(rows)


def _largest_scale(values: Vector, sums: Vector) -> float:
    """Return the largest factor up to 1 that keeps every sum within its value."""
    return max(float(np.min(values[sums > 0] / sums[sums > 0], initial=1.0)), 0.0)
