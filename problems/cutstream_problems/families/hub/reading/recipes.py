"""Classes and revenues for instances that come with nothing but flows."""

import numpy as np

from cutstream_core.arrays import Matrix, Vector
from cutstream_problems.families.hub.data.demand import Scenarios
from cutstream_problems.families.hub.data.network import Commodities
from cutstream_problems.families.hub.oracle.criteria import Regret
from cutstream_problems.families.hub.reading.tables import ONLY_CLASS, Market

CLASSES = "priority", "express", "standard"
SHARES = np.array([0.2, 0.3, 0.5])
RATES = np.array([3.5, 2.8, 2.1])
BASE_REVENUE = 40.0


def one_class(flows: Matrix) -> Market:
    """Return the flows as they are, without revenues."""
    unknown = np.full((1, flows.size), np.nan)
    return Market(
        _commodities(len(flows), (ONLY_CLASS,)), Scenarios(np.ones(1), flows.reshape(1, -1), unknown, unknown)
    )


def three_classes(flows: Matrix, distances: Matrix, generator: np.random.Generator) -> Market:
    """Split each flow by `SHARES`. A unit earns (`BASE_REVENUE` + its class's rate × distance) × U[0.9, 1.1]."""
    amounts = (flows[:, :, None] * SHARES).reshape(1, -1)
    revenues = (BASE_REVENUE + distances[:, :, None] * RATES).reshape(1, -1) * generator.uniform(
        0.9, 1.1, amounts.shape
    )
    return Market(_commodities(len(flows), CLASSES), Scenarios(np.ones(1), amounts, revenues, revenues * np.nan))


def drawn_revenues(
    revenues: Vector, drops: Vector, budget: float, count: int, generator: np.random.Generator
) -> Regret:
    """Draw a uniform share of each drop, and scale down a scenario's shares if their sum exceeds the budget."""
    shares = generator.random((count, len(drops))) * (drops > 0)
    shares *= np.minimum(budget / np.maximum(shares.sum(axis=1, keepdims=True), np.finfo(float).eps), 1.0)
    return Regret(revenues - shares * drops, [str(number) for number in range(1, count + 1)])


def _commodities(size: int, class_names: tuple[str, ...]) -> Commodities:
    origins, destinations, classes = np.indices((size, size, len(class_names))).reshape(3, -1)
    return Commodities(origins, destinations, classes, class_names)
