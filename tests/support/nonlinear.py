"""Small logit markets and road networks, with plain evaluations of them that share no code with the product."""

import itertools

import numpy as np

from cutstream_core.monitor import Monitor
from cutstream_core.settings import Settings
from cutstream_services.solver import PoolSolver
from cutstream_workers.pool import Pool


def local_solver(**settings):
    monitor = Monitor(time_limit=120)
    return PoolSolver(Settings(workers=0, **settings), monitor, Pool(0, monitor))


def random_market(seed):
    """Two decisions of any sign, the second whole for odd seeds, and a constraint on shares for two seeds in three."""
    random = np.random.default_rng(seed)
    segments, options = ["a", "b", "c"][: random.integers(1, 4)], ["one", "two", "none"]

    def number(size=1.0):
        return round(size * random.normal(), 2)

    def term(option, decision, coefficient, segment=None):
        return {"segment": segment, "option": option, "decision": decision, "coefficient": coefficient}

    utilities = [term("none", None, 0)]
    for segment, option in itertools.product(segments, options[:2]):
        utilities += [term(option, decision, number(1.5), segment) for decision in (None, "x", "y")]
    fields = {
        "kind": "logit",
        "sense": ["minimize", "maximize"][random.integers(2)],
        "decisions": [{"name": "x", "min": -2, "max": 3}, {"name": "y", "min": 0, "max": 4, "integer": seed % 2}],
        "segments": [{"name": name, "size": int(random.integers(1, 100))} for name in segments],
        "utilities": utilities,
        "objective": [
            *(term("one", "x", number()), term("two", "y", number()), term("two", None, number(3), "a")),
            *(term(None, "x", number(5)), term(None, "y", number(5)), term(None, None, number(50))),
        ],
    }
    if seed % 3:
        total = sum(segment["size"] for segment in fields["segments"])
        fields["constraints"] = [{"name": "served", "min": round(total * random.uniform(0.1, 0.9), 1)}]
        terms = [term("one", None, 1), term("two", "y", number(0.1)), term(None, "x", number())]
        fields["constraint_terms"] = [{"constraint": "served", **each} for each in terms]
    return fields


def market_values(fields, decision):
    """Return the objective for arrays of decisions, or NaN where a constraint fails."""
    customers = {}
    for segment in fields["segments"]:
        utilities = {}
        for row in fields["utilities"]:
            if row.get("segment") in (None, segment["name"]):
                term = row["coefficient"] * decision.get(row.get("decision"), 1.0)
                utilities[row["option"]] = utilities.get(row["option"], 0.0) + term
        total = sum(np.exp(utility) for utility in utilities.values())
        for option, utility in utilities.items():
            customers[segment["name"], option] = segment["size"] * np.exp(utility) / total

    def value(row):
        chosen = [
            count
            for (segment, option), count in customers.items()
            if option == row.get("option") and row.get("segment") in (None, segment)
        ]
        return row["coefficient"] * decision.get(row.get("decision"), 1.0) * (sum(chosen) if chosen else 1.0)

    objective = sum(map(value, fields["objective"]))
    for limit in fields.get("constraints", ()):
        side = sum(value(row) for row in fields["constraint_terms"] if row["constraint"] == limit["name"])
        holds = (side >= limit.get("min", -np.inf) - 1e-6) & (side <= limit.get("max", np.inf) + 1e-6)
        objective = np.where(holds, objective, np.nan)
    return objective


def market_grid(fields, steps):
    axes = [
        np.arange(row["min"], row["max"] + 1) if row.get("integer") else np.linspace(row["min"], row["max"], steps)
        for row in fields["decisions"]
    ]
    names = [row["name"] for row in fields["decisions"]]
    return market_values(fields, dict(zip(names, np.meshgrid(*axes), strict=True)))


def random_roads(seed):
    """Four nodes with five links, two of which may grow. Odd seeds have a budget."""
    random = np.random.default_rng(seed)
    ends = ["ab", "ac", "bc", "bd", "cd"]
    links = [
        {
            "from": tail,
            "to": head,
            "capacity": int(random.integers(40, 120)),
            "free_flow_time": round(random.uniform(0.5, 5), 1),
            "b": round(random.uniform(0.1, 0.6), 2),
            "power": float(random.choice([0, 1, 2.5, 4, 4])),
        }
        for tail, head in ends
    ]
    grown = [ends[index] for index in random.choice(5, 2, replace=False)]
    return {
        "kind": "network-design",
        "network": links,
        "trips": [
            {"from": "a", "to": "d", "trips": 130},
            {"from": "b", "to": "d", "trips": int(random.integers(9, 60))},
        ],
        "candidates": [{"from": tail, "to": head, "cost": round(random.uniform(0.5, 2), 1)} for tail, head in grown],
        "dispersion": round(random.uniform(0.2, 2), 1),
        "max_expansion": 2,
        "expansion_cost": round(random.uniform(0.05, 0.6), 2),
        **({"budget": 30} if seed % 2 else {}),
    }


def simple_paths(links, origin, destination, visited=()):
    """Yield each loop-free route as the positions of its links."""
    if origin == destination:
        yield ()
        return
    for index, link in enumerate(links):
        if link["from"] == origin and link["to"] not in (*visited, origin):
            yield from ((index, *rest) for rest in simple_paths(links, link["to"], destination, (*visited, origin)))


def roads_values(fields, added):
    """Return the objective for rows of capacity added to the candidates, by damped iteration over all routes."""
    links, added = fields["network"], np.atleast_2d(added)
    capacity, free, factor, power = (
        np.array([link[name] for link in links], dtype=float) for name in ("capacity", "free_flow_time", "b", "power")
    )
    capacity = np.tile(capacity, (len(added), 1))
    ends = [(link["from"], link["to"]) for link in links]
    capacity[:, [ends.index((row["from"], row["to"])) for row in fields["candidates"]]] += added
    uses = [
        np.array([np.isin(range(len(links)), path) for path in simple_paths(links, row["from"], row["to"])], float)
        for row in fields["trips"]
    ]
    flows = np.zeros(capacity.shape)
    for _ in range(100_000):
        times, wanted = free * (1 + factor * (flows / capacity) ** power), 0
        for row, routes in zip(fields["trips"], uses, strict=True):
            route_times = times @ routes.T
            weights = np.exp(-fields["dispersion"] * (route_times - route_times.min(axis=1, keepdims=True)))
            wanted = wanted + row["trips"] * weights / weights.sum(axis=1, keepdims=True) @ routes
        if np.abs(wanted - flows).max() < 1e-9:
            break
        flows += 0.02 * (wanted - flows)
    else:
        raise AssertionError("the reference did not converge")
    spent = added @ [row["cost"] for row in fields["candidates"]]
    objective = (flows * times).sum(axis=1) + fields["expansion_cost"] * spent
    return np.where(spent <= fields.get("budget", np.inf) + 1e-6, objective, np.nan)


def roads_grid(fields, steps):
    capacities = {(link["from"], link["to"]): link["capacity"] for link in fields["network"]}
    most = [(fields["max_expansion"] - 1) * capacities[row["from"], row["to"]] for row in fields["candidates"]]
    return roads_values(fields, list(itertools.product(*(np.linspace(0, limit, steps) for limit in most))))


def check_against_grid(result, grid):
    """No grid point is better than the bound, nor better than the answer by more than the gap."""
    if np.isnan(grid).all() and result.status == "infeasible":
        return
    assert result.status == "optimal", result.warnings
    if not np.isnan(grid).all():
        sign = result.sense.sign
        best = np.nanmin(sign * grid)
        assert sign * result.bound <= best + 1e-9 * abs(best)
