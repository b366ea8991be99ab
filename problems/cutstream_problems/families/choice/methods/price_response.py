"""What the customers' utilities can be while the prices stay within their ranges."""

from dataclasses import replace

import numpy as np

from cutstream_core.arrays import Mask, Matrix
from cutstream_core.numerics.tolerances import ROUNDING
from cutstream_problems.families.choice.data.preferences import slack_of
from cutstream_problems.families.choice.methods.price_ranges import PriceRanges

HEADROOM = 1 / 8
"""A range reaches this share beyond the price at which its last customer leaves, so as not to end on a tie."""
SEPARATION = 1 / 4
"""How far apart utilities are put that no prices bring together, as a share of the widest range of one."""


class PriceResponse:
    """Matrices are customers × alternatives, and a utility is `base` + `slopes` × price."""

    def __init__(self, ranges: PriceRanges, base: Matrix, slopes: Matrix) -> None:
        self._ranges, self._base, self._slopes = ranges, base, slopes
        by_price = np.array([slopes * ranges.lowest, slopes * ranges.highest])
        ends = base + by_price
        slack = slack_of(ends, np.abs(by_price))
        self._worst, self._best = ends.min(axis=0), ends.max(axis=0)
        self._least, self._most = (ends - slack).min(axis=0), (ends + slack).max(axis=0)
        self._assured, surely = (
            np.where(ranges.offer.model.lower > 0, each, -np.inf).max(axis=1, keepdims=True)
            for each in (self._worst, self._least)
        )
        self.can_win: Mask = np.isfinite(base) & (self._most >= surely)

    @property
    def may_leave(self) -> Mask:
        """Tell for each customer whether any decision lets them take none of ours."""
        return np.asarray((self.can_win & ~self._ranges.ours).any(axis=1) | np.isinf(self._assured[:, 0]))

    def narrowed(self) -> PriceRanges:
        """Return ranges that still hold some best prices, however wide these are.

        Nothing changes above the price at which an alternative's last customer leaves. And nothing is lost by raising
        each price to the margin that all can reach, or to its unit cost: whoever then leaves pays at least that margin
        elsewhere. A price that some customer likes higher is not raised.
        """
        ranges, slopes = self._ranges, self._slopes
        may_rise = ~(self.can_win & (slopes > 0)).any(axis=0)
        margins = np.where(may_rise, ranges.highest, ranges.lowest) - ranges.unit_costs
        floor = ranges.unit_costs + margins[self.can_win.any(axis=0)].min(initial=0.0)
        lowest = np.where(may_rise, floor.clip(ranges.lowest, ranges.highest), ranges.lowest)
        with np.errstate(all="ignore"):
            leaving = np.where(slopes < 0, (self._assured - self._base) / slopes, np.inf)
        last = np.where(self.can_win, leaving, -np.inf).max(axis=0)
        return replace(
            ranges, lowest=lowest, highest=(last * (1 + HEADROOM * np.sign(last))).clip(lowest, ranges.highest)
        )

    def standardised(self) -> tuple[Matrix, Matrix]:
        """Return utilities that give the same choices: each at its lowest price, and its change up to the highest.

        The least that a customer is sure of becomes 0, and the widest range above it 1. The size of a gap between two
        ranges does not matter, so it becomes `SEPARATION`, or 0 if it is a tie. Buying nothing lies below such a gap.
        """
        lowest = np.where(self.can_win, self._worst, np.inf).min(axis=1, keepdims=True)
        floor = np.where(np.isfinite(self._assured), self._assured, np.where(np.isfinite(lowest), lowest, 0.0))
        order = np.argsort(np.maximum(self._worst, floor), axis=1)
        low, high, least, most = (
            np.take_along_axis(np.maximum(each, floor), order, axis=1)
            for each in (self._worst, self._best, self._least, self._most)
        )
        high = np.where(high - low > 2 * (most - high) + slack_of(floor), high, low)
        changes = self._slopes * (self._ranges.highest - self._ranges.lowest) * self.can_win
        widest, steepest = (each.max(axis=1, keepdims=True) for each in (high - low, np.abs(changes)))
        units = np.select([widest > 0, steepest > 0], [widest, steepest], 1.0)
        reach = np.maximum.accumulate(high, axis=1)[:, :-1]
        later = np.minimum.accumulate(least[:, ::-1], axis=1)[:, ::-1]
        is_apart = later[:, 1:] > np.maximum.accumulate(most, axis=1)[:, :-1]
        steps = (np.minimum(low[:, 1:], reach) - low[:, :-1]) / units + SEPARATION * is_apart
        levels = np.column_stack([SEPARATION * np.isinf(self._assured), steps]).cumsum(axis=1)
        best = np.empty(levels.shape)
        np.put_along_axis(best, order, levels + (high - low) / units, axis=1)
        changes /= units
        starts = best - np.maximum(changes, 0.0)
        return starts * (np.abs(starts) > ROUNDING), changes * (np.abs(changes) > ROUNDING)
