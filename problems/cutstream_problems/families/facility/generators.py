"""Random facility location instances."""

import math
from pathlib import Path

import numpy as np

from cutstream_core.errors import InputError
from cutstream_problems.jobs.generated import write_job


def cornuejols(
    folder: Path,
    *,
    size: int = 25,
    customers: int = 100,
    ratio: float = 5.0,
    scenarios: int = 0,
    seed: int = 0,
) -> Path:
    """Capacitated facility location in the unit square, by the recipe of Cornuéjols, Sridharan and Thizy.

    `size` counts the sites, and `ratio` is their total capacity over the total demand. With `scenarios`, each demand
    varies by up to 50% and all of them together by up to 25%, and a unit that is not delivered costs 20.
    """
    if min(size, customers) < 1 or min(scenarios, seed) < 0 or not 0 < ratio < math.inf:
        raise InputError("size, customers and ratio must be positive, and scenarios and seed not negative")
    random = np.random.default_rng(seed)
    capacity, demand = random.uniform(10, 160, size), random.uniform(5, 35, customers).round(2)
    fixed_cost = random.uniform(0, 90, size) + random.uniform(100, 110, size) * np.sqrt(capacity)
    capacity *= ratio * demand.sum() / capacity.sum()

    def placed(prefix: str, count: int) -> dict[str, list[str] | list[float]]:
        x, y = random.random((2, count)).round(5).tolist()
        return {"name": [f"{prefix}{number + 1}" for number in range(count)], "x": x, "y": y}

    sites = {**placed("S", size), "fixed_cost": fixed_cost.round(2), "capacity": np.ceil(100 * capacity) / 100}
    people = placed("C", customers)
    problem = {"kind": "facility", "travel_cost": 10}
    tables = {"sites": sites, "customers": {**people, "demand": demand}}
    if scenarios:
        factors = random.uniform(0.5, 1.5, (customers, scenarios)) * random.uniform(0.75, 1.25, scenarios)
        tables["scenarios"] = dict(zip(map(str, people["name"]), (demand[:, None] * factors).round(2), strict=True))
        problem["unmet_price"] = 20
    return write_job(folder, f"Cornuéjols {size} × {customers}, ratio {ratio:g}", problem, tables)


GENERATORS = {"cornuejols": cornuejols}
