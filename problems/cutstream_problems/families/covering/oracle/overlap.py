"""Knapsack rows for a large block, from how often its elements are demanded together.

Cut (15) credits an element with its overlap with all the elements before it, although a feasible decision can waive
only a few. These rows credit it only with the overlap that fits within the risk.

Crowded scenarios are set aside, since they would swamp the pairs: waiving anything misses some least weight of them,
which leaves the `room` R. Among the others, let p_k be the weight of those that demand element k (`singles`), and q_kl
of those that demand k and l (`pairs`).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.numerics.tolerances import INTEGRALITY, VIOLATION
from cutstream_problems.families.covering.data.demand import Demand

MOST_ROUNDS = 20
SETTLED = 1.005
"""The shares are final once a round raises their sum by less than this factor."""


def moments(demand: Demand) -> Matrix:
    """Return the pairs of the scenarios that demand at most half of the elements, and those of the rest."""
    return np.array([kind.pairs() for kind in demand.split(len(demand.bits) // 2)])


@dataclass(frozen=True, eq=False)
class Overlap:
    singles: Vector
    pairs: Matrix
    """With 0 on the diagonal, and for two elements that cannot both be waived."""
    shares: Vector
    """Positive weights w_k with Σ w_k u_k ≤ R for every feasible decision, or 0 where p_k is."""
    room: float

    @classmethod
    def of(cls, moments: Matrix, allowed: float) -> Self:
        """Find shares by the bound of Kuai, Alajaji and Takahara, "A lower bound on the probability of a finite union
        of events". Larger shares leave room for less overlap, which gives larger shares still."""
        few, crowded = moments
        both = few + crowded
        together = np.diag(both)[:, None] + np.diag(both) - both <= allowed
        np.fill_diagonal(together, False)
        singles, pairs, room = np.diag(few).copy(), few * together, allowed - np.diag(crowded).min()
        overlap = cls(singles, pairs, _least_share(singles, pairs.sum(axis=1)), room)
        for _ in range(MOST_ROUNDS):
            before = overlap.shares
            overlap = cls(singles, pairs, np.maximum(before, _least_share(singles, overlap.most_overlap)), room)
            if overlap.shares.sum() <= SETTLED * before.sum():
                break
        return overlap

    @cached_property
    def most_overlap(self) -> Vector:
        """For each element k, a bound on Σ_l q_kl u_l where k is waived."""
        base, excess = self._knapsacks(np.arange(len(self.shares)), 1.0)
        most: Vector = base + excess.sum(axis=1)
        return most

    def deepest_row(self, waived: Vector) -> Vector:
        """Return coefficients a_k with Σ a_k u_k ≤ 1 for every feasible decision, which are large at this point.

        By Bonferroni's inequality, R ≥ Σ_k u_k (p_k − ½ Σ_l q_kl u_l). For any price t_k ≥ 0, the shares bound
        u_k Σ_l q_kl u_l by t_k (R − w_k) u_k + Σ_l (q_kl − t_k w_l)⁺ min(u_k, u_l). Each minimum is replaced by
        whichever is smaller here. A negative coefficient may be 0, since waiving less is feasible too.
        """
        support = np.flatnonzero(waived > INTEGRALITY)
        own = waived[support, None]
        base, excess = self._knapsacks(support, np.minimum(waived[self._ranking[support]] / own, 1.0))
        is_smaller = own <= waived + VIOLATION
        overlap = self.most_overlap.copy()
        overlap[support] = base + (excess * is_smaller).sum(axis=1)
        overlap += (excess * ~is_smaller).sum(axis=0)
        row: Vector = np.maximum(self.singles - overlap / 2, 0.0) / self.room
        return row

    @cached_property
    def _ratios(self) -> Matrix:
        ratios: Matrix = np.divide(self.pairs, self.shares, out=np.zeros_like(self.pairs), where=self.shares > 0)
        return ratios

    @cached_property
    def _ranking(self) -> Indices:
        return np.argsort(-self._ratios, axis=1)

    def _knapsacks(self, elements: Indices, most: Matrix | float) -> tuple[Vector, Matrix]:
        """Price each element's knapsack of companions, taken up to `most` in the order of `_ranking`.

        Return t_k (R − w_k) and (q_kl − t_k w_l)⁺.
        """
        ranking, capacity = self._ranking[elements], np.maximum(self.room - self.shares[elements], 0.0)
        is_full = np.cumsum(self.shares[ranking] * most, axis=1) >= capacity[:, None]
        critical = ranking[np.arange(len(elements)), is_full.argmax(axis=1)]
        prices = np.where(is_full[:, -1], self._ratios[elements, critical], 0.0)
        return prices * capacity, np.maximum(self.pairs[elements] - prices[:, None] * self.shares, 0.0)


def _least_share(singles: Vector, overlap: Vector) -> Vector:
    """A scenario with j waived elements gives each 1 / j of its weight, and j is at most 1 + overlap / p on average."""
    mean = 1 + np.divide(overlap, singles, out=np.zeros_like(singles), where=singles > 0)
    whole = np.floor(mean)
    shares: Vector = singles * (1 / whole - (mean - whole) / (whole * (whole + 1)))
    return shares
