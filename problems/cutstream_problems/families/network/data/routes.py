"""The shortest loop-free routes at free flow."""

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, SparseMatrix
from cutstream_core.errors import InputError
from cutstream_core.numerics.scaling import typical_size
from cutstream_problems.families.network.data.roads import Demand, Roads, Routes
from cutstream_problems.io.formats.text import quoted

MOST_TIES = 32
"""How many routes beyond those wanted are compared to settle a tie for the last place."""
_RESOLUTION = 1e-9
"""Times are rounded to this share of the longest link's, so that equal sums compare as equal."""
_PROHIBITIVE = 2.0**10
"""A link that takes this many times the usual time does not count as the longest, or it would round the others away."""


def shortest_routes(roads: Roads, demand: Demand, count: int) -> Routes:
    """Return up to `count` routes per pair. Ties go to fewer links, and then to links that are listed earlier."""
    graph = _LinkGraph(roads)
    pairs, links = [], []
    for pair, (origin, destination) in enumerate(zip(demand.origins, demand.destinations, strict=True)):
        routes = graph.shortest(origin, destination, count)
        if not routes:
            ends = f"{quoted(roads.nodes[origin])} to {quoted(roads.nodes[destination])}"
            raise InputError(f"there are trips from {ends}, but no route leads there", place="problem.trips")
        pairs += [pair] * len(routes)
        links += routes
    return Routes(np.array(pairs, dtype=np.int64), links)


class _LinkGraph:
    """A vertex for each link, so that parallel links stay apart, and one for each node.

    A node that cannot be passed through has a second vertex, at which its links arrive and from which none leaves.
    """

    def __init__(self, roads: Roads) -> None:
        self._link_count = count = len(roads)
        nodes = np.arange(len(roads.nodes))
        self._departures = count + nodes
        self._arrivals = count + np.where(roads.through, nodes, len(nodes) + nodes)
        times = roads.empty_times
        longest = times[times <= _PROHIBITIVE * typical_size(times)].max()
        self._ticks = np.rint(times / (_RESOLUTION * 10.0 ** np.ceil(np.log10(longest or 1.0))))
        links = np.arange(count)
        starts = np.concatenate([self._departures[roads.tails], links]).astype(np.int32)
        ends = np.concatenate([links, self._arrivals[roads.heads]]).astype(np.int32)
        # A sliver of a tick on every link puts routes of equal time in the order of their numbers of links.
        weights = np.concatenate([self._ticks, np.zeros(count)]) + 2.0**-11
        size = count + 2 * len(nodes)
        self._graph: SparseMatrix = sparse.csr_array((weights, (starts, ends)), shape=(size, size))

    def shortest(self, origin: int, destination: int, count: int) -> list[tuple[int, ...]]:
        from scipy.sparse.csgraph import yen

        source, sink = self._departures[origin], self._arrivals[destination]
        for asked in (count + 1, count + MOST_TIES):
            lengths, predecessors = yen(self._graph, source, sink, asked, return_predecessors=True)
            if len(lengths) < asked or lengths[-1] > lengths[count - 1]:
                break
        routes = {self._links(before, sink) for before in predecessors}
        return sorted(routes, key=lambda route: (self._ticks[list(route)].sum(), len(route), route))[:count]

    def _links(self, predecessors: Indices, vertex: int) -> tuple[int, ...]:
        links = []
        while (vertex := int(predecessors[vertex])) >= 0:
            if vertex < self._link_count:
                links.append(vertex)
        return tuple(reversed(links))
