"""A job's size and the sizes of its numbers, without solving it."""

from collections.abc import Iterator

from pydantic import BaseModel

from cutstream_core.decomposition import Outline
from cutstream_core.errors import NotDecomposable
from cutstream_core.model import LinearModel
from cutstream_core.numerics.ranges import big_links, entry_name, ranges
from cutstream_core.protocols import Extensive, Outlining, Preparing, Problem
from cutstream_problems.io.files import Files
from cutstream_problems.jobs.job import Job
from cutstream_services.run import load

NAMED_LINKS = 5


class Inspection(BaseModel):
    kind: str
    sense: str | None = None
    sizes: dict[str, int] = {}
    ranges: dict[str, tuple[float, float]] = {}
    """The smallest and the largest magnitude of each sort of number, zeros and infinities aside."""
    range_ends: dict[str, tuple[str, str]] = {}
    """Where those two are."""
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
    if outline.conditioned is not None:
        warnings.extend(_untightened(outline.written[-1], outline.conditioned))
    found = ranges(outline.written)
    return Inspection(
        kind=kind,
        sense=sense,
        sizes=sizes,
        ranges={sort: (low.size, high.size) for sort, (low, high) in found.items()},
        range_ends={sort: (low.name, high.name) for sort, (low, high) in found.items()},
        warnings=warnings,
    )


def _untightened(written: LinearModel, conditioned: LinearModel) -> Iterator[str]:
    links = big_links(conditioned)
    for position in links[:NAMED_LINKS]:
        yield (
            f"The big-M {abs(written.matrix.data[position]):.3g} of {entry_name(written, position)} could not be "
            "tightened from the data, which can slow the search down. Give the row's other columns upper bounds."
        )
    if len(links) > NAMED_LINKS:
        yield f"The same goes for {len(links) - NAMED_LINKS:,} more big-M coefficients."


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
    return Outline({}, model, [model])
