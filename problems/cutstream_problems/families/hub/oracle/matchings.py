"""Phase II as one fractional matching per bundle (Hosseini, section 3.2.4 and appendix B.1)."""

import numpy as np

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.compiled import allocating_kernel
from cutstream_problems.families.hub.oracle.knapsacks import Bundles, Lineup


@allocating_kernel
def cover_closed_arcs(lineup: Lineup, bundles: Bundles, prices: Vector, totals: Matrix) -> None:
    """Add to `totals` the least further bonuses with which no route through two closed hubs beats a threshold."""
    open_count, hub_count, transfer = bundles.bonuses.shape[1], len(prices), lineup.leaving
    hubs, charges = np.empty(hub_count, np.int64), np.empty(hub_count)
    savings, vertices = np.empty((hub_count, hub_count)), np.empty(hub_count, np.int64)
    for bundle in range(len(bundles.amounts)):
        origin, destination = bundles.origins[bundle], bundles.destinations[bundle]
        collect, deliver, threshold = lineup.collect[origin], lineup.deliver[destination], bundles.thresholds[bundle]
        count = 0
        for hub in range(open_count, hub_count):
            least = min(collect[hub] + lineup.onward[destination, hub], lineup.inward[origin, hub] + deliver[hub])
            if least + prices[hub] < threshold:
                cost = collect[hub] + deliver[hub]
                for other in range(open_count):
                    charge = prices[other] + bundles.bonuses[bundle, other]
                    forward = collect[hub] + transfer[hub, other] + deliver[other]
                    backward = collect[other] + transfer[other, hub] + deliver[hub]
                    cost = min(cost, min(forward, backward) + charge)
                hubs[count], charges[count] = hub, max(threshold - cost, prices[hub])
                count += 1
        linked = 0
        for one in range(count):
            most = 0.0
            for two in range(count):
                # A function for an arc's cost would count references to its arrays at every call.
                forward = collect[hubs[one]] + transfer[hubs[one], hubs[two]] + deliver[hubs[two]]
                backward = collect[hubs[two]] + transfer[hubs[two], hubs[one]] + deliver[hubs[one]]
                saving = threshold - min(forward, backward)
                savings[one, two] = max(saving - charges[one] - charges[two], 0.0) if one != two else 0.0
                most = max(most, savings[one, two])
            vertices[linked] = one
            linked += most > 0
        shares = least_cover(savings, vertices[:linked])
        for vertex in range(linked):
            totals[bundles.rows[bundle], hubs[vertices[vertex]]] += bundles.amounts[bundle] * shares[vertex]


def least_cover(weights: Matrix, vertices: Indices) -> Vector:
    """Minimise Σ τ over τ ≥ 0 with τ_i + τ_j ≥ weights[i, j] for some vertices; the weights are symmetric and ≥ 0.

    τ is the mean of a vertex's two potentials in the Hungarian method on the graph's bipartite double cover.
    """
    size = len(vertices)
    left, right, slack = np.zeros(size), np.zeros(size + 1), np.empty(size)
    # Column `size` is the root of each search; a mate is a row plus one.
    mates, parents, seen = np.zeros(size + 1, np.int64), np.empty(size, np.int64), np.zeros(size + 1, np.int64)
    for root in range(1, size + 1):
        column, mates[size] = size, root
        slack[:] = np.inf
        while mates[column]:
            seen[column], row, step, nearest = root, mates[column] - 1, np.inf, size
            for other in range(size):
                if seen[other] != root:
                    gap = left[row] + right[other] - weights[vertices[row], vertices[other]]
                    if gap < slack[other]:
                        slack[other], parents[other] = gap, column
                    if slack[other] < step:
                        step, nearest = slack[other], other
            for other in range(size + 1):
                if seen[other] == root:
                    left[mates[other] - 1] -= step
                    right[other] += step
                else:
                    slack[other] -= step
            column = nearest
        while column != size:
            mates[column], column = mates[parents[column]], parents[column]
    for vertex in range(size):
        left[vertex] = max((left[vertex] + right[vertex]) / 2, 0.0)
    return left
