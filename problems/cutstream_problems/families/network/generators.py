"""Random road networks."""

import math
from pathlib import Path

import numpy as np

from cutstream_core.errors import InputError
from cutstream_problems.jobs.generated import write_job


def street_grid(folder: Path, *, size: int = 4, pairs: int = 12, load: float = 1.0, seed: int = 0) -> Path:
    """Two-way streets on a grid of `size` × `size` crossings, with trips between random `pairs` of them.

    Capacities lie between 400 and 1,200, and a pair has 500 × `load` trips on average.
    """
    count = size * size
    if size < 2 or not 1 <= pairs <= count * (count - 1) or seed < 0 or not 0 < load < math.inf:
        raise InputError(
            "size must be at least 2, pairs must fit the grid, load must be positive and seed not negative"
        )
    random = np.random.default_rng(seed)
    grid = np.arange(count).reshape(size, size)
    one, other = np.append(grid[:, :-1], grid[:-1]), np.append(grid[:, 1:], grid[1:])
    tails, heads = np.append(one, other), np.append(other, one)
    positions = (np.column_stack(np.divmod(grid.ravel(), size)) + random.uniform(-0.25, 0.25, (count, 2))).round(2)
    origins, steps = np.divmod(random.choice(count * (count - 1), pairs, replace=False), count - 1)
    tables = {
        "network": {
            "from": tails + 1,
            "to": heads + 1,
            "capacity": np.tile(100 * random.integers(4, 13, len(one)), 2),
            "free_flow_time": (3 * np.hypot(*(positions[tails] - positions[heads]).T)).round(2),
        },
        "trips": {
            "from": origins + 1,
            "to": (origins + steps + 1) % count + 1,
            "trips": (load * random.uniform(200, 800, pairs)).round(1),
        },
        "nodes": {"name": grid.ravel() + 1, "x": positions[:, 0], "y": positions[:, 1]},
    }
    problem = {"kind": "network-design", "routes": 3, "dispersion": 0.8, "max_expansion": 1.5, "expansion_cost": 0.3}
    return write_job(folder, f"Street grid {size} × {size}", problem, tables, {"gap": 0.001})


GENERATORS = {"street-grid": street_grid}
