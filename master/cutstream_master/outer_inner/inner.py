"""Piecewise-linear bounds: chords on the other side of each curve, and envelopes of products."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.model import ModelBuilder
from cutstream_core.nonlinear import Box, Curves, NonlinearModel, Products

SHORTEST_PIECE = 1e-5
"""A share of the column's range."""
FINEST_PLACE = 1e-11
"""Breakpoints differ by at least this share of their value, so that a chord between them keeps five digits."""
EDGE_SHARE = 0.25
"""A piece is split no nearer to its ends than this share of it, so that both halves are notably shorter."""


class Breakpoints:
    """Where the ranges of columns are split. All relations on a column share its pieces and their binaries."""

    def __init__(self, model: NonlinearModel) -> None:
        self._integer = model.linear.integer
        self._places: dict[int, list[float]] = {}

    def add_switches(self, model: NonlinearModel) -> None:
        for curves in model.curves:
            for column in curves.arguments.tolist() if curves.switch is not None else ():
                self._places.setdefault(column, []).append(curves.switch or 0.0)

    def split_columns(self, box: Box) -> Indices:
        return np.array([column for column in self._places if len(self.grid(column, box)) > 2], dtype=np.int64)

    def grid(self, column: int, box: Box) -> Vector:
        """Return the ends of a column's pieces within a box."""
        lower, upper = box.lower[column], box.upper[column]
        places, margin = np.array(self._places.get(column, [])), SHORTEST_PIECE * (upper - lower)
        return np.concatenate(
            [[lower], np.unique(places[(places > lower + margin) & (places < upper - margin)]), [upper]]
        )

    def split(self, column: int, value: float, box: Box) -> bool:
        """Split the piece that holds a value, near that value. Tell whether it was long enough."""
        grid = self.grid(column, box)
        piece = int(np.clip(np.searchsorted(grid, value), 1, len(grid) - 1))
        start, length = grid[piece - 1], grid[piece] - grid[piece - 1]
        place = float(np.clip(value, start + EDGE_SHARE * length, start + (1 - EDGE_SHARE) * length))
        if self._integer[column]:
            place = round(value)
        if min(place - start, grid[piece] - place) <= SHORTEST_PIECE * (grid[-1] - grid[0]) + FINEST_PLACE * abs(place):
            return False
        self._places.setdefault(column, []).append(place)
        return True


@dataclass(frozen=True, eq=False)
class Bend:
    """A set of relations with the rows that bound them from within. `owners` tells each row's relation."""

    relations: Curves | Products
    rows: Indices
    owners: Indices

    @property
    def arguments(self) -> list[Indices]:
        relations = self.relations
        return [relations.arguments] if isinstance(relations, Curves) else [relations.left, relations.right]

    def errors(self, point: Vector) -> Vector:
        """Return how far a point lies from each relation, on a side that only a split can close."""
        relations, results = self.relations, point[self.relations.results]
        if isinstance(relations, Products):
            return np.abs(results - point[relations.left] * point[relations.right])
        return np.maximum(relations.shape.curvature * (results - relations.shape.value(point[relations.arguments])), 0)

    def prices(self, dual_prices: Vector) -> Vector:
        """Return what one unit of each relation's error is worth in the objective."""
        return np.bincount(self.owners, np.abs(dual_prices[self.rows]), len(self.relations.results)).astype(float)


class InnerBounds:
    """Writes the bounds over the whole box, and over the pieces where an argument is split.

    A split column is a weighted mean of its breakpoints, and one binary per breakpoint keeps the weights on two
    neighbours. A curve lies within the same mean of its values. A product equals the mean over a grid of weights
    whose margins are those of its factors.
    """

    def __init__(self, builder: ModelBuilder, box: Box, breakpoints: Breakpoints) -> None:
        self._builder, self._box, self._breakpoints = builder, box, breakpoints
        self._split = breakpoints.split_columns(box)
        self._weights: dict[int, tuple[Vector, Indices]] = {}

    def write(self, model: NonlinearModel) -> list[Bend]:
        blocks = [(curves, list(self._chords(curves))) for curves in model.curves]
        others = [(products, list(self._envelopes(products))) for products in model.products]
        return [Bend(relations, *map(np.concatenate, zip(*rows, strict=True))) for relations, rows in blocks + others]

    def _chords(self, curves: Curves) -> Iterator[tuple[Indices, Indices]]:
        builder, ranges, sign = self._builder, self._box[curves.arguments], curves.shape.curvature
        first, last = curves.shape.value(ranges.lower), curves.shape.value(ranges.upper)
        slopes = np.divide(last - first, ranges.width, out=np.zeros(len(first)), where=ranges.width > 0)
        rows = builder.add_rows(len(slopes), upper=sign * (first - slopes * ranges.lower))
        builder.add_entries(rows, curves.results, sign)
        builder.add_entries(rows, curves.arguments, -sign * slopes)
        yield rows, np.arange(len(rows))
        for index in np.flatnonzero(np.isin(curves.arguments, self._split)):
            grid, weights = self._weights_of(curves.arguments[index])
            row = builder.add_rows(1, upper=sign * first[index])
            builder.add_entries(row, curves.results[index], sign)
            builder.add_entries(row, weights, -sign * (curves.shape.value(grid) - first[index]))
            yield row, np.array([index])

    def _envelopes(self, products: Products) -> Iterator[tuple[Indices, Indices]]:
        """(x − a)(y − b) has a known sign at each corner (a, b) of the box, which gives McCormick's four rows."""
        builder, left, right = self._builder, self._box[products.left], self._box[products.right]
        for sign, corners in (
            (1, [(left.lower, right.lower), (left.upper, right.upper)]),
            (-1, [(left.lower, right.upper), (left.upper, right.lower)]),
        ):
            for across, up in corners:
                rows = builder.add_rows(len(across), lower=-sign * across * up)
                builder.add_entries(rows, products.results, sign)
                builder.add_entries(rows, products.left, -sign * up)
                builder.add_entries(rows, products.right, -sign * across)
                yield rows, np.arange(len(rows))
        for index in np.flatnonzero(np.isin(products.left, self._split) | np.isin(products.right, self._split)):
            yield self._cells(products.left[index], products.right[index], products.results[index]), np.array([index])

    def _cells(self, left: int, right: int, result: int) -> Indices:
        builder = self._builder
        (across, left_weights), (up, right_weights) = self._weights_of(left), self._weights_of(right)
        cells = builder.add_columns(len(across) * len(up), upper=1.0).reshape(len(across), len(up))
        for margins, weights in (cells, left_weights), (cells.T, right_weights):
            rows = builder.add_rows(len(weights), 0.0, 0.0)
            builder.add_entries(rows[:, None], margins)
            builder.add_entries(rows, weights, -1.0)
        corner = across[0] * up[0]
        row = builder.add_rows(1, corner, corner)
        builder.add_entries(row, result)
        builder.add_entries(row, cells.ravel(), corner - np.outer(across, up).ravel())
        return row

    def _weights_of(self, column: int) -> tuple[Vector, Indices]:
        if column not in self._weights:
            builder, grid = self._builder, self._breakpoints.grid(column, self._box)
            weights = builder.add_columns(len(grid), upper=1.0)
            builder.add_entries(builder.add_rows(1, 1.0, 1.0), weights)
            mean = builder.add_rows(1, grid[0], grid[0])
            builder.add_entries(mean, column)
            builder.add_entries(mean, weights, grid[0] - grid)
            for place, beyond in enumerate(builder.add_columns(len(grid) - 2, upper=1.0, integer=True), 1):
                rows = builder.add_rows(2, upper=[0.0, 1.0])
                builder.add_entries(rows, beyond, [-1.0, 1.0])
                builder.add_entries(rows[0], weights[place + 1 :])
                builder.add_entries(rows[1], weights[:place])
            self._weights[column] = grid, weights
        return self._weights[column]
