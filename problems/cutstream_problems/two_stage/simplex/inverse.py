"""The basis inverse in elimination form: triangular parts need no arithmetic, and only the rest is factorised."""

from cutstream_core.arrays import Indices, Vector
from cutstream_problems.two_stage.simplex.state import BASIC, MOST_UPDATES, Inverse, Lines, Simplex

NEGLIGIBLE = 1e-13
SMALLEST_PIVOT = 1e-9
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
    end = int(starts[inverse.counts[0]])
    for place in range(len(column)):
        if abs(column[place]) > NEGLIGIBLE and place != row:
            places[end], values[end] = place, column[place]
            end += 1
    _close_step(inverse, row, column[row], end)


def is_worn(inverse: Inverse, height: int) -> bool:
    """Tell whether updates have made the inverse so long that a new factorisation repays itself."""
    starts, (steps, factorised) = inverse.lines.starts, (inverse.counts[0], inverse.counts[1])
    added = int(starts[steps]) - int(starts[factorised])
    return bool(steps - factorised >= MOST_UPDATES or added > 3 * (int(starts[factorised]) + height) + 50)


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
    """Factorise the columns that are left as L U, the shortest first, each after the steps of L so far."""
    inverse, upper, vector, lists = (
        simplex.inverse,
        simplex.scratch.upper_factor,
        simplex.scratch.column,
        simplex.scratch.integers,
    )
    members, row_counts, column_counts, pivot_rows, order = lists[0], lists[1], lists[2], lists[4], lists[7]
    pivots, first = simplex.scratch.row, inverse.counts[0]
    count = _sort_open(column_counts, size, order)
    room = len(inverse.lines.places) - len(simplex.program.columns.places) - (MOST_UPDATES + 2) * len(vector)
    for position in range(count):
        column = members[order[position]]
        scatter(simplex.program.columns, column, vector)
        solve(inverse, vector, first)
        row = _pivot_row(vector, row_counts)
        if row == DONE or int(inverse.lines.starts[inverse.counts[0]]) + int(upper.starts[position]) > room:
            return False
        simplex.basis.heads[row], pivot_rows[position], pivots[position] = column, row, vector[row]
        row_counts[row] = column_counts[order[position]] = DONE
        _split(inverse, upper, position, vector, row, row_counts)
    starts, places, values = inverse.lines
    for position in range(count - 1, -1, -1):
        end = int(starts[inverse.counts[0]])
        for entry in range(upper.starts[position], upper.starts[position + 1]):
            places[end], values[end] = upper.places[entry], upper.values[entry]
            end += 1
        _close_step(inverse, pivot_rows[position], pivots[position], end)
    return True


def scatter(lines: Lines, line: int, vector: Vector) -> None:
    vector[:] = 0.0
    for entry in range(lines.starts[line], lines.starts[line + 1]):
        vector[lines.places[entry]] = lines.values[entry]


def _pivot_row(vector: Vector, row_counts: Indices) -> int:
    largest, best = 0.0, DONE
    for row in range(len(vector)):
        largest = max(largest, abs(vector[row]) if row_counts[row] != DONE else 0.0)
    least = max(PIVOT_SHARE * largest, SMALLEST_PIVOT)
    for row in range(len(vector)):
        if (
            abs(vector[row]) >= least
            and row_counts[row] != DONE
            and (best == DONE or row_counts[row] < row_counts[best])
        ):
            best = row
    return best


def _split(inverse: Inverse, upper: Lines, position: int, vector: Vector, row: int, row_counts: Indices) -> None:
    """Put a column's entries in open rows into a step of L, and the others into U."""
    starts, places, values = inverse.lines
    end, upper_end = int(starts[inverse.counts[0]]), int(upper.starts[position])
    for place in range(len(vector)):
        if abs(vector[place]) > NEGLIGIBLE and place != row:
            if row_counts[place] == DONE:
                upper.places[upper_end], upper.values[upper_end] = place, vector[place]
                upper_end += 1
            else:
                places[end], values[end] = place, vector[place] / vector[row]
                end += 1
    upper.starts[position + 1] = upper_end
    if end > starts[inverse.counts[0]]:
        _close_step(inverse, row, 1.0, end)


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
