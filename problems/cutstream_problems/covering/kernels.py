"""Compiled loops over scenarios that are packed 64 to a word."""

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from cutstream_core.arrays import Indices, Matrix, Vector

TILE = 256
"""This many words of every element stay in the cache while all pairs are counted."""


@intrinsic  # type: ignore[untyped-decorator]
def _ones(_context: Any, _word: Any) -> Any:
    """Count a word's set bits with the processor's instruction."""
    return numba.int64(numba.uint64), lambda _context, builder, _signature, words: builder.ctpop(words[0])


@numba.njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def first_hits(bits: NDArray[np.uint64], order: Indices, weights: Vector) -> Vector:
    """See `Demand.first_hits`. Without any `weights`, each scenario counts 1."""
    hits = np.zeros(len(order))
    seen = np.zeros(bits.shape[1], dtype=np.uint64)
    for position in range(len(order)):
        row = bits[order[position]]
        if len(weights):
            for word in range(len(row)):
                new = row[word] & ~seen[word]
                while new:
                    below = new - np.uint64(1)
                    hits[position] += weights[64 * word + _ones(below & ~new)]
                    new &= below
                seen[word] |= row[word]
        else:
            count = 0
            for word in range(len(row)):
                count += _ones(row[word] & ~seen[word])
                seen[word] |= row[word]
            hits[position] = count
    return hits


@numba.njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def pair_counts(bits: NDArray[np.uint64]) -> Matrix:
    """Count for each two rows the bits that both have set."""
    counts = np.zeros((len(bits), len(bits)))
    for start in range(0, bits.shape[1], TILE):
        for first in range(len(bits)):
            one = bits[first, start : start + TILE]
            for second in range(first + 1):
                other = bits[second, start : start + TILE]
                count = 0
                for word in range(len(one)):
                    count += _ones(one[word] & other[word])
                counts[first, second] += count
                counts[second, first] = counts[first, second]
    return counts
