"""Rank lists: what each customer would take, best first."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from cutstream_core.arrays import Indices, Mask, Vector
from cutstream_problems.families.choice.data.preferences import Preferences


@dataclass(frozen=True, eq=False)
class RankLists:
    """List i is entries `starts[i]:starts[i + 1]` of `options` and `rewards`.

    A list's last entry is what its customer falls back on: an option that is always offered, or buying nothing,
    whose number is the count of options.
    """

    starts: Indices
    options: Indices
    rewards: Vector

    @classmethod
    def ranked(cls, preferences: Preferences, certain: Mask) -> Self:
        """Rank each customer's options, up to the first `certain` one."""
        order, rewards = preferences.order(), preferences.rewards
        count, nothing = order.shape
        order = np.column_stack([order, np.full(count, nothing)])
        lengths = np.append(certain, True)[order].argmax(axis=1) + 1
        options = order[np.arange(nothing + 1) < lengths[:, None]]
        earned = np.column_stack([rewards, np.zeros(count)])[np.repeat(np.arange(count), lengths), options]
        return cls(_starts(lengths), options, earned + 0.0)

    @classmethod
    def join(cls, pieces: Sequence[Self]) -> Self:
        return cls(
            _starts(np.concatenate([piece.lengths for piece in pieces])),
            np.concatenate([piece.options for piece in pieces]),
            np.concatenate([piece.rewards for piece in pieces]),
        )

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, chosen: Indices) -> Self:
        lengths = self.lengths[chosen]
        starts = _starts(lengths)
        entries = np.arange(starts[-1]) + np.repeat(self.starts[chosen] - starts[:-1], lengths)
        return type(self)(starts, self.options[entries], self.rewards[entries])

    @property
    def lengths(self) -> Indices:
        return np.diff(self.starts)

    def aligned(self) -> Mask:
        """Tell for each list whether its rewards never rise, so that the customer picks what the planner would."""
        rises = np.diff(self.rewards, append=0.0) > 0
        rises[self.starts[1:] - 1] = False
        return ~np.logical_or.reduceat(rises, self.starts[:-1])

    def reward_ranks(self) -> NDArray[np.uint32]:
        """Return for each entry how many distinct rewards of its list are higher."""
        order, ranks = np.arange(len(self.rewards)), np.empty(len(self.rewards), np.uint32)
        if not self.aligned().all():
            distinct, codes = np.unique(-self.rewards, return_inverse=True)
            order = np.argsort(np.repeat(np.arange(len(self)), self.lengths) * len(distinct) + codes)
        steps = np.cumsum(np.diff(self.rewards[order], prepend=0.0) != 0)
        ranks[order] = steps - np.repeat(steps[self.starts[:-1]], self.lengths)
        return ranks

    def duplicates(self) -> tuple[Indices, Indices]:
        """Return one list of each set of equal ones, and each list's position among those.

        They come in lexicographic order, so neighbours share their favourites and a sum of their cuts stays sparse.
        """
        filled = np.arange(self.lengths.max()) < self.lengths[:, None]
        options, rewards = np.zeros(filled.shape, ">u4"), np.zeros(filled.shape)
        options[filled], rewards[filled] = self.options + 1, self.rewards
        keys = np.hstack([options.view(np.uint8), rewards.view(np.uint8)])
        _, first, positions = np.unique(keys.view(f"V{keys.shape[1]}").ravel(), return_index=True, return_inverse=True)
        return first, positions


def _starts(lengths: Indices) -> Indices:
    return np.concatenate([[0], np.cumsum(lengths)])
