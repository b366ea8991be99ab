"""Tangent cuts, which bound each curve and cone on its convex side."""

from dataclasses import dataclass

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.model import ModelBuilder
from cutstream_core.nonlinear import Box, Cones, Curves, NonlinearModel
from cutstream_master.outer_inner.margins import FIXED, OUTWARD, SMALLEST_VIOLATION

EVEN_TANGENTS = 4


@dataclass(frozen=True, eq=False)
class _Touches:
    """Tangents to the `chosen` ones of some relations, where the shape's argument is at `places`."""

    relations: Curves | Cones
    chosen: Indices
    places: Vector

    @property
    def lines(self) -> tuple[Vector, Vector]:
        slopes = self.relations.shape.slope(self.places)
        return slopes, self.relations.shape.value(self.places) - slopes * self.places

    def heights(self, point: Vector) -> Vector:
        relations, (slopes, intercepts) = self.relations, self.lines
        if isinstance(relations, Cones):
            return slopes * point[relations.amounts[self.chosen]] + intercepts * point[relations.scales[self.chosen]]
        return slopes * point[relations.arguments[self.chosen]] + intercepts

    def write(self, builder: ModelBuilder) -> None:
        relations, chosen, (slopes, intercepts) = self.relations, self.chosen, self.lines
        sign = relations.shape.curvature
        if isinstance(relations, Cones):
            rows = builder.add_rows(len(chosen), lower=0.0)
            builder.add_entries(rows, relations.scales[chosen], -intercepts)
            builder.add_entries(rows, relations.amounts[chosen], -slopes)
        else:
            rows = builder.add_rows(len(chosen), lower=sign * intercepts)
            builder.add_entries(rows, relations.arguments[chosen], -sign * slopes)
        builder.add_entries(rows, relations.results[chosen], sign)


class Tangents:
    """The tangents for one box, in the order in which they were added."""

    def __init__(self, model: NonlinearModel, box: Box) -> None:
        self._box = box
        self._touches: list[_Touches] = []
        relations: list[Curves | Cones] = [*model.curves, *model.cones]
        widths = model.relative_widths(box)
        self._open = [(each, np.flatnonzero(widths[each.results] > FIXED)) for each in relations]
        for each, chosen in self._open:
            ranges = box[_touched(each)[chosen]]
            for share in np.linspace(0.0, 1.0, EVEN_TANGENTS):
                self._touches.append(_Touches(each, chosen, ranges.lower + share * ranges.width))

    def __len__(self) -> int:
        return sum(len(touches.chosen) for touches in self._touches)

    def touch(self, point: Vector) -> None:
        """Add a tangent to every relation at a point."""
        self._touches += self._at(point)

    def separate(self, point: Vector) -> int:
        """Add the tangents that cut a point off, and return their number."""
        before = len(self)
        for touches in self._at(point):
            relations, heights = touches.relations, touches.heights(point)
            results = relations.results[touches.chosen]
            noise = SMALLEST_VIOLATION * self._box.width[results] + OUTWARD * np.abs(heights)
            if (violated := relations.shape.curvature * (heights - point[results]) > noise).any():
                self._touches.append(_Touches(relations, touches.chosen[violated], touches.places[violated]))
        return len(self) - before

    def write(self, builder: ModelBuilder) -> None:
        for touches in self._touches:
            touches.write(builder)

    def _at(self, point: Vector) -> list[_Touches]:
        found = []
        for relations, chosen in self._open:
            columns = _touched(relations)
            places = point[columns]
            if isinstance(relations, Cones):
                places = point[relations.amounts] / point[relations.scales]
            places = np.clip(places, self._box.lower[columns], self._box.upper[columns])
            found.append(_Touches(relations, chosen, places[chosen]))
        return found


def _touched(relations: Curves | Cones) -> Indices:
    """Return the columns that hold the shape's argument."""
    return relations.ratios if isinstance(relations, Cones) else relations.arguments
