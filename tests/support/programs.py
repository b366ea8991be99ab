"""Seeded random two-stage programs, and an extensive form of them that shares no code with the product's."""

from dataclasses import replace
from unittest import mock

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.result import Sense
from cutstream_core.settings import Settings
from cutstream_problems.stochastic.distribution import Discrete, Distribution
from cutstream_problems.stochastic.program import RandomEntries, Target, TwoStageProgram
from cutstream_problems.stochastic.two_stage.problem import TwoStageProblem


def random_problem(seed, first="continuous", second="continuous"):
    """Small whole numbers make ties common; some programs are infeasible, some unbounded, some lack recourse.

    `first` is continuous, mixed, integer or binary, and `second` continuous or integer. Even seeds take the compiled
    simplex method, however few their scenarios.
    """
    random = np.random.default_rng(seed)
    first_columns, first_rows = int(random.integers(1, 6)), int(random.integers(0, 3))
    core = _random_core(random, first_columns, first_rows)
    integer, lower, upper = core.integer.copy(), core.lower.copy(), core.upper.copy()
    if first != "continuous":
        integer[:first_columns] = random.random(first_columns) < 0.6 if first == "mixed" else True
    if second == "integer":
        integer[first_columns:] = random.random(core.column_count - first_columns) < 0.6
    lower[integer], upper[integer] = np.maximum(lower[integer], -6), np.minimum(upper[integer], 9)
    if first == "binary":
        lower[:first_columns], upper[:first_columns] = 0, 1
    core = replace(core, integer=integer, lower=lower, upper=upper)
    entries = _random_entries(random, core, first_columns, first_rows)
    sense = Sense.MAXIMIZE if random.random() < 0.3 else Sense.MINIMIZE
    program = TwoStageProgram(core, sense, first_columns, first_rows, entries, _random_distribution(random, entries))
    if seed % 2:
        return TwoStageProblem.of(program, Settings())
    with mock.patch("cutstream_problems.stochastic.two_stage.problem.COMPILED_SCENARIOS", 1):
        return TwoStageProblem.of(program, Settings())


def reference(problem):
    """Return the status and the objective, in the user's sense, from a dense extensive form written entry by entry."""
    program = problem.program
    core, split, first_rows = program.core, program.first_columns, program.first_rows
    probabilities, values = problem.scenarios.take(range(problem.scenarios.count))
    width, count = core.column_count - split, len(probabilities)
    cost, offset = np.concatenate([core.cost[:split], np.zeros(width * count)]), core.offset
    lower, upper = [core.lower[:split]], [core.upper[:split]]
    blocks = [np.hstack([core.matrix.toarray()[:first_rows, :split], np.zeros((first_rows, width * count))])]
    row_lower, row_upper = [core.row_lower[:first_rows]], [core.row_upper[:first_rows]]
    for index, (probability, row) in enumerate(zip(probabilities, values, strict=True)):
        model, own = realised(program, row), slice(split + index * width, split + (index + 1) * width)
        cost[:split] += probability * (model.cost[:split] - core.cost[:split])
        cost[own] = probability * model.cost[split:]
        offset += probability * (model.offset - core.offset)
        block = np.zeros((core.row_count - first_rows, len(cost)))
        block[:, :split], block[:, own] = model.matrix[first_rows:, :split], model.matrix[first_rows:, split:]
        for parts, part in zip(
            (blocks, lower, upper, row_lower, row_upper),
            (
                block,
                model.lower[split:],
                model.upper[split:],
                model.row_lower[first_rows:],
                model.row_upper[first_rows:],
            ),
            strict=True,
        ):
            parts.append(part)
    arguments = {
        "constraints": LinearConstraint(np.vstack(blocks), np.concatenate(row_lower), np.concatenate(row_upper)),
        "integrality": np.concatenate([core.integer[:split], np.tile(core.integer[split:], count)]),
        "options": {"mip_rel_gap": 0, "presolve": False},
    }
    lower, upper = np.concatenate(lower), np.concatenate(upper)
    if (lower > upper).any() or milp(0 * cost, bounds=Bounds(lower, upper), **arguments).status == 2:
        return "infeasible", None
    near, far = (
        milp(cost, bounds=Bounds(lower.clip(-box), upper.clip(max=box)), **arguments).fun for box in (1e5, 1e6)
    )
    return ("unbounded", None) if far < near - 1 else ("optimal", program.sense.sign * (near + offset))


def realised(program, values):
    core, entries = program.core, program.entries
    fields = {name: getattr(core, name).copy() for name in ("cost", "lower", "upper", "row_lower", "row_upper")}
    matrix, offset = core.matrix.toarray(), core.offset
    for target, row, column, base, value in zip(
        map(Target, entries.targets), entries.rows, entries.columns, entries.bases, values, strict=True
    ):
        if target is Target.RHS:
            fields["row_lower"][row] += value - base
            fields["row_upper"][row] += value - base
        elif target is Target.COEFFICIENT:
            matrix[row, column] = value
        elif target is Target.OFFSET:
            offset = value
        else:
            fields[target.name.lower()][max(row, column)] = value
    return replace(core, matrix=matrix, offset=offset, **fields)


def _random_core(random, first_columns, first_rows):
    second_rows = int(random.integers(1, 5))
    rows, columns = first_rows + second_rows, first_columns + int(random.integers(1, 6))
    matrix = random.integers(-3, 5, (rows, columns)) * (random.random((rows, columns)) < 0.7)
    matrix[:first_rows, first_columns:] = 0
    cost = random.integers(-2, 6, columns).astype(float)
    lower = random.choice([0] * 7 + [-2, -2, -np.inf], columns)
    upper = random.choice([np.inf, 4, 8] if random.random() < 0.6 else [np.inf], columns)
    activity = matrix @ random.integers(0, 2, columns) + (random.random() < 0.3) * random.integers(-6, 7, rows)
    row_lower = activity - random.choice([0, 1, 3, np.inf], rows)
    row_upper = activity + random.choice([0, 2, 4, np.inf, np.inf], rows)
    if random.random() < 0.5:
        slack = np.vstack([np.zeros((first_rows, second_rows)), np.eye(second_rows)])
        matrix = np.hstack([matrix, slack, -slack])
        cost = np.append(cost, random.integers(5, 15, 2 * second_rows))
        lower, upper = np.append(lower, [0] * 2 * second_rows), np.append(upper, [np.inf] * 2 * second_rows)
    names = tuple(f"x{index}" for index in range(len(cost))), tuple(f"r{index}" for index in range(rows))
    matrix, integer = sparse.csr_array(matrix.astype(float)), np.zeros(len(cost), dtype=bool)
    return LinearModel(cost, lower, upper, integer, matrix, row_lower, row_upper, float(random.integers(-5, 5)), *names)


def _random_entries(random, core, first_columns, first_rows):
    targets = [Target.RHS] if random.random() < 0.4 else [Target.RHS, Target.COEFFICIENT, *Target]
    places = {}
    for target in random.choice(targets, random.integers(0, 6)):
        row, column = int(random.integers(first_rows, core.row_count)), int(random.integers(core.column_count))
        later = int(random.integers(first_columns, core.column_count))
        row, column, base = {
            Target.RHS: (row, -1, 1.0),
            Target.ROW_LOWER: (row, -1, core.row_lower[row]),
            Target.ROW_UPPER: (row, -1, core.row_upper[row]),
            Target.COEFFICIENT: (row, column, core.matrix[row, column]),
            Target.COST: (-1, column, core.cost[column]),
            Target.LOWER: (-1, later, core.lower[later]),
            Target.UPPER: (-1, later, core.upper[later]),
            Target.OFFSET: (-1, -1, core.offset),
        }[target]
        limits_taken = column < 0 <= row and any(key[1:] == (row, -1) for key in places)
        if np.isfinite(base) and not limits_taken:
            places[int(target), row, column] = base
    keys = np.array(list(places), dtype=np.int64).reshape(-1, 3)
    return RandomEntries(*keys.T, np.array(list(places.values()), dtype=float))


def _random_distribution(random, entries):
    factors = []
    owners = random.integers(0, 2, len(entries))
    widening = np.select(
        [
            np.isin(entries.targets, [Target.LOWER, Target.ROW_LOWER]),
            np.isin(entries.targets, [Target.UPPER, Target.ROW_UPPER]),
        ],
        [-1, 1],
    )
    for owner in np.unique(owners):
        own, size = np.flatnonzero(owners == owner), int(random.integers(1, 6))
        weights = random.integers(0, 5, size) + (np.arange(size) == 0)
        values = entries.bases[own] + random.integers(-2, 3, (size, len(own))) + 2 * widening[own]
        factors.append(Discrete(own, values, weights / weights.sum()))
    return Distribution(factors)


def newsvendor_program(products, levels):
    """Order at cost 1, and sell product i at 2 + i up to a demand with evenly spread levels from 10 to 100."""
    builder = ModelBuilder()
    ordered = builder.add_columns(products, cost=1.0, names=[f"order{index}" for index in range(products)])
    sold = builder.add_columns(
        products, -2.0 - np.arange(products), names=[f"sell{index}" for index in range(products)]
    )
    stock = builder.add_rows(products, upper=0.0, names=[f"stock{index}" for index in range(products)])
    demand = builder.add_rows(products, upper=0.0, names=[f"demand{index}" for index in range(products)])
    builder.add_entries([stock, demand], sold)
    builder.add_entries(stock, ordered, -1.0)
    entries = RandomEntries(np.full(products, Target.RHS), demand, np.full(products, -1), np.zeros(products))
    values, chances = np.linspace(10, 100, levels)[:, None], np.full(levels, 1 / levels)
    factors = [Discrete(np.array([index]), values, chances) for index in range(products)]
    return TwoStageProgram(builder.build(), Sense.MINIMIZE, products, 0, entries, Distribution(factors))


def newsvendor(products, levels):
    return TwoStageProblem.of(newsvendor_program(products, levels), Settings())
