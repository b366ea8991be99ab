"""A job's size and the sizes of its numbers, without solving it."""

import numpy as np
from pydantic import BaseModel

from cutstream_core.arrays import Vector
from cutstream_core.decomposition import Outline
from cutstream_core.errors import NotDecomposable
from cutstream_core.model import LinearModel
from cutstream_core.protocols import Extensive, Outlining, Preparing, Problem
from cutstream_problems.files import Files
from cutstream_problems.job import Job
from cutstream_services.run import load

WIDEST_RANGE = 1e9
SMALLEST, LARGEST = 1e-7, 1e10
"""Solvers work to about 1e-7, so smaller numbers are noise and much larger ones leave too few digits."""


class Inspection(BaseModel):
    kind: str
    sense: str | None = None
    sizes: dict[str, int] = {}
    ranges: dict[str, tuple[float, float]] = {}
    """The smallest and the largest magnitude of each sort of number, zeros and infinities aside."""
    warnings: list[str] = []


def inspect(job: Job, files: Files) -> Inspection:
    """Read all input, and raise `InputError` for what a solve would refuse."""
    warnings: list[str] = []
    problem = load(job, files, warnings.append)
    kind, sense = getattr(job.problem, "kind", ""), getattr(problem, "sense", None)
    if (outline := _outline(problem)) is None:
        return Inspection(kind=kind, sense=sense, warnings=warnings)
    decisions = outline.decisions
    sizes = {
        "decisions": decisions.column_count,
        "integer_decisions": int(decisions.integer.sum()),
        "constraints_on_decisions": decisions.row_count,
        **outline.facts,
    }
    ranges = {sort: extremes for sort, values in _numbers(outline.typical).items() if (extremes := _extremes(values))}
    for sort, (low, high) in ranges.items():
        if low < SMALLEST or high > LARGEST or high > WIDEST_RANGE * low:
            warnings.append(
                f"The {sort} range from {low:.3g} to {high:.3g}, which invites rounding errors. Change their units."
            )
    return Inspection(kind=kind, sense=sense, sizes=sizes, ranges=ranges, warnings=warnings)


def _outline(problem: object) -> Outline | None:
    if isinstance(problem, Outlining):
        return problem.outline()
    if not isinstance(problem, Problem) or isinstance(problem, Preparing):
        return None
    try:
        model = problem.decompose().model
    except NotDecomposable:
        if not isinstance(problem, Extensive):
            return None
        model = problem.extensive_form()
    return Outline({}, model, model)


def _numbers(model: LinearModel) -> dict[str, Vector]:
    return {
        "costs": model.cost,
        "coefficients": model.matrix.data,
        "bounds": np.concatenate([model.lower, model.upper]),
        "right-hand sides": np.concatenate([model.row_lower, model.row_upper]),
    }


def _extremes(values: Vector) -> tuple[float, float] | None:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return (float(sizes.min()), float(sizes.max())) if sizes.size else None
