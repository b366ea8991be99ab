"""How many shards a problem's parts are split into."""

import math
from dataclasses import dataclass

SHARDS_PER_WORKER = 4
FEWEST_SHARDS = 16
"""Even one worker gets this many, so that a round can end early and a stop is noticed."""
SHORTEST_LOCAL_CALL = 0.004
SHORTEST_REMOTE_CALL = 0.02
"""Shards are merged until a call takes this many seconds, far above what it costs to make one."""
SECONDS_PER_NUMBER = 2e-8
"""A typical pace of the oracles, which turns a problem's counted work into a round's nominal time."""
MESSAGE_SECONDS = 0.002
"""What a call to an actor costs the master."""


def useful_actors(round_seconds: float) -> int:
    """Return the P that makes A / P + m P / 2 least: each actor shares the work A, and costs the master a message m."""
    return max(math.ceil(math.sqrt(2 * round_seconds / MESSAGE_SECONDS)), 2)


@dataclass(frozen=True)
class Splitting:
    parts: int
    workers: int
    remote: bool

    @property
    def finest(self) -> int:
        return min(self.parts, max(FEWEST_SHARDS, SHARDS_PER_WORKER * self.workers))

    @property
    def shortest_call(self) -> float:
        return SHORTEST_REMOTE_CALL if self.remote else SHORTEST_LOCAL_CALL

    def nominal(self, work: float) -> int:
        """Return the number of shards that suits a round's counted work."""
        return self.finest if math.isinf(work) else self.revised(self.finest, work * SECONDS_PER_NUMBER)

    def revised(self, count: int, round_seconds: float) -> int:
        """Return the number of shards that suits a round's work, or `count` if it is near enough."""
        best = min(self._ideal(round_seconds), self.finest)
        too_few = best >= 4 * count or (count < self.workers and best >= min(2 * count, self.workers))
        return best if too_few or 2 * best <= count else count

    def _ideal(self, round_seconds: float) -> int:
        """With fewer shards than actors, the others stand by."""
        if self.remote and (useful := useful_actors(round_seconds)) < self.workers:
            return useful
        calls = int(round_seconds / self.shortest_call)
        if calls >= self.workers:
            return calls - calls % self.workers
        return self.workers if self.remote else max(calls, 1)
