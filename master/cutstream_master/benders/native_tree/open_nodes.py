"""The nodes that wait to be solved."""

import heapq
import math
from dataclasses import dataclass, field

from cutstream_master.benders.native_tree.node_lp import Snapshot

MOST_BYTES = 400_000_000
"""Beyond this size of the waiting nodes, counted as if siblings shared nothing, the search goes depth first."""


@dataclass(frozen=True, order=True)
class Node:
    bound: float
    parent: Snapshot = field(compare=False)
    column: int = field(compare=False)
    value: float = field(compare=False)


class OpenNodes:
    """Gives the node with the lowest bound, except that a dive is finished first."""

    def __init__(self) -> None:
        self._heap: list[Node] = []
        self._dive: list[Node] = []
        self._bytes = 0

    def __bool__(self) -> bool:
        return bool(self._heap or self._dive)

    @property
    def bound(self) -> float:
        return min((node.bound for node in self._heap[:1] + self._dive), default=math.inf)

    def add(self, node: Node) -> None:
        if self._bytes > MOST_BYTES:
            self.dive_into(node)
        else:
            heapq.heappush(self._heap, node)
            self._bytes += node.parent.bytes

    def dive_into(self, node: Node) -> None:
        self._dive.append(node)

    def end_dive(self) -> None:
        """Let the dive's nodes wait for their turn, as far as there is room."""
        nodes, self._dive = self._dive, []
        for node in nodes:
            self.add(node)

    def pop(self) -> Node:
        if self._dive:
            return self._dive.pop()
        node = heapq.heappop(self._heap)
        self._bytes -= node.parent.bytes
        return node
