"""A market from a job's tables."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices
from cutstream_core.nonlinear import Box
from cutstream_problems.families.logit.data.choices import Choices, span
from cutstream_problems.families.logit.data.market import ABSENT, Constraints, Decisions, Segments, Sums
from cutstream_problems.io.fields import LARGEST
from cutstream_problems.io.tables import InputTable

LARGEST_UTILITY = 1e6
"""Beyond this, rounding errors in a utility show in the probabilities."""
MOST_OPTION_PAIRS = 10_000_000


def read_decisions(table: InputTable) -> Decisions:
    lower, upper = (table.numbers(column, minimum=-LARGEST, maximum=LARGEST) for column in ("min", "max"))
    table.require(lower <= upper, "min", "exceeds `max`")
    integer = table.booleans("integer", False)
    box = Box(np.where(integer, np.ceil(lower), lower), np.where(integer, np.floor(upper), upper))
    table.require(box.width >= 0, "integer", "no whole number lies between `min` and `max`")
    return Decisions(table.names("name", unique=True), box, integer)


def read_segments(table: InputTable, utilities: InputTable, decisions: Decisions) -> Segments:
    names = table.names("name", unique=True)
    named, options = _lookup(utilities, "segment", names), utilities.groups("option")
    rows, segments = np.nonzero((named[:, None] == ABSENT) | (named[:, None] == np.arange(len(names))))
    keys, positions = np.unique(segments * len(options) + options.codes[rows], return_inverse=True)
    groups = keys // len(options)
    counts = np.bincount(groups, minlength=len(names))
    table.require(counts > 0, "name", "no row of `utilities` gives this segment an option")
    if (counts**2).sum() > MOST_OPTION_PAIRS:
        raise utilities.fault(None, None, f"the segments have more than {MOST_OPTION_PAIRS:,} pairs of options")

    coefficients = utilities.numbers("coefficient", minimum=-LARGEST, maximum=LARGEST)[rows]
    columns = _lookup(utilities, "decision", decisions.names)[rows] + 1
    terms = sparse.csr_array((coefficients, (positions, columns)), shape=(len(keys), len(decisions.names) + 1))
    terms.eliminate_zeros()
    choices = Choices(groups, terms[:, [0]].toarray().ravel(), terms[:, 1:])
    varying = span(choices.slopes, decisions.box)
    extremes = np.abs(choices.constants) + np.maximum(-varying.lower, varying.upper)
    if extremes.max() > LARGEST_UTILITY:
        cause = f"this option's utility can pass ±{LARGEST_UTILITY:,.0f}. Check the units and the decisions' limits"
        raise utilities.fault(rows[np.argmax(positions == extremes.argmax())], "option", cause)
    option_names = [options.names[code] for code in keys % len(options)]
    return Segments(names, table.numbers("size", 1.0, minimum=0, maximum=LARGEST), option_names, choices)


def read_objective(table: InputTable, decisions: Decisions, segments: Segments) -> Sums:
    return _read_sums(table, np.zeros(len(table), dtype=np.int64), 1, decisions, segments)


def read_constraints(table: InputTable, terms: InputTable, decisions: Decisions, segments: Segments) -> Constraints:
    names = table.names("name", unique=True)
    lower = table.numbers("min", -math.inf, minimum=-math.inf, maximum=LARGEST)
    upper = table.numbers("max", math.inf, minimum=-LARGEST)
    table.require(np.isfinite(lower) | np.isfinite(upper), None, "needs a `min` or a `max`")
    table.require(lower <= upper, "min", "exceeds `max`")
    owners = terms.lookup("constraint", names, "constraint")
    table.require(np.isin(np.arange(len(names)), owners), "name", "has no row in `constraint_terms`")
    return Constraints(names, Box(lower, upper), _read_sums(terms, owners, len(names), decisions, segments))


def no_constraints() -> Constraints:
    indices, values = np.empty(0, dtype=np.int64), np.empty(0)
    return Constraints([], Box(values, values), Sums(0, indices, indices, indices, values))


def _read_sums(table: InputTable, owners: Indices, count: int, decisions: Decisions, segments: Segments) -> Sums:
    """Spread each row that names an option over the segments that it covers, weighted by their sizes."""
    known = list(dict.fromkeys(segments.option_names))
    covered: dict[tuple[int, int], list[int]] = defaultdict(list, {(ABSENT, ABSENT): [ABSENT]})
    codes = {name: code for code, name in enumerate(known)}
    for option, (segment, name) in enumerate(zip(segments.choices.groups.tolist(), segments.option_names, strict=True)):
        covered[segment, codes[name]].append(option)
        covered[ABSENT, codes[name]].append(option)

    in_segment, of_option = _lookup(table, "segment", segments.names), _lookup(table, "option", known)
    table.require((in_segment == ABSENT) | (of_option != ABSENT), "segment", "needs an `option` beside it")
    spread = [covered[key] for key in zip(in_segment.tolist(), of_option.tolist(), strict=True)]
    lengths = np.array([len(options) for options in spread])
    table.require(lengths > 0, "option", "`utilities` does not give this segment this option")
    rows, options = np.repeat(np.arange(len(table)), lengths), np.concatenate(spread)
    coefficients = table.numbers("coefficient", minimum=-LARGEST, maximum=LARGEST)[rows]
    weights = np.append(segments.option_sizes, 1.0)[options]
    return Sums(count, owners[rows], _lookup(table, "decision", decisions.names)[rows], options, coefficients * weights)


def _lookup(table: InputTable, column: str, known: Sequence[str]) -> Indices:
    return table.lookup(column, known, column, default=ABSENT)
