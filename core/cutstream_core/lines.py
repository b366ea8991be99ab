"""Sparse matrices as compiled kernels take them."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cutstream_core.arrays import SparseMatrix, Vector

Places = NDArray[np.uint32]
"""Unsigned, so that compiled code need not allow for indices that count from the end."""


class Lines(NamedTuple):
    """A matrix by rows or by columns: line i has its `places` and `values` from `starts[i]` up to `starts[i + 1]`."""

    starts: Places
    places: Places
    values: Vector

    @classmethod
    def of(cls, matrix: SparseMatrix) -> Self:
        return cls(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), np.asarray(matrix.data, float))

    @classmethod
    def blank(cls, lines: int, entries: int) -> Self:
        return cls(np.zeros(lines + 1, np.uint32), np.zeros(entries, np.uint32), np.zeros(entries))

    def matrix(self, width: int) -> SparseMatrix:
        used = slice(int(self.starts[-1]))
        parts = self.values[used], self.places[used].astype(np.int64), self.starts.astype(np.int64)
        return sparse.csr_array(parts, shape=(len(self.starts) - 1, width))


def add_line(matrix: Lines, line: int, factor: float, total: Vector) -> None:
    starts, places, values = matrix.starts, matrix.places, matrix.values
    if factor != 0:
        for entry in range(starts[line], starts[line + 1]):
            total[places[entry]] += factor * values[entry]


def fill(vector: Vector, value: float) -> None:
    for index in range(len(vector)):
        vector[index] = value
