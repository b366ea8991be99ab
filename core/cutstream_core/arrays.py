"""Names for the array types that cross package borders."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
SparseMatrix: TypeAlias = sparse.csr_array


def even_edges(count: int, pieces: int) -> Indices:
    """Split `count` items into runs of nearly equal length; run i is `edges[i]:edges[i + 1]`."""
    return np.arange(pieces + 1, dtype=np.int64) * count // max(pieces, 1)
