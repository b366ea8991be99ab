"""The break item of a continuous knapsack, in linear time (Balas and Zemel)."""

from cutstream_core.arrays import Indices, Vector


def break_item(keys: Vector, weights: Vector, capacity: float, order: Indices) -> int:
    """Fill a knapsack from the lowest key upward.

    Put the items in an `order`, and return the position in it of the one that fills the knapsack: those before it
    fit whole. The position is the number of items if the knapsack stays short of full.
    """
    for item in range(len(keys)):
        order[item] = item
    low, high = 0, len(keys)
    while low < high:
        pivot = keys[order[(low + high) // 2]]
        equal, position, above, weight_below = low, low, high, 0.0
        while position < above:
            item = order[position]
            if keys[item] < pivot:
                order[position], order[equal] = order[equal], item
                weight_below += weights[item]
                equal += 1
                position += 1
            elif keys[item] > pivot:
                above -= 1
                order[position], order[above] = order[above], item
            else:
                position += 1
        if equal > low and weight_below >= capacity:
            high = equal
            continue
        capacity -= weight_below
        for position in range(equal, above):
            capacity -= weights[order[position]]
            if capacity <= 0:
                return position
        low = above
    return low
