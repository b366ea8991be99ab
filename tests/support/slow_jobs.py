"""A job that takes many rounds, so that a test can interfere with it half-way."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.support.solving import solve_fields

PLANTS = 14
MARKETS = 14
SAMPLES = 500
SLOW = {"settings.samples": SAMPLES, "settings.groups": "single", "settings.stabilisation": "none"}
"""Takes some seconds."""
ENDLESS = SLOW | {"settings.samples": 40_000}
"""Takes some minutes."""


def write_plants(folder):
    """Plants get their capacity first, and then ship to markets with random demand."""
    generator = np.random.default_rng(4)
    plants, markets = range(PLANTS), range(MARKETS)
    core = ["NAME plants", "ROWS", " N cost", " L budget", *(f" L supply{p}" for p in plants)]
    core += [*(f" G demand{m}" for m in markets), "COLUMNS"]
    for p in plants:
        core += [f" size{p} cost {generator.uniform(4, 6):.3f} budget 1", f" size{p} supply{p} -1"]
    for p in plants:
        for m in markets:
            cost = generator.uniform(1, 3) + 2 * abs(p - m)
            core += [f" ship{p}_{m} cost {cost:.3f} supply{p} 1", f" ship{p}_{m} demand{m} 1"]
    core += [*(f" short{m} cost 40 demand{m} 1" for m in markets), "RHS", " RHS budget 2000", "ENDATA"]
    time = ["TIME plants", "PERIODS", " size0 budget NOW", " ship0_0 supply0 LATER", "ENDATA"]
    stoch = ["STOCH plants", "INDEP UNIFORM", *(f" RHS demand{m} 10 LATER {60 + 5 * m}" for m in markets), "ENDATA"]
    paths = [folder / f"plants.{suffix}" for suffix in ("cor", "tim", "sto")]
    for path, lines in zip(paths, (core, time, stoch), strict=True):
        path.write_text("\n".join(lines) + "\n")
    return paths


@cache
def slow_optimum():
    """The optimum of the extensive form under `SLOW`."""
    with TemporaryDirectory() as folder:
        write_plants(Path(folder))
        return solve_fields({"smps": "."}, folder, samples=SAMPLES, method="extensive").objective


def assert_slow_optimum(result):
    assert result.status == "optimal"
    assert abs(result.objective - slow_optimum()) <= 2e-6 * slow_optimum()
    assert result.bound <= slow_optimum() * (1 + 1e-8)
