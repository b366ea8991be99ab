"""Random hub networks."""

from pathlib import Path

import numpy as np

from cutstream_core.errors import InputError
from cutstream_problems.families.geography import euclidean_distances
from cutstream_problems.families.hub.reading.recipes import three_classes
from cutstream_problems.jobs.generated import write_job

SIDE = 50.0
TOTAL_FLOW = 4000.0
MOST_NODES = 1000


def hub(folder: Path, *, size: int = 10, seed: int = 0, fixed_cost: float = 20_000.0, capacity: float = 0.4) -> Path:
    """A parcel network of `size` towns, with gravity demand in three classes between every pair.

    A hub costs 0.7 to 1.3 times `fixed_cost`, and carries 0.5 to 1.5 times the share `capacity` of all demand.
    """
    if not 1 <= size <= MOST_NODES or min(seed, fixed_cost, capacity) < 0 or not np.isfinite(fixed_cost + capacity):
        raise InputError(f"size must be 1 to {MOST_NODES:,}, and seed, fixed_cost and capacity finite and not negative")
    generator = np.random.default_rng(seed)
    positions, masses = generator.uniform(0, SIDE, (size, 2)).round(2), generator.lognormal(0, 1, size)
    distances = euclidean_distances(positions, positions)
    flows = np.outer(masses, masses) / (1 + 2 * distances / SIDE)
    market = three_classes(flows * TOTAL_FLOW / flows.sum(), distances, generator)
    names, commodities = np.array([f"T{number}" for number in range(1, size + 1)]), market.commodities
    nodes = {
        "name": names,
        "x": positions[:, 0],
        "y": positions[:, 1],
        "fixed_cost": (fixed_cost * generator.uniform(0.7, 1.3, size)).round(),
        "capacity": (capacity * TOTAL_FLOW * generator.uniform(0.5, 1.5, size)).round(),
    }
    demand = {
        "origin": names[commodities.origins],
        "destination": names[commodities.destinations],
        "class": np.array(commodities.class_names)[commodities.classes],
        "amount": [f"{amount:.4g}" for amount in market.scenarios.amounts[0]],
        "revenue": market.scenarios.revenues[0].round(2),
    }
    problem = {"kind": "hub", "collection": 3, "transfer": 0.75, "distribution": 2}
    return write_job(folder, f"Hub network of {size} towns", problem, {"nodes": nodes, "demand": demand})


GENERATORS = {"hub": hub}
