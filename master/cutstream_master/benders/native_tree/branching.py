"""Which column to split a node on."""

from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.cuts import CutBatch
from cutstream_master.benders.native_tree.node_lp import NodeLP

CANDIDATES = 10
LEAST_GAIN = 1e-3
"""A child counts as gaining at least this share of the mean gain, so that its sibling still ranks the column."""
NO_CUTOFF = 1e100
"""Stands for the bound of an empty child while there is no decision. Its square is still finite."""


@dataclass(frozen=True, eq=False)
class Fork:
    """A node that its cuts did not close."""

    lp: NodeLP
    bound: float
    cutoff: float
    candidates: Indices
    cuts: CutBatch
    """The last that the oracles gave."""


@dataclass(frozen=True)
class Split:
    column: int
    bounds: tuple[float, float]
    """With the column at 0 and at 1."""


def by_slopes(fork: Fork) -> Split:
    """Take the column whose rise to 1 the last cuts make dearest. Where it harms no group, look ahead instead."""
    point, slopes = fork.lp.point, fork.cuts.slopes
    harm = ((1 - point) * np.bincount(slopes.indices, np.maximum(slopes.data, 0), len(point)))[fork.candidates]
    if not harm.any():
        return by_looking_ahead(fork)
    return Split(int(fork.candidates[harm.argmax()]), (fork.bound, fork.bound))


def by_looking_ahead(fork: Fork) -> Split:
    """Strong branching: solve both children of the most fractional columns, and take the best product of gains."""
    lp, saved, values = fork.lp, fork.lp.save(), fork.lp.point[fork.candidates]

    def bound_with(column: int, value: float) -> float:
        lp.lower[column] = lp.upper[column] = value
        bound = max(lp.solve(fork.cutoff), fork.bound)
        lp.load(saved)
        return bound

    columns = fork.candidates[np.argsort(np.abs(values - 0.5), kind="stable")[:CANDIDATES]].tolist()
    splits = [Split(column, (bound_with(column, 0.0), bound_with(column, 1.0))) for column in columns]
    gains: Vector = np.minimum([split.bounds for split in splits], min(fork.cutoff, NO_CUTOFF)) - fork.bound
    return splits[int(np.maximum(gains, LEAST_GAIN * gains.mean()).prod(axis=1).argmax())]
