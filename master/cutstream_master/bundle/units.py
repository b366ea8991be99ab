"""The master works on scaled decisions. Oracles, checkpoints and results count in the user's units."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.cuts import CutBatch
from cutstream_core.decomposition import Decomposition
from cutstream_core.model import LinearModel
from cutstream_core.numerics.scaling import Scaling, power_of_two, rescaled
from cutstream_core.numerics.tolerances import QUANTITY
from cutstream_core.outcome import WarmStart

LARGEST_VALUE = 2.0**8 * QUANTITY
"""A column gets a larger unit if a known point would exceed this in it."""


@dataclass(frozen=True, eq=False)
class Units:
    """A point in the user's units is `columns` times the master's. `Layout` scales the objective."""

    rows: Vector | float = 1.0
    columns: Vector | None = None
    """None where every unit is 1."""

    @classmethod
    def of(cls, decomposition: Decomposition, *points: Vector | None) -> Self:
        model = decomposition.model
        scaling = decomposition.scaling or Scaling.fitted(model)
        columns = scaling.columns
        for point in (decomposition.start, *points):
            if point is not None:
                sizes = np.abs(point[: model.column_count])
                is_large = ~model.integer & (sizes > LARGEST_VALUE * columns)
                columns = np.where(is_large, power_of_two(sizes / QUANTITY), columns)
        return cls(scaling.rows, columns if (columns != 1).any() else None)

    def inverse(self) -> Self:
        return type(self)(1 / self.rows, None if self.columns is None else 1 / self.columns)

    def scaled(self, point: Vector) -> Vector:
        return point if self.columns is None else point[: len(self.columns)] / self.columns

    def original(self, point: Vector) -> Vector:
        return point if self.columns is None else point * self.columns

    def scaled_cuts(self, cuts: CutBatch) -> CutBatch:
        return cuts if self.columns is None else replace(cuts, slopes=rescaled(cuts.slopes, None, self.columns))

    def scaled_decisions(self, model: LinearModel) -> LinearModel:
        return self._scaling(model, self.rows).apply(model)

    def with_scaled_decisions(self, model: LinearModel) -> LinearModel:
        """Scale only the leading columns of a model that has others too."""
        return model if self.columns is None else self._scaling(model, 1.0).apply(model)

    def scaled_warm_start(self, warm_start: WarmStart) -> WarmStart:
        incumbent, lower, upper = map(self._scaled_if_any, (warm_start.incumbent, warm_start.lower, warm_start.upper))
        cuts = None if warm_start.cuts is None else self.scaled_cuts(warm_start.cuts)
        return replace(warm_start, incumbent=incumbent, cuts=cuts, lower=lower, upper=upper)

    def scaled_decomposition(self, decomposition: Decomposition) -> Decomposition:
        minorant = decomposition.minorant
        return replace(
            decomposition,
            model=self.scaled_decisions(decomposition.model),
            written=self.scaled_decisions(decomposition.decisions),
            start=self._scaled_if_any(decomposition.start),
            core_point=self._scaled_if_any(decomposition.core_point),
            minorant=None if minorant is None else self.with_scaled_decisions(minorant),
            scaling=None,
        )

    def _scaled_if_any(self, point: Vector | None) -> Vector | None:
        return None if point is None else self.scaled(point)

    def _scaling(self, model: LinearModel, rows: Vector | float) -> Scaling:
        columns = np.ones(model.column_count)
        if self.columns is not None:
            columns[: len(self.columns)] = self.columns
        return Scaling(np.broadcast_to(rows, model.row_count), columns)


AS_WRITTEN = Units()
