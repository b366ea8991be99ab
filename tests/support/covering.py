"""Small random covering problems, and their exact answers by enumeration."""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np


@dataclass
class Toy:
    costs: np.ndarray
    covers: np.ndarray
    """Elements × sets."""
    demand: np.ndarray
    """Scenarios × elements."""
    weights: np.ndarray
    blocks: np.ndarray
    """Each element's block."""
    risk: float

    @classmethod
    def random(cls, seed, elements=None):
        """Zero and tied costs, empty scenarios, elements that nothing covers and risks on the edge all occur."""
        random = np.random.default_rng(seed)
        elements, sets = elements or random.integers(1, 10), random.integers(1, 9)
        count = random.choice([1, 10, 20, 100, 200])
        covers = random.random((elements, sets)) < random.uniform(0.02, 0.3)
        covers[np.arange(elements), random.integers(sets, size=elements)] |= random.random(elements) < 0.96
        covers[0, 0] = True
        chances = random.uniform(0, random.choice([0.3, 1, 2]) / elements, elements)
        demand = random.random((count, elements)) < chances
        demand |= np.roll(demand, 1, axis=1) & (random.random() < 0.3)
        demand[random.random(count) < 0.02] = True
        weights = random.integers(0, 6, count) if seed % 2 else np.ones(count, dtype=int)
        weights[0] = 1
        blocks = random.integers(random.choice([1, 1, 2, 4]), size=elements)
        toy = cls(random.integers(0, 12, sets), covers, demand, weights, blocks, 0.0)
        edge = float(1 - toy.probability(random.random(sets) < 0.7))
        toy.risk = float(random.choice([0, 1, 0.05, 0.1, 0.2, 0.3, 0.5, edge, edge, edge]))
        return toy

    def fields(self):
        names = [f"e{element}" for element in range(len(self.covers))]
        elements, sets = np.nonzero(self.covers)
        return {
            "kind": "covering",
            "sets": {"name": [f"s{index}" for index in range(len(self.costs))], "cost": self.costs.tolist()},
            "elements": {"name": names, "block": self.blocks.tolist()},
            "covers": {"set": [f"s{index}" for index in sets], "element": [names[index] for index in elements]},
            "scenarios": {
                **dict(zip(names, self.demand.T.astype(int).tolist(), strict=True)),
                "probability": (self.weights / self.weights.sum()).tolist(),
            },
            "risk": self.risk,
        }

    def probability(self, chosen):
        return self.probability_without(~self.covers[:, chosen].any(axis=1))

    def probability_without(self, bare):
        met = (~self.demand[:, bare & (self.blocks == block)].any(axis=1) for block in np.unique(self.blocks))
        return math.prod(Fraction(int(self.weights[rows].sum()), int(self.weights.sum())) for rows in met)

    def allows(self, probability):
        return 1 - probability <= Fraction(self.risk) * (1 + Fraction(1, 10**12))

    def decisions(self):
        """Return every feasible choice of sets."""
        choices = map(np.array, itertools.product([False, True], repeat=len(self.costs)))
        return [chosen for chosen in choices if self.allows(self.probability(chosen))]

    def chosen(self, decision):
        return np.array([f"s{index}" in decision for index in range(len(self.costs))])
