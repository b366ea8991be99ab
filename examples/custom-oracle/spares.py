"""Stock spare parts against a million simulated years, with a closed-form oracle that runs on Ray actors."""

from dataclasses import dataclass

import numpy as np

import cutstream

PARTS = ["pump", "valve", "motor", "seal"]
PRICES = np.array([900.0, 120.0, 2400.0, 15.0])
RUSH_PRICES = np.array([4000.0, 800.0, 6500.0, 300.0])
FAILURES_A_YEAR = np.array([6.0, 25.0, 2.0, 140.0])
BUDGET = 15_000.0
BATCHES, YEARS_A_BATCH = 50, 20_000


class Spares:
    """Each batch of years is one part of the problem: it gets one value and one cut."""

    sense = cutstream.Sense.MINIMIZE

    def decompose(self) -> cutstream.Decomposition:
        builder = cutstream.ModelBuilder()
        stock = builder.add_columns(len(PARTS), cost=PRICES, integer=True, names=PARTS)
        builder.add_entries(builder.add_rows(1, upper=BUDGET), stock, PRICES)
        return cutstream.Decomposition(builder.build(), floors=np.zeros(BATCHES))

    def oracle(self, parts: range) -> cutstream.Oracle:
        # Seeding each batch keeps the sample the same for any number of workers.
        rates, shape = FAILURES_A_YEAR[:, None], (len(PARTS), YEARS_A_BATCH)
        return RushOrders(parts, np.array([np.random.default_rng(part).poisson(rates, shape) for part in parts]))

    def decision(self, point: np.ndarray) -> dict[str, float]:
        return dict(zip(PARTS, point.tolist(), strict=True))


@dataclass
class RushOrders:
    """A shortage is bought at the rush price, so one more spare saves that price in every year that is short."""

    parts: range
    failures: np.ndarray

    def evaluate(self, point: np.ndarray) -> cutstream.Evaluation:
        shortages = np.maximum(self.failures - point[:, None], 0)
        values = shortages.mean(axis=2) @ RUSH_PRICES / BATCHES
        slopes = -(shortages > 0).mean(axis=2) * RUSH_PRICES / BATCHES
        return cutstream.Evaluation(values, cutstream.CutBatch.of(self.parts, values - slopes @ point, slopes))


if __name__ == "__main__":
    print(cutstream.solve(Spares(), workers=2))
