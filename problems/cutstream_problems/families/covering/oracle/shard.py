"""The closed-form cuts of Chen, Chen, Dai and Lv, "Towards large-scale probabilistic set covering problem".

Let u_k be how far element k is waived (their 1 − v_k). Order a block's elements by falling u_k, and let h_k be the
weight of the scenarios whose first demanded element is k. The missed weight f is at least Σ h_k u_k everywhere, and
equals it at this point: that is their cut (15). Empty scenarios are in no h_k, so they count as covered. With several
blocks, the tangent of the logarithm at f makes it their cut (22).
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, SparseMatrix, Vector
from cutstream_core.cuts import FEASIBILITY, CutBatch, Evaluation
from cutstream_core.protocols import Answer, Oracles
from cutstream_problems.families.covering.data.chance import Chance
from cutstream_problems.families.covering.data.demand import Demand
from cutstream_problems.families.covering.oracle.overlap import Overlap
from cutstream_problems.families.shards import answers_in_order

WORTHWHILE_EXCESS = 0.005
"""An overlap cut must be broken by this share of its right-hand side."""
MERGE_PROBE = 4096
MERGED_SHARE = 0.5
"""Equal scenarios are merged if that leaves at most this share of the first `MERGE_PROBE`. Otherwise weights would
cost more than they save, since unweighted scenarios are counted 64 at a time."""


@dataclass(frozen=True, eq=False)
class Held:
    """One part's scenarios, with a row for each of its block's optional elements."""

    block: int
    waivers: Indices
    demand: Demand
    source: Callable[[Indices], Demand]
    """Reads or draws the same scenarios again, for any members of the block."""


class CoveringOracle:
    """With an `overlap`, a point that breaks one of its cuts counts as infeasible, whatever its values."""

    def __init__(self, parts: range, held: Sequence[Held], chance: Chance, overlap: Overlap | None) -> None:
        self.held = held
        self._owners = np.array(parts)
        self._chance = chance
        self._overlap = overlap

    def evaluate(self, point: Vector) -> Evaluation:
        orders, hits = zip(*(_first_hits(held, point) for held in self.held), strict=True)
        missed = np.array([weights @ point[order] for order, weights in zip(orders, hits, strict=True)])
        values, slopes = self._chance.values(missed), self._chance.slopes(missed)
        lengths = [len(order) for order in orders]
        entries = np.concatenate(hits) * np.repeat(slopes, lengths), np.concatenate(orders), np.cumsum([0, *lengths])
        matrix = sparse.csr_array(entries, shape=(len(values), len(point)))
        matrix.eliminate_zeros()
        cuts = CutBatch(self._owners, values - slopes * missed, matrix)
        if math.fsum(values) > self._chance.limit and (cover := _cover_inequality(matrix, point)):
            return Evaluation(values, CutBatch.join([cuts, cover]))
        if knapsack := self._overlap_cut(point):
            return Evaluation(np.full(len(values), np.inf), CutBatch.join([cuts, knapsack]))
        return Evaluation(values, cuts)

    def _overlap_cut(self, point: Vector) -> CutBatch | None:
        if self._overlap is None:
            return None
        waivers = self.held[0].waivers
        row = self._overlap.deepest_row(point[waivers])
        return _at_most(1.0, row, waivers, len(point)) if row @ point[waivers] > 1 + WORTHWHILE_EXCESS else None


def survey(oracles: Oracles, question: Callable[[Held], Answer]) -> dict[int, list[Answer]]:
    """Put a question to every part. Return the answers by block, in an order that does not depend on the workers."""
    answers = defaultdict(list)
    for shard in answers_in_order(oracles, partial(_ask_each, question)):
        for block, answer in shard:
            answers[block].append(answer)
    return answers


def summed(oracles: Oracles, question: Callable[[Held], Vector]) -> list[Vector]:
    """Return for each block the sum of its parts' answers."""
    return [np.sum(answers, axis=0) for answers in survey(oracles, question).values()]


def missed_weights(oracles: Oracles, point: Vector) -> Vector:
    """Return each block's missed weight at an integral point."""
    return np.array([math.fsum(answers) for answers in survey(oracles, partial(_missed, point)).values()])


def recounted(oracles: Oracles, bare: Sequence[Indices]) -> Vector:
    """Return for each block the weight of the scenarios that demand its `bare` members, from their source."""
    return np.array([math.fsum(answers) for answers in survey(oracles, partial(_recount, bare)).values()])


def compacted(demand: Demand) -> Demand:
    """Merge equal scenarios where that pays."""
    if demand.count > MERGE_PROBE and demand.between(0, MERGE_PROBE).merged().count <= MERGED_SHARE * MERGE_PROBE:
        return demand.merged()
    return demand


def _ask_each(question: Callable[[Held], Answer], oracle: CoveringOracle) -> list[tuple[int, Answer]]:
    return [(held.block, question(held)) for held in oracle.held]


def _missed(point: Vector, held: Held) -> float:
    return float(held.demand.first_hits(np.flatnonzero(point[held.waivers] > 0.5)).sum())


def _recount(bare: Sequence[Indices], held: Held) -> float:
    members = bare[held.block]
    return float(held.source(members).first_hits(np.arange(len(members))).sum()) if len(members) else 0.0


def _first_hits(held: Held, point: Vector) -> tuple[Indices, Vector]:
    order = np.argsort(-point[held.waivers], kind="stable")
    return held.waivers[order], held.demand.first_hits(order)


def _cover_inequality(slopes: SparseMatrix, point: Vector) -> CutBatch | None:
    """Rule out waiving all of some elements that miss too much, by a margin that no solver's tolerance hides."""
    used = np.unique(slopes.indices)
    waived = used[point[used] > 0]
    if (point[waived] < 1).any():
        return None
    return _at_most(len(waived) - 1.0, np.ones(len(waived)), waived, len(point))


def _at_most(most: float, weights: Vector, columns: Indices, column_count: int) -> CutBatch:
    row = sparse.csr_array((weights, columns, [0, len(columns)]), shape=(1, column_count))
    return CutBatch.of(FEASIBILITY, [-most], row)
