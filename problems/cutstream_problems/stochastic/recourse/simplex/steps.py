"""The step between the costs that a scenario's MIP can have at its optimum, in whatever units they are written."""

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Matrix, Vector
from cutstream_core.numerics.tolerances import TIE
from cutstream_problems.stochastic.program import Target
from cutstream_problems.stochastic.recourse.structure import RecourseStructure

FINEST_STEP = 1e-6
"""A step below this share of the largest number prunes nothing, and could be an accident of rounding."""


def objective_step(structure: RecourseStructure, values: Matrix) -> float:
    """Return a number of which each node's optimum is a multiple under any whole decision, or 0.

    A continuous column with a cost must be alone among integer columns in its rows. It then rests on a bound or on one
    of those rows, and so its cost is made of whole multiples of their numbers.
    """
    model, targets = structure.model, structure.targets
    entries = sparse.coo_array(model.matrix)
    continuous = ~model.integer[entries.col] & (entries.data != 0)
    priced = continuous & (model.cost[entries.col] != 0)
    loose = ~model.integer & (model.cost != 0)
    reshapes_any = (targets[structure.reshaping] == Target.COEFFICIENT).any() and loose.any()
    own = structure.reshaping[structure.columns[structure.reshaping] >= 0]
    is_shared = np.bincount(entries.row[continuous], minlength=model.row_count)[entries.row[priced]] > 1
    if reshapes_any or is_shared.any() or not model.integer[structure.columns[own]].all():
        return 0.0
    rates = np.zeros(model.row_count)
    rates[entries.row[priced]] = model.cost[entries.col[priced]] / entries.data[priced]
    technology, in_rows = sparse.coo_array(structure.technology), np.flatnonzero(structure.rows >= 0)
    in_rows = in_rows[rates[structure.rows[in_rows]] != 0]
    with np.errstate(invalid="ignore"):
        numbers = [
            model.cost[model.integer],
            values[:, own[targets[own] == Target.COST]],
            model.cost[loose] * [model.lower[loose], model.upper[loose]],
            rates * [model.row_lower, model.row_upper],
            (rates[entries.row] * entries.data)[~continuous],
            rates[technology.row] * technology.data,
            rates[structure.rows[in_rows]] * np.vstack([values[:, in_rows], structure.bases[in_rows]]),
        ]
    return common_divisor(np.concatenate([each.ravel() for each in numbers]))


def common_divisor(numbers: Vector) -> float:
    """Euclid's algorithm, for numbers with rounding errors. Return 0 if they have no divisor worth the name."""
    sizes = np.unique(np.abs(numbers[np.isfinite(numbers) & (numbers != 0)]))
    step = float(sizes[0]) if sizes.size else 0.0
    while sizes.size and step > FINEST_STEP * sizes[-1]:
        # A remainder has lost digits, which an exact share of the least number restores.
        step = float(sizes[0] / np.rint(sizes[0] / step))
        remainders = np.abs(sizes - step * np.rint(sizes / step))
        if not (uneven := remainders > TIE * step).any():
            return step
        if (step := float(remainders[uneven].min())) > sizes[0] / 2:
            break
    return 0.0
