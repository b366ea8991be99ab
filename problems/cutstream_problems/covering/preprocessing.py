"""Two passes over the scenarios that shrink the master and tighten it."""

from functools import partial

import numpy as np

from cutstream_core.arrays import Matrix, Vector
from cutstream_core.protocols import Oracles
from cutstream_problems.covering.chance import Chance
from cutstream_problems.covering.columns import Columns
from cutstream_problems.covering.demand import Demand
from cutstream_problems.covering.oracle import Held, survey
from cutstream_problems.covering.overlap import Overlap, moments
from cutstream_problems.covering.patterns import MOST_ENUMERATED, pattern_rows
from cutstream_problems.covering.problem import CoveringProblem, Tightening

MOST_PAIRED = 1000
"""A block with more optional elements gets no rows from its pairs, whose number grows with the square."""


def preprocess(problem: CoveringProblem, oracles: Oracles) -> CoveringProblem:
    """Return the same problem with fewer columns and more rows. The one given must have a column for everything."""
    instance, blocks, chance = problem.instance, problem.scenarios.blocks, problem.chance
    demanded = problem.demanded(oracles)
    required = demanded > chance.allowed
    sets = instance.useful_sets(np.flatnonzero(demanded))
    columns = Columns.of(sets, blocks, required, optional=(demanded > 0) & ~required)
    rows, overlap = {}, None
    for block, answers in survey(oracles, partial(_summary, columns)).items():
        if isinstance(answers[0], Demand):
            rows[block] = pattern_rows(Demand.join(answers), chance)
        elif answers[0] is not None:
            overlap = Overlap.of(sum(answers), chance.roomy)
            rows[block] = _knapsack_row(overlap, chance)
    tightening = Tightening(rows, overlap if len(blocks) == 1 else None)
    return CoveringProblem(instance, problem.scenarios, problem.risk, columns, tightening)


def _summary(columns: Columns, held: Held) -> Demand | Vector | None:
    """Return what a block's rows are made from: its distinct scenarios if it is small, and otherwise its pairs."""
    members = columns.members[held.block]
    if not 0 < len(members) <= MOST_PAIRED:
        return None
    demand = held.demand.of_elements(members)
    return demand.merged() if len(members) <= MOST_ENUMERATED else moments(demand)


def _knapsack_row(overlap: Overlap, chance: Chance) -> Matrix:
    """Spread the weight that the crowded scenarios take over the shares, and turn missed weight into value."""
    return overlap.shares[None, :] * (chance.roomy / overlap.room) * chance.slopes(np.zeros(1))
