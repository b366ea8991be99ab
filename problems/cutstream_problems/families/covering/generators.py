"""Random covering instances."""

import math
from pathlib import Path

import numpy as np

from cutstream_core.errors import InputError
from cutstream_problems.jobs.generated import write_job


def ambulances(
    folder: Path, *, size: int = 40, districts: int = 120, reach: float = 9.0, risk: float = 0.05, seed: int = 0
) -> Path:
    """Ambulance stations for a region of 50 by 50 km, whose districts call more often the nearer they are to its town.

    `size` counts the possible stations. Each stands in a district and serves those within `reach` km, and a district
    that none of them would reach is served by the nearest.
    """
    if not (1 <= size <= districts and 0 < reach < math.inf and 0 <= risk <= 1 and seed >= 0):
        raise InputError("size must be from 1 to districts, reach positive, risk from 0 to 1, and seed not negative")
    random = np.random.default_rng(seed)
    places = random.uniform(0, 50, (districts, 2)).round(1)
    bustle = np.exp(-np.linalg.norm(places - 25, axis=1) / 6)
    distances = np.linalg.norm(places[:size, None] - places, axis=2)
    serving, served = np.nonzero(distances <= np.maximum(reach, distances.min(axis=0)))
    stations, names = (np.array([f"{word} {n + 1}" for n in range(districts)]) for word in ("Station", "District"))
    costs = (300 + 200 * bustle[:size] + random.uniform(0, 150, size)).round()
    chances = (0.3 * bustle * random.uniform(0.5, 1.5, districts)).round(4)
    tables = {
        "sets": {"name": stations[:size], "cost": costs.astype(int), "x": places[:size, 0], "y": places[:size, 1]},
        "elements": {"name": names, "probability": chances, "x": places[:, 0], "y": places[:, 1]},
        "covers": {"set": stations[serving], "element": names[served]},
    }
    problem = {"kind": "covering", "distribution": "independent", "risk": risk}
    return write_job(folder, f"Ambulances {size} × {districts}", problem, tables, {"samples": 100_000})


GENERATORS = {"ambulances": ambulances}
