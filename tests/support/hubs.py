"""Small random hub jobs, and a plain model of them that shares no code with the product."""

import itertools

import numpy as np
from scipy.optimize import linprog

CRITERIA = ["expected", "max-min", "min-max-regret"]
FACTORS = {"collection": 3, "transfer": 0.75, "distribution": 2}


def random_job(seed, criterion="expected", size=4, scenarios=2):
    """Whole numbers make ties. Odd seeds have arbitrary distances, and every third seed has no capacities."""
    generator = np.random.default_rng(seed)
    names = [f"n{node}" for node in range(size)]
    nodes = {"name": names, "fixed_cost": generator.integers(0, 300, size).tolist()}
    if seed % 3:
        nodes["capacity"] = generator.choice([0, 15, 30, 45, 60, np.inf], size).tolist()
    job = {"kind": "hub", "nodes": nodes, "criterion": criterion, **FACTORS}
    pairs = list(itertools.product(names, names))
    if seed % 2:
        job["distances"] = [{"origin": a, "destination": b, "distance": int(generator.integers(9))} for a, b in pairs]
    else:
        nodes["x"], nodes["y"] = generator.integers(0, 8, (2, size)).tolist()
    keys = [{"origin": a, "destination": b, "class": c} for a, b in pairs for c in "pq" if generator.random() < 0.8]
    terms = generator.integers([5, 0], [40, 15], (scenarios if seed % 5 == 4 else 1, len(keys), 2)).tolist()
    job["demand"] = [
        {"scenario": scenario, "weight": 0.3 + 0.2 * scenario, **key, "amount": int(generator.integers(8))}
        | {"revenue": revenue, "revenue_drop": drop}
        for scenario in range(scenarios)
        for key, (revenue, drop) in zip(keys, terms[scenario % len(terms)], strict=True)
    ]
    if seed % 4 == 3:
        job["open"] = int(generator.integers(size + 1))
    if criterion == "max-min":
        job["budget"] = [0, 1, 2.5, 4, 7, 100][seed % 6]
    if criterion == "min-max-regret":
        job["revenue_scenarios"] = [
            {"scenario": scenario, **key, "revenue": int(generator.integers(40))} for scenario in "abc" for key in keys
        ]
    return job


def all_decisions(size):
    return [np.array(point, dtype=float) for point in itertools.product([0, 1], repeat=size)]


def route_costs(distances, origin, destination):
    """Return the cost of the route through each first hub (row) and last hub (column)."""
    between = FACTORS["transfer"] * distances * (1 - np.eye(len(distances)))
    collection = FACTORS["collection"] * distances[origin, :, None]
    return collection + between + FACTORS["distribution"] * distances[:, destination]


def best_profit(network, point, amounts, revenues):
    """Solve the routing LP with every ordered pair of hubs, at a point that may be fractional."""
    nodes, commodities = network.nodes, network.commodities
    size, count = len(nodes), len(commodities)
    ends = zip(commodities.origins, commodities.destinations, strict=True)
    costs = np.array([route_costs(nodes.distances, *pair).ravel() for pair in ends])
    uses = np.array([[hub in route for route in np.ndindex(size, size)] for hub in range(size)], dtype=float)
    rows = [np.kron(np.eye(count), np.ones(size**2)), np.kron(np.eye(count), uses), np.kron(amounts, uses)]
    limits = [np.ones(count), np.tile(point, count), np.minimum(nodes.capacities, amounts.sum()) * point]
    gains = amounts[:, None] * (revenues[:, None] - costs)
    return -linprog(-gains.ravel(), np.vstack(rows), np.concatenate(limits)).fun


def table(result, name):
    return {column: list(values) for column, values in result.full_tables[name].columns.items()}
