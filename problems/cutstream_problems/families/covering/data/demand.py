"""Weighted scenarios, each a set of demanded elements, at one bit per element and scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_problems.families.covering.data import bitsets as kernels

Bits: TypeAlias = NDArray[np.uint64]

RUN = 65_536
"""Scenarios are drawn, and shared out among workers, in runs of this many."""
UNPACKED_CELLS = 2**22


def packed(flags: Mask) -> Bits:
    """Pack the last axis into words, the first flag in the lowest bit."""
    octets = np.zeros((*flags.shape[:-1], -(-flags.shape[-1] // 64) * 8), dtype=np.uint8)
    octets[..., : -(-flags.shape[-1] // 8)] = np.packbits(flags, axis=-1, bitorder="little")
    return octets.view("<u8")


def unpacked(bits: Bits, count: int) -> Mask:
    return np.unpackbits(np.ascontiguousarray(bits).view(np.uint8), axis=-1, count=count, bitorder="little").view(bool)


@dataclass(frozen=True, eq=False)
class Demand:
    bits: Bits
    """A row per element. Bit s of a row is set if scenario s demands the element."""
    count: int
    weights: Vector | None = None
    """Without weights, each scenario counts 1."""

    @classmethod
    def of(cls, flags: Mask, weights: Vector | None = None) -> Self:
        """Pack a table of elements × scenarios."""
        return cls(packed(flags), flags.shape[1], weights)

    @classmethod
    def join(cls, runs: Sequence[Self]) -> Self:
        """Put runs of scenarios together. Scenarios of weight 0 fill up the last word of each."""
        if len(runs) == 1:
            return runs[0]
        bits = np.hstack([run.bits for run in runs])
        if all(run.weights is None for run in runs) and not any(run.count % 64 for run in runs[:-1]):
            return cls(bits, sum(run.count for run in runs))
        weights = np.concatenate([np.pad(run.each_weight(), (0, -run.count % 64)) for run in runs])
        return cls(bits, len(weights), weights)

    @property
    def total(self) -> float:
        return float(self.count if self.weights is None else self.weights.sum())

    def each_weight(self) -> Vector:
        return np.ones(self.count) if self.weights is None else self.weights

    def of_elements(self, elements: Indices) -> Self:
        return type(self)(self.bits[elements], self.count, self.weights)

    def between(self, start: int, stop: int) -> Self:
        """Return a run of scenarios. Its ends are multiples of 64, or lie past the last scenario."""
        weights = None if self.weights is None else self.weights[start:stop]
        return type(self)(self.bits[:, start // 64 : stop // 64], min(stop, self.count) - start, weights)

    def frequencies(self) -> Vector:
        """Return for each element the weight of the scenarios that demand it."""
        if self.weights is None:
            counts: Vector = np.bitwise_count(self.bits).sum(axis=1, dtype=float)
            return counts
        return self.missed(np.arange(len(self.bits))[:, None])

    def first_hits(self, order: Indices) -> Vector:
        """Return for each element in `order` the weight of the scenarios that demand it and none before it."""
        hits = np.zeros(len(order))
        kernels.first_hits(np.ascontiguousarray(self.bits), np.ascontiguousarray(order), self._given_weights(), hits)
        return hits

    def missed(self, patterns: Indices) -> Vector:
        """Return for each row of elements, in which -1 is none, the weight of the scenarios that demand any."""
        missed = np.zeros(len(patterns))
        kernels.add_missed(
            np.ascontiguousarray(self.bits), np.ascontiguousarray(patterns), self._given_weights(), missed
        )
        return missed

    def pairs(self) -> Matrix:
        """Return for each two elements the weight of the scenarios that demand both."""
        pairs = np.zeros((len(self.bits), len(self.bits)))
        if self.weights is None:
            kernels.add_pair_counts(np.ascontiguousarray(self.bits), pairs)
            return pairs
        for piece in self.pieces():
            flags = piece.flags().astype(float)
            pairs += (flags * piece.each_weight()) @ flags.T
        return pairs

    def split(self, size: int) -> tuple[Self, Self]:
        """Return two copies, in which only the scenarios with at most, or more than, `size` elements demand any."""
        crowded = np.concatenate([packed(piece.flags().sum(axis=0, dtype=np.int16) > size) for piece in self.pieces()])
        few, many = (type(self)(self.bits & kept, self.count, self.weights) for kept in (~crowded, crowded))
        return few, many

    def keys(self) -> Bits:
        """Return each scenario as a row of words, in which bit k stands for element k."""
        octets = np.zeros((-(-max(len(self.bits), 1) // 64) * 8, self.count), dtype=np.uint8)
        for element, row in enumerate(self.bits):
            octets[element // 8] |= unpacked(row, self.count).view(np.uint8) * np.uint8(1 << element % 8)
        return np.ascontiguousarray(octets.T).view("<u8")

    def merged(self) -> Self:
        """Return the distinct scenarios, each with the weight of all that equal it."""
        keys = self.keys()
        if keys.shape[1] == 1 and self.weights is None:
            distinct, weights = np.unique(keys[:, 0], return_counts=True)
        else:
            distinct, codes = np.unique(keys.view(f"V{8 * keys.shape[1]}")[:, 0], return_inverse=True)
            weights = np.bincount(codes, self.weights)
        flags = unpacked(distinct.view("<u8").reshape(len(distinct), -1), len(self.bits))
        return self.of(np.ascontiguousarray(flags.T), weights.astype(float))

    def missed_by_pattern(self) -> Vector:
        """Return for each subset of the elements, numbered by its bits, the weight of the scenarios that meet it."""
        within = np.bincount(self.keys()[:, 0].astype(np.int64), self.weights, 2 ** len(self.bits)).astype(float)
        within[0] = 0.0  # Empty scenarios meet nothing, and their weight would only add rounding errors.
        for element in range(len(self.bits)):
            halves = within.reshape(-1, 2, 2**element)
            halves[:, 1] += halves[:, 0]
        missed: Vector = within[-1] - within[::-1]
        return missed

    def without(self, elements: Indices) -> Self:
        """Return a copy in which the scenarios that demand any of some elements are empty."""
        return type(self)(self.bits & ~np.bitwise_or.reduce(self.bits[elements], axis=0), self.count, self.weights)

    def flags(self) -> Mask:
        return unpacked(self.bits, self.count)

    def pieces(self) -> Iterator[Self]:
        """Yield runs that are short enough to unpack."""
        length = 64 * max(UNPACKED_CELLS // 64 // max(len(self.bits), 1), 1)
        return (self.between(start, start + length) for start in range(0, self.count, length))

    def _given_weights(self) -> Vector:
        return np.empty(0) if self.weights is None else np.ascontiguousarray(self.weights, dtype=float)
