"""Random instances after Zhang, Lin and Berbeglia (sections 5, 6 and A.2) and Bortolomiol et al. (section 2.3)."""

import math
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from cutstream_problems.jobs.generated import Columns, write_job

Size = Annotated[int, Field(ge=1, le=100_000)]
Samples = Annotated[int, Field(ge=1, le=10**7)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
Spread = Annotated[float, Field(ge=0, le=10)]

_SIDE = 20


def exponomial(
    folder: Path,
    *,
    size: Size = 50,
    offered: Size = 10,
    reward_sd: Spread = 0.2,
    utility_sd: Spread = 1.0,
    reward_effect: Annotated[float, Field(ge=-100, le=100)] = 0.0,
    samples: Samples = 300,
    seed: Seed = 0,
) -> Path:
    """An assortment under exponomial choice, with lognormal rewards that add `reward_effect` each to utility."""
    generator = np.random.default_rng(seed)
    rewards = generator.lognormal(0, reward_sd, size)
    utilities = reward_effect * rewards + generator.normal(1, utility_sd, size)
    products: Columns = {"name": _names("p", size), "reward": rewards, "utility": utilities}
    problem = {"kind": "assortment", "model": "exponomial", "max_offered": offered}
    return write_job(folder, f"exponomial-{size}", problem, {"products": products}, {"samples": samples, "seed": seed})


def probit(folder: Path, *, size: Size = 100, offered: Size = 10, samples: Samples = 1000, seed: Seed = 0) -> Path:
    """An assortment under probit choice, with rewards and utilities uniform up to 100 and noise of variance 100."""
    generator = np.random.default_rng(seed)
    rewards, utilities = generator.uniform(0, 100, (2, size))
    products = {"name": _names("p", size), "reward": rewards, "utility": utilities - generator.uniform(0, 100)}
    problem = {"kind": "assortment", "model": "probit", "scale": 10, "max_offered": offered}
    return write_job(folder, f"probit-{size}", problem, {"products": products}, {"samples": samples, "seed": seed})


def mixed_logit(
    folder: Path,
    *,
    size: Size = 20,
    offered: Size = 5,
    classes: Size = 100,
    highest_reward: Annotated[float, Field(ge=1, le=1e9)] = 100.0,
    variation: Spread = 4.0,
    samples: Samples = 500,
    seed: Seed = 0,
) -> Path:
    """An assortment under latent classes, each of which considers about half of the products.

    A class's logit weight for a product is its uniform share of appeal times a lognormal draw with the mean 10 and
    the coefficient of variation `variation`.
    """
    generator, names = np.random.default_rng(seed), np.array(_names("p", size))
    appeal, variance = 1 - generator.random(size), math.log1p(variation**2)
    considered = generator.random((classes, size)) < 0.5
    considered[np.arange(classes), generator.integers(size, size=classes)] = True
    segments, items = np.nonzero(considered)
    tastes = generator.normal(math.log(10) - variance / 2, math.sqrt(variance), len(items))
    utilities = np.log(appeal / appeal.sum())[items] + tastes
    tables: dict[str, Columns] = {
        "products": {"name": names, "reward": generator.uniform(1, highest_reward, size)},
        "segments": {"segment": segments + 1, "product": names[items], "utility": utilities},
    }
    problem = {"kind": "assortment", "model": "mixed-logit", "max_offered": offered}
    return write_job(folder, f"mixed-logit-{size}", problem, tables, {"samples": samples, "seed": seed})


def location_pricing(
    folder: Path, *, size: Size = 20, opened: Size = 5, samples: Samples = 500, seed: Seed = 0
) -> Path:
    """Sites with ten prices each, for customers spread evenly over a square."""
    region = {"x": _SIDE / 2, "y": _SIDE / 2, "width": _SIDE, "height": _SIDE}
    problem = {"kind": "location-pricing", "regions": [region], "prices": [*range(1, 11)], "budget": 10, "open": opened}
    tables = {"sites": _sites(np.random.default_rng(seed), size)}
    return write_job(folder, f"location-pricing-{size}", problem, tables, {"samples": samples, "seed": seed})


def market_share(folder: Path, *, size: Size = 100, opened: Size = 20, samples: Samples = 1000, seed: Seed = 0) -> Path:
    """Sites of varying attraction, for a normal cloud of customers and one competitor."""
    generator = np.random.default_rng(seed)
    sites = {**_sites(generator, size), "attraction": generator.uniform(1, 20, size)}
    region = {"x": _SIDE / 2, "y": _SIDE / 2, "sd": math.sqrt(100 / 3)}
    problem = {"kind": "market-share", "regions": [region], "outside_utility": 10, "open": opened}
    return write_job(folder, f"market-share-{size}", problem, {"sites": sites}, {"samples": samples, "seed": seed})


def parking(
    folder: Path,
    *,
    size: Size = 8,
    origins: Size = 4,
    levels: Annotated[int, Field(ge=2, le=1001)] = 16,
    samples: Samples = 500,
    seed: Seed = 0,
) -> Path:
    """Car parks to open and price in a random town, under the mixed logit of Bortolomiol et al.'s Table 4.

    The first alternative is free parking far from the centre; of the others, every second is underground.
    """
    generator, count = np.random.default_rng(seed), size + 1
    is_paid, is_underground = np.arange(count) > 0, (np.arange(count) > 0) & (np.arange(count) % 2 == 0)
    walks = np.where(is_paid, generator.integers(2, 13, count), 18)
    places = walks / 2 * np.exp(2j * np.pi * generator.random(count))
    homes = 12 * np.exp(2j * np.pi * (np.arange(origins) + generator.random()) / origins)
    origin, low_income, new_car, item = np.indices((origins, 2, 2, count)).reshape(4, -1)
    constants = np.where(
        is_underground[item], 34 + 4.037 * new_car, np.where(is_paid[item], 32, -5.762 * (origin == 0))
    )
    names = np.char.add(np.where(is_underground, "garage ", "street "), np.arange(count).astype(str))
    names[0] = "free"
    alternatives: Columns = {
        "name": names,
        "min_price": [None, *[0] * size],
        "max_price": [None, *[1.5] * size],
        "fixed_cost": np.where(is_underground, 60, 15) * is_paid,
    }
    segments: Columns = {
        "segment": 1 + 4 * origin + 2 * low_income + new_car,
        "weight": np.full(len(item), 250 / origins),
        "alternative": names[item],
        "utility": np.round(constants - 0.612 * walks[item], 3),
        "price_coefficient": np.where(low_income & is_paid[item], np.where(is_underground[item], -13.729, -10.995), 0),
        "access_time": np.round(np.abs(homes[origin] - places[item])),
    }
    coefficients = {"price": {"mean": -32.328, "sd": 14.168}, "access_time": {"mean": -0.788, "sd": 1.06}}
    problem = {"kind": "pricing", "model": "mixed-logit", "coefficients": coefficients, "levels": levels}
    tables = {"alternatives": alternatives, "segments": segments}
    return write_job(
        folder, f"parking-{size}", problem | {"assortment": True}, tables, {"samples": samples, "seed": seed}
    )


def _names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def _sites(generator: np.random.Generator, count: int) -> Columns:
    x, y = generator.uniform(0, _SIDE, (count, 2)).T
    return {"name": _names("s", count), "x": x, "y": y}


GENERATORS = {
    "exponomial": exponomial,
    "probit": probit,
    "mixed-logit": mixed_logit,
    "location-pricing": location_pricing,
    "market-share": market_share,
    "parking": parking,
}
