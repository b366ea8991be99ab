"""Linear models that are small enough to enumerate, and the same models in other units."""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from cutstream_core.model import LinearModel


def model_of(cost, rows=(), row_lower=-np.inf, row_upper=np.inf, lower=0.0, upper=np.inf, integer=False, **fields):
    """One number stands for a whole vector."""
    width, height = len(cost), len(rows)
    columns = (np.full(width, each, dtype=float) for each in (cost, lower, upper))
    limits = (np.full(height, each, dtype=float) for each in (row_lower, row_upper))
    matrix = sparse.csr_array(np.reshape(rows, (height, width)).astype(float))
    return LinearModel(*columns, np.full(width, integer, dtype=bool), matrix, *limits, **fields)


def random_model(seed, whole=2, continuous=2):
    """Every column is bounded. Small whole numbers make ties common, and some of the models are infeasible."""
    random, width = np.random.default_rng(seed), whole + continuous
    rows = random.integers(-4, 6, (3, width)) * (random.random((3, width)) < 0.8)
    activity = rows @ random.integers(0, 3, width) + (random.random() < 0.4) * random.integers(-12, 13, 3)
    limits = activity - random.choice([0, 2, np.inf], 3), activity + random.choice([0, 3, np.inf, np.inf], 3)
    bounds = random.choice([0, 0, -1], width), random.integers(2, 4, width)
    return model_of(random.integers(-4, 6, width), rows, *limits, *bounds, np.arange(width) < whole, offset=3.0)


def depots(seed, big=100.0, penalty=40.0):
    """Three depots to open, the amount from each and the amount short. No demand reaches 100."""
    random = np.random.default_rng(seed)
    cost = [*random.uniform(20, 90, 3), *random.uniform(1, 6, 3), penalty]
    links = np.hstack([-big * np.eye(3), np.eye(3), np.zeros((3, 1))])
    rows = [*links, [0, 0, 0, *random.uniform(0.6, 1, 3), 1]]
    limits = [-np.inf] * 3 + [random.uniform(10, 40)], [0, 0, 0, np.inf]
    return model_of(cost, rows, *limits, upper=[1] * 3 + [np.inf] * 4, integer=np.arange(7) < 3)


def in_units(model, rows=1.0, columns=1.0, money=1.0):
    """Multiply each row's activity, each continuous column's value and the objective by a factor."""
    rows, columns = np.full(model.row_count, rows, dtype=float), np.where(model.integer, 1.0, columns)
    return replace(
        model,
        cost=model.cost * money / columns,
        lower=model.lower * columns,
        upper=model.upper * columns,
        matrix=sparse.csr_array(model.matrix.toarray() * rows[:, None] / columns),
        row_lower=model.row_lower * rows,
        row_upper=model.row_upper * rows,
        offset=model.offset * money,
    )


def in_random_units(model, seed, money=1.0, powers=(-6, 10)):
    """Give each row and each continuous column a power of ten of its own."""
    random = np.random.default_rng(seed)
    return in_units(model, *(10.0 ** random.integers(*powers, count) for count in model.matrix.shape), money)


def whole_points(model):
    """Return every choice of values for the integer columns."""
    ends = zip(model.lower[model.integer], model.upper[model.integer], strict=True)
    return np.array(list(itertools.product(*(range(math.ceil(low), math.floor(high) + 1) for low, high in ends))))


def corners(model):
    """Return the feasible vertices for each choice of whole numbers, found without any solver."""
    rows = np.vstack([model.matrix.toarray(), np.eye(model.column_count)])
    rows, limits = (
        np.vstack([rows, -rows]),
        np.concatenate([model.row_upper, model.upper, -model.row_lower, -model.lower]),
    )
    rows, limits, free = rows[np.isfinite(limits)], limits[np.isfinite(limits)], ~model.integer
    wholes = whole_points(model)
    binding = np.array(list(itertools.combinations(np.flatnonzero(rows[:, free].any(axis=1)), free.sum())), dtype=int)
    binding = binding[np.abs(np.linalg.det(rows[:, free][binding])) > 1e-9]
    room = limits[:, None] - rows[:, model.integer] @ wholes.T
    points = np.empty((len(binding), len(wholes), model.column_count))
    points[..., model.integer] = wholes
    points[..., free] = np.linalg.solve(rows[:, free][binding], room[binding]).transpose(0, 2, 1)
    points = points.reshape(-1, model.column_count)
    points[np.abs(points) < 1e-11] = 0.0
    return points[(points @ rows.T <= limits + 1e-9).all(axis=1)]


def enumerated_optimum(model):
    """Return inf for a model without a solution. The model must not be unbounded."""
    return float((corners(model) @ model.cost).min(initial=np.inf)) + model.offset
