"""The one rule by which customers choose.

A customer takes the highest utility. Utilities that differ only by the rounding of their terms, such as 0.1 + 0.2 and
0.3, are tied. A tie goes to the higher reward, and then to the earlier option.
"""

from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.numerics.tolerances import ROUNDING


@dataclass(frozen=True, eq=False)
class Preferences:
    """Utilities and rewards as customers × options. A utility of -inf means "rather nothing"."""

    utilities: Matrix
    rewards: Matrix
    cancelling: Matrix | float = 0.0
    """The size of the terms that may cancel in each utility, or in each option's."""

    def order(self) -> Indices:
        """Return each row's options, best first, with the count of options in place of any that it never takes."""
        order = np.argsort(-self.utilities, axis=1)
        ordered = np.take_along_axis(self.utilities, order, axis=1)
        rows = np.flatnonzero(self._may_tie(ordered))
        if rows.size:
            slack = slack_of(self.utilities[rows], self._cancelling[rows])
            slack = np.take_along_axis(slack, order[rows], axis=1)
            falls = (ordered[rows] + slack)[:, 1:] < (ordered[rows] - slack)[:, :-1]
            tiers = np.zeros(slack.shape, dtype=np.int64)
            np.put_along_axis(tiers, order[rows, 1:], falls.cumsum(axis=1), axis=1)
            order[rows] = np.lexsort((-self.rewards[rows], tiers), axis=1)
        order[ordered == -np.inf] = order.shape[1]
        return order

    def favourites(self) -> tuple[Indices, Vector]:
        """Return the option that each row ranks first and its reward; or the count of options and 0, for none."""
        count, nothing = self.utilities.shape
        if not nothing:
            return np.zeros(count, dtype=np.int64), np.zeros(count)
        everyone, chosen = np.arange(count), self.utilities.argmax(axis=1)
        best = self.utilities[everyone, chosen]
        buys = best > -np.inf
        near = self.utilities >= np.where(buys, best - self._widest_tie(best), np.inf)[:, None]
        if np.count_nonzero(near) > np.count_nonzero(buys):
            rows = np.flatnonzero(near.sum(axis=1) > 1)
            utilities, cancelling = self.utilities[rows], self._cancelling
            least = best[rows] - slack_of(best[rows], cancelling[rows, chosen[rows]])
            is_tied = utilities + slack_of(utilities, cancelling[rows]) >= least[:, None]
            rewards = np.where(is_tied, self.rewards[rows], -np.inf)
            highest = rewards.max(axis=1, keepdims=True)
            chosen[rows] = (rewards >= highest - slack_of(highest)).argmax(axis=1)
        return np.where(buys, chosen, nothing), np.where(buys, self.rewards[everyone, chosen], 0.0)

    @property
    def _cancelling(self) -> Matrix:
        return np.broadcast_to(self.cancelling, self.utilities.shape)

    def _widest_tie(self, utilities: Matrix) -> Matrix:
        """No tie reaches further from a utility than this. It spares most rows the exact comparison."""
        return 3 * slack_of(utilities, np.max(self.cancelling))

    def _may_tie(self, ordered: Matrix) -> Mask:
        higher = ordered[:, :-1]
        return np.asarray(((ordered[:, 1:] >= higher - self._widest_tie(higher)) & (higher > -np.inf)).any(axis=1))


def slack_of(values: Matrix, cancelling: Matrix | float = 0.0) -> Matrix:
    """Return how far rounding may have moved some values. It is finite, so that it leaves -inf as it is."""
    return np.minimum(ROUNDING * (np.abs(values) + cancelling), np.finfo(float).max * ROUNDING)
