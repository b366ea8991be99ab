"""Compiled loops over scenarios that are packed 64 to a word. Without any `weights`, each scenario counts 1."""

import numpy as np
from numpy.typing import NDArray

from cutstream_core.arrays import Indices, Matrix, Vector
from cutstream_core.compiled import allocating_kernel, kernel

TILE = 256
"""This many words of every element stay in the cache while they are read again and again."""


@allocating_kernel
def first_hits(bits: NDArray[np.uint64], order: Indices, weights: Vector, hits: Vector) -> None:
    """See `Demand.first_hits`."""
    seen = np.zeros(bits.shape[1], dtype=np.uint64)
    for position in range(len(order)):
        hits[position] = _absorb(seen, bits[order[position]], weights)


@allocating_kernel
def add_missed(bits: NDArray[np.uint64], patterns: Indices, weights: Vector, missed: Vector) -> None:
    """See `Demand.missed`."""
    seen = np.zeros(TILE, dtype=np.uint64)
    for start in range(0, bits.shape[1], TILE):
        for pattern in range(len(patterns)):
            seen[:] = 0
            for element in patterns[pattern]:
                if element >= 0:
                    missed[pattern] += _absorb(seen, bits[element, start : start + TILE], weights[64 * start :])


@kernel
def add_pair_counts(bits: NDArray[np.uint64], counts: Matrix) -> None:
    """Count for each two rows the bits that both have set."""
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


def _absorb(seen: NDArray[np.uint64], row: NDArray[np.uint64], weights: Vector) -> float:
    """Add a row's scenarios to those seen, and return the weight of the new ones."""
    count, weight = 0, 0.0
    if len(weights):
        for word in range(len(row)):
            new = row[word] & ~seen[word]
            while new:
                below = new - np.uint64(1)
                weight += weights[64 * word + _ones(below & ~new)]
                new &= below
            seen[word] |= row[word]
    else:
        for word in range(len(row)):
            count += _ones(row[word] & ~seen[word])
            seen[word] |= row[word]
    return weight + count


def _ones(word: np.uint64) -> int:
    """Count a word's set bits. The compiler knows this recipe, and uses the processor's instruction instead."""
    twos = word - (word >> np.uint64(1) & np.uint64(0x5555555555555555))
    fours = (twos & np.uint64(0x3333333333333333)) + (twos >> np.uint64(2) & np.uint64(0x3333333333333333))
    eights = (fours + (fours >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64(eights * np.uint64(0x0101010101010101) >> np.uint64(56))  # type: ignore[return-value]
