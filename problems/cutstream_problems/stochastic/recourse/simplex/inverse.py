"""The basis inverse in elimination form: triangular parts need no arithmetic, and only the rest is factorised."""

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.lines import Lines
from cutstream_core.numerics.tolerances import ROUNDING
from cutstream_problems.stochastic.recourse.simplex.state import BASIC, MOST_UPDATES, Inverse, Simplex

NEGLIGIBLE = ROUNDING
"""The scaled coefficients are near 1, so a smaller entry is a rounding error."""
SMALLEST_PIVOT = 1e-9
"""A basis that needs a smaller pivot counts as singular, and HiGHS takes the scenario."""
PIVOT_SHARE = 0.1
"""Among the entries of a column that reach this share of its largest, the one in the sparsest row is the pivot."""
DONE = -1


def solve(inverse: Inverse, vector: Vector, first: int) -> None:
    """Multiply a vector by the steps from `first` on; from 0, that is by B⁻¹."""
    starts, places, values = inverse.lines
    for step in range(first, inverse.counts[0]):
        amount = vector[inverse.rows[step]]
        if amount != 0:
            amount *= inverse.scales[step]
            vector[inverse.rows[step]] = amount
            for entry in range(starts[step], starts[step + 1]):
                vector[places[entry]] -= values[entry] * amount


def solve_transposed(inverse: Inverse, vector: Vector) -> None:
    starts, places, values = inverse.lines
    for step in range(inverse.counts[0] - 1, -1, -1):
        amount = vector[inverse.rows[step]]
        for entry in range(starts[step], starts[step + 1]):
            amount -= values[entry] * vector[places[entry]]
        vector[inverse.rows[step]] = amount * inverse.scales[step]


def update(inverse: Inverse, row: int, column: Vector) -> None:
    """Replace a row's basic column by one that B⁻¹ turns into `column`."""
    starts, places, values = inverse.lines
    end, pivot, column[row] = np.uint64(starts[inverse.counts[0]]), column[row], 0.0
    for place in range(len(column)):
        places[end], values[end] = place, column[place]
        end += np.uint64(abs(column[place]) > NEGLIGIBLE)
    _close_step(inverse, row, pivot, int(np.int64(end)))


def is_worn(inverse: Inverse, height: int) -> bool:
    """Tell whether updates have made the inverse so long that a new factorisation repays itself."""
    starts, (steps, factorised) = inverse.lines.starts, (inverse.counts[0], inverse.counts[1])
    added = int(starts[steps]) - int(starts[factorised])
    return bool(
        steps - factorised >= min(MOST_UPDATES, height // 2 + 1) or added > 2 * (int(starts[factorised]) + height)
    )


def factorise(simplex: Simplex) -> bool:
    """Invert the basis that `sides` names, and give each basic column its row. Fail if it is singular or too dense."""
    inverse, heads, lists = simplex.inverse, simplex.basis.heads, simplex.scratch.integers
    size = _link_members(simplex)
    inverse.counts[0] = 0
    last = _peel_columns(simplex, size)
    left = size - last - _peel_rows(simplex)
    if left and not _eliminate(simplex, size):
        return False
    for position in range(last - 1, -1, -1):
        row = lists[3, position]
        _copy_step(simplex, heads[row], row)
    inverse.counts[1] = inverse.counts[0]
    return True


def _link_members(simplex: Simplex) -> int:
    """List the basic columns that are no slacks, with their entries in the rows that no slack takes, by row."""
    sides, heads, lists = simplex.basis.sides, simplex.basis.heads, simplex.scratch.integers
    members, row_counts, column_counts = lists[0], lists[1], lists[2]
    first_links, next_links, owners = lists[4], lists[5], lists[6]
    starts, places, values = simplex.program.columns
    slacks = len(sides) - len(heads)
    for row in range(len(heads)):
        heads[row], first_links[row] = slacks + row, DONE
        row_counts[row] = DONE if sides[slacks + row] == BASIC else 0
    size, links = 0, 0
    for column in range(slacks):
        if sides[column] == BASIC:
            before = links
            for entry in range(starts[column], starts[column + 1]):
                row = places[entry]
                if row_counts[row] != DONE and values[entry] != 0:
                    row_counts[row] += 1
                    owners[links], next_links[links], first_links[row] = size, first_links[row], links
                    links += 1
            members[size], column_counts[size] = column, links - before
            size += 1
    return size


def _peel_columns(simplex: Simplex, size: int) -> int:
    """Give each column with one open row that row, again and again. These are solved last, in reverse."""
    lists = simplex.scratch.integers
    members, row_counts, column_counts, last_rows = lists[0], lists[1], lists[2], lists[3]
    first_links, next_links, owners, stack = lists[4], lists[5], lists[6], lists[7]
    starts, places, values = simplex.program.columns
    top, peeled = _stack_ones(column_counts, size, stack), 0
    while top:
        top -= 1
        member = stack[top]
        if column_counts[member] != 1:
            continue
        entry = int(starts[members[member]])
        while row_counts[places[entry]] == DONE or values[entry] == 0:
            entry += 1
        row = places[entry]
        simplex.basis.heads[row], last_rows[peeled] = members[member], row
        row_counts[row] = column_counts[member] = DONE
        peeled += 1
        link = first_links[row]
        while link != DONE:
            if column_counts[owners[link]] != DONE:
                column_counts[owners[link]] -= 1
                stack[top] = owners[link]
                top += column_counts[owners[link]] == 1
            link = next_links[link]
    return peeled


def _peel_rows(simplex: Simplex) -> int:
    """Give each row with one open column that column, again and again. These are solved first."""
    lists = simplex.scratch.integers
    members, row_counts, column_counts = lists[0], lists[1], lists[2]
    first_links, next_links, owners, stack = lists[4], lists[5], lists[6], lists[7]
    starts, places, values = simplex.program.columns
    top, peeled = _stack_ones(row_counts, len(simplex.basis.heads), stack), 0
    while top:
        top -= 1
        row = stack[top]
        if row_counts[row] != 1:
            continue
        link = first_links[row]
        while column_counts[owners[link]] == DONE:
            link = next_links[link]
        column = members[owners[link]]
        simplex.basis.heads[row] = column
        row_counts[row] = column_counts[owners[link]] = DONE
        peeled += 1
        _copy_step(simplex, column, row)
        for entry in range(starts[column], starts[column + 1]):
            if row_counts[places[entry]] != DONE and values[entry] != 0:
                row_counts[places[entry]] -= 1
                stack[top] = places[entry]
                top += row_counts[places[entry]] == 1
    return peeled


def _eliminate(simplex: Simplex, size: int) -> bool:
    """Factorise the columns that are left as L U, the shortest first, each after the steps of L so far.

    `rows` lists the rows that are left; the first `position` of them have their pivots.
    """
    inverse, scratch = simplex.inverse, simplex.scratch
    upper, vector, pivots, lists = scratch.upper_factor, scratch.column, scratch.row, scratch.integers
    members, row_counts, column_counts, rows, order = lists[0], lists[1], lists[2], lists[4], lists[7]
    first, count = inverse.counts[0], _sort_open(column_counts, size, order)
    _sort_open(row_counts, len(vector), rows)
    room = len(inverse.lines.places) - len(simplex.program.columns.places) - (MOST_UPDATES + 2) * len(vector)
    vector[:] = 0.0
    for position in range(count):
        column = members[order[position]]
        upper_end = _scatter_open(simplex, column, position)
        solve(inverse, vector, first)
        if (
            not _bring_pivot_forward(vector, rows, position, count)
            or inverse.lines.starts[inverse.counts[0]] + upper_end > room
        ):
            return False
        row = rows[position]
        simplex.basis.heads[row], pivots[position], vector[row] = column, vector[row], 0.0
        upper.starts[position + 1] = _gather(vector, rows[:position], 1.0, upper, upper_end)
        start = int(np.int64(inverse.lines.starts[inverse.counts[0]]))
        end = _gather(vector, rows[position + 1 : count], 1 / pivots[position], inverse.lines, start)
        if end > start:
            _close_step(inverse, row, 1.0, end)
    starts, places, values = inverse.lines
    for position in range(count - 1, -1, -1):
        end = int(starts[inverse.counts[0]])
        for entry in range(upper.starts[position], upper.starts[position + 1]):
            places[end], values[end] = upper.places[entry], upper.values[entry]
            end += 1
        _close_step(inverse, rows[position], pivots[position], end)
    return True


def scatter(lines: Lines, line: int, vector: Vector) -> None:
    vector[:] = 0.0
    for entry in range(lines.starts[line], lines.starts[line + 1]):
        vector[lines.places[entry]] = lines.values[entry]


def _scatter_open(simplex: Simplex, column: int, position: int) -> int:
    """Put a column's entries in peeled rows straight into U, and the others into the scratch column."""
    (starts, places, values), scratch = simplex.program.columns, simplex.scratch
    upper, end = scratch.upper_factor, np.int64(scratch.upper_factor.starts[position])
    for entry in range(starts[column], starts[column + 1]):
        is_peeled = scratch.integers[1, places[entry]] == DONE
        upper.places[end], upper.values[end] = places[entry], values[entry]
        scratch.column[places[entry]] = 0.0 if is_peeled else values[entry]
        end += is_peeled
    return int(end)


def _bring_pivot_forward(vector: Vector, rows: Indices, position: int, count: int) -> bool:
    """Move the first row from `position` on whose entry is large enough to that place; sparse rows stay in front."""
    largest = 0.0
    for index in range(position, count):
        largest = max(largest, abs(vector[np.uint64(rows[index])]))
    if not SMALLEST_PIVOT < largest < np.inf:
        return False
    index, row = position, rows[position]
    while not abs(vector[row]) >= PIVOT_SHARE * largest:
        index += 1
        row, rows[index] = rows[index], row
    rows[position] = row
    return True


def _gather(vector: Vector, rows: Indices, scale: float, lines: Lines, end: int) -> int:
    """Move some entries of a vector to the end of some lines, and return the new end."""
    last = np.uint64(end)
    for index in range(len(rows)):
        row = np.uint64(rows[index])
        lines.places[last], lines.values[last] = row, vector[row] * scale
        last += np.uint64(abs(vector[row]) > NEGLIGIBLE)
        vector[row] = 0.0
    return int(np.int64(last))


def _copy_step(simplex: Simplex, column: int, row: int) -> None:
    source, (starts, places, values) = simplex.program.columns, simplex.inverse.lines
    end, pivot = int(starts[simplex.inverse.counts[0]]), 0.0
    for entry in range(source.starts[column], source.starts[column + 1]):
        if source.places[entry] == row:
            pivot = source.values[entry]
        else:
            places[end], values[end] = source.places[entry], source.values[entry]
            end += 1
    _close_step(simplex.inverse, row, pivot, end)


def _close_step(inverse: Inverse, row: int, pivot: float, end: int) -> None:
    step = inverse.counts[0]
    inverse.rows[step], inverse.scales[step], inverse.lines.starts[step + 1] = row, 1 / pivot, end
    inverse.counts[0] = step + 1


def _stack_ones(counts: Indices, size: int, stack: Indices) -> int:
    top = 0
    for index in range(size):
        stack[top] = index
        top += counts[index] == 1
    return top


def _sort_open(counts: Indices, size: int, order: Indices) -> int:
    """List the indices that are not done, by rising count."""
    length = 0
    for index in range(size):
        if counts[index] != DONE:
            place = length
            while place and counts[order[place - 1]] > counts[index]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = index
            length += 1
    return length
