"""Small random choice jobs, and their profits worked out the slow way."""

import itertools
import math

import numpy as np


def favourite(candidates):
    """Return the reward of the best (utility, reward) pair: equal utilities go to the higher reward."""
    return max(candidates, default=(0, 0))[1]


def random_rules(generator, names):
    """Return rule fields, which may contradict each other."""
    rules = {"min_offered": int(generator.integers(3))}
    if generator.random() < 0.6:
        rules["max_offered"] = rules["min_offered"] + int(generator.integers(3))
    if generator.random() < 0.5:
        rules["exclusive"] = [generator.choice(names, 2 + index, replace=False).tolist() for index in range(2)]
    if generator.random() < 0.3:
        rules["required"] = [str(generator.choice(names))]
    if generator.random() < 0.5:
        terms = dict(zip(names, generator.integers(-1, 5, len(names)).tolist(), strict=True))
        least = int(generator.integers(-1, 4))
        rules["constraints"] = [{"terms": terms, "min": least, "max": least + int(generator.integers(7))}]
    return rules


def obeys(fields, offered, given=()):
    counted = len(set(offered) - set(given))
    sums = [(row, sum(row["terms"][name] for name in offered)) for row in fields.get("constraints", [])]
    return (
        fields.get("min_offered", 0) <= counted <= fields.get("max_offered", math.inf)
        and {*fields.get("required", []), *given} <= set(offered)
        and all(len(set(members) & set(offered)) <= 1 for members in fields.get("exclusive", []))
        and all(row["min"] <= total <= row["max"] for row, total in sums)
    )


def random_choice(seed):
    """Return a `choice` job with ties, negative rewards, empty lists, zero weights and rules."""
    generator = np.random.default_rng(seed)
    names, customers = list("abcdefg"), int(generator.integers(1, 25))
    utilities = generator.integers(4, size=(len(names), customers)).astype(object)
    utilities[generator.random(utilities.shape) < generator.choice([0.1, 0.7])] = None
    fields = {
        "kind": "choice",
        "alternatives": {
            "name": names,
            "reward": generator.integers(-3, 9, len(names)).tolist(),
            "fixed_cost": generator.choice([0, 0, 1.5, 7, -1], len(names)).tolist(),
            "always": (generator.random(len(names)) < 0.1).tolist(),
        },
        "utilities": {
            "weight": [1, *generator.integers(4, size=customers - 1).tolist()],
            **dict(zip(names, utilities.tolist(), strict=True)),
        },
    }
    if seed % 2:
        fields["rewards"] = {name: generator.integers(-3, 9, customers).tolist() for name in names[:4]}
    return fields | random_rules(generator, names)


def choice_profits(fields):
    """Return the profit of every set of alternatives that the rules allow."""
    table, utilities, profits = fields["alternatives"], fields["utilities"], {}
    names, weights = table["name"], utilities["weight"]
    rewards = {name: [reward] * len(weights) for name, reward in zip(names, table["reward"], strict=True)}
    rewards |= fields.get("rewards", {})
    for chosen in itertools.product([False, True], repeat=len(names)):
        offered = tuple(itertools.compress(names, chosen))
        if obeys(fields, offered, list(itertools.compress(names, table["always"]))):
            profits[offered] = -sum(itertools.compress(table["fixed_cost"], chosen))
            for row, weight in enumerate(weights):
                liked = [(utilities[name][row], rewards[name][row]) for name in offered]
                profits[offered] += weight * favourite([pair for pair in liked if pair[0] is not None])
    return profits


def random_pricing(seed, ours=3, whole=True):
    """Return a `pricing` job with draws. Whole numbers make many ties."""
    generator = np.random.default_rng(seed)
    names = ["rival", *"abc"[:ours]]
    alternatives = [{"name": "rival"}] + [
        {
            "name": name,
            "min_price": int(generator.integers(2)),
            "max_price": 3,
            "unit_cost": int(generator.integers(3)) / 2,
            "fixed_cost": int(generator.integers(3)),
        }
        for name in names[1:]
    ]
    draws = [
        {
            "scenario": scenario,
            "weight": 1 + scenario % 3,
            "alternative": name,
            "utility": (int(generator.integers(4)) if whole else generator.uniform(0, 4)) + (name != "rival"),
            "price_coefficient": int(generator.choice([-2, -1, 0, 1], p=[0.3, 0.6, 0.05, 0.05]))
            * (1 if whole else generator.uniform(1, 2)),
        }
        for scenario in range(9)
        for name in names
        if generator.random() < 0.9
    ]
    return {"kind": "pricing", "alternatives": alternatives, "draws": draws, "assortment": bool(seed % 2)}


def pricing_profit(fields, prices):
    ours = {row["name"]: row for row in fields["alternatives"] if "min_price" in row}
    profit = -sum(ours[name]["fixed_cost"] for name in prices)
    for (_, weight), rows in itertools.groupby(fields["draws"], lambda row: (row["scenario"], row["weight"])):
        candidates = []
        for row in rows:
            if (name := row["alternative"]) in prices:
                utility = row["utility"] + row["price_coefficient"] * prices[name]
                candidates.append((utility, prices[name] - ours[name]["unit_cost"]))
            elif name not in ours:
                candidates.append((row["utility"], 0))
        profit += weight * favourite(candidates)
    return profit


def price_lists(prices_by_name, may_withdraw):
    """Yield every way to give each name one of its prices."""
    for prices in itertools.product(*([*each, *[None] * may_withdraw] for each in prices_by_name.values())):
        yield {name: price for name, price in zip(prices_by_name, prices, strict=True) if price is not None}
