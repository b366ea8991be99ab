"""Two passes over the scenarios that shrink the master and tighten it."""

from functools import partial, reduce

import numpy as np

from cutstream_core.arrays import Matrix
from cutstream_core.protocols import Oracles
from cutstream_problems.families.covering.data.chance import Chance
from cutstream_problems.families.covering.data.columns import Columns
from cutstream_problems.families.covering.data.demand import Demand
from cutstream_problems.families.covering.data.scenarios import Part, runs_of
from cutstream_problems.families.covering.oracle.overlap import Overlap, moments
from cutstream_problems.families.covering.oracle.patterns import MOST_ENUMERATED, pattern_rows
from cutstream_problems.families.covering.oracle.shard import Held, survey
from cutstream_problems.families.covering.problem import CoveringProblem, Tightening

MOST_PAIRED = 1000
"""A block with more optional elements gets no rows from its pairs, whose number grows with the square."""


def needed_columns(problem: CoveringProblem, oracles: Oracles) -> Columns:
    demanded = problem.demanded(oracles)
    required = demanded > problem.chance.allowed
    sets = problem.instance.useful_sets(np.flatnonzero(demanded))
    return Columns.of(sets, problem.scenarios.blocks, required, optional=(demanded > 0) & ~required)


def tighten(problem: CoveringProblem, columns: Columns, oracles: Oracles) -> Tightening:
    chance, rows, distinct, overlap = problem.chance, {}, {}, None
    for block, answers in survey(oracles, partial(_summary, columns)).items():
        if runs := [answer for answer in answers if isinstance(answer, Demand)]:
            demand = distinct[Part(block, runs_of(problem.scenarios))] = Demand.join(runs)
            rows[block] = pattern_rows(demand, chance)
        elif pairs := [answer for answer in answers if isinstance(answer, np.ndarray)]:
            overlap = Overlap.of(reduce(np.add, pairs), chance.roomy)
            rows[block] = _knapsack_row(overlap, chance)
    return Tightening(rows, overlap if len(problem.scenarios.blocks) == 1 else None, distinct)


def _summary(columns: Columns, held: Held) -> Demand | Matrix | None:
    """Return what a block's rows are made from: its distinct scenarios if it is small, and otherwise its pairs."""
    members = columns.members[held.block]
    if not 0 < len(members) <= MOST_PAIRED:
        return None
    demand = held.demand.of_elements(members)
    return demand.merged() if len(members) <= MOST_ENUMERATED else moments(demand)


def _knapsack_row(overlap: Overlap, chance: Chance) -> Matrix:
    """Spread the weight that the crowded scenarios take over the shares, and turn missed weight into value."""
    return overlap.shares[None, :] * (chance.roomy / overlap.room) * chance.slopes(np.zeros(1))
