"""Rations optional work by counting, never by the clock, so that a solve takes the same path on any machine."""

from cutstream_core.result import Statistics

NODE_COST = 0.5
"""What a node of a search tree counts as, in rounds."""


class Allowance:
    """Lets some work take a share of all the work from now on. Both are counted in rounds."""

    def __init__(self, statistics: Statistics, share: float) -> None:
        self.share, self.spent = share, 0.0
        self._statistics = statistics
        self._earlier = self._work

    @property
    def is_due(self) -> bool:
        return self.spent <= self.share * (self._work - self._earlier)

    @property
    def _work(self) -> float:
        return self._statistics.rounds + NODE_COST * self._statistics.nodes
