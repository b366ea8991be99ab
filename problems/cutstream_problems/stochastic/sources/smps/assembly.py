"""From a core file and factors over its places to a program that minimises and has its first stage in front."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Mask, Vector
from cutstream_core.errors import InputError
from cutstream_core.model import LinearModel
from cutstream_problems.io.formats.model_file import ModelFile, row_limits
from cutstream_problems.io.formats.source import Source
from cutstream_problems.stochastic.distribution import Discrete, Distribution, Factor, Normal, Uniform
from cutstream_problems.stochastic.program import RandomEntries, Target, TwoStageProgram
from cutstream_problems.stochastic.sources.smps.places import Kind, Places
from cutstream_problems.stochastic.sources.smps.stages import Stages


class Assembler:
    def __init__(self, source: Source, core: ModelFile, stages: Stages, places: Places) -> None:
        self._source = source
        self._core = core
        self._stages = stages
        self._places = places
        self._kinds, self._rows, self._columns = places.arrays()
        self._signs = np.ones(len(places))
        self._signs[self._kinds == Kind.COST] = core.sense.sign
        self._signs[self._kinds == Kind.OFFSET] = -core.sense.sign
        self._targets = self._kinds.copy()
        self._bases = self._signs * places.written_values() + 0.0
        self._origins = np.arange(len(places))
        """The place that each entry comes from. A range adds an entry, since it sets two limits."""

    def assemble(self, written: Sequence[Factor]) -> TwoStageProgram:
        factors = self._with_row_limits([self._minimising(factor) for factor in written])
        rows, columns = self._rows[self._origins], self._columns[self._origins]
        in_first_row = ~np.append(self._stages.second_rows, True)[rows]
        is_first_bound = np.isin(self._targets, [Target.LOWER, Target.UPPER]) & ~self._stages.second_columns[columns]
        settled = in_first_row | is_first_bound
        model = self._core.model
        if settled.any():
            model = self._settle(model, factors, settled)
        numbers = np.cumsum(~settled) - 1
        factors = [_renumbered(factor, numbers, ~settled[factor.entries]) for factor in factors]
        column_order = np.argsort(self._stages.second_columns, kind="stable")
        row_order = np.argsort(self._stages.second_rows, kind="stable")
        entries = RandomEntries(
            self._targets[~settled],
            _positions(row_order)[rows[~settled]],
            _positions(column_order)[columns[~settled]],
            self._bases[~settled],
        )
        first_columns, first_rows = int((~self._stages.second_columns).sum()), int((~self._stages.second_rows).sum())
        model = model.part(row_order, column_order)
        return TwoStageProgram(model, self._core.sense, first_columns, first_rows, entries, Distribution(factors))

    def _minimising(self, factor: Factor) -> Factor:
        signs = self._signs[factor.entries]
        if (signs > 0).all():
            return factor
        if isinstance(factor, Discrete):
            return replace(factor, values=factor.values * signs + 0.0)
        if isinstance(factor, Normal):
            return replace(factor, centre=-factor.centre)
        return replace(factor, low=-factor.high, high=-factor.low)

    def _with_row_limits(self, factors: list[Factor]) -> list[Factor]:
        """Aim at a row's own limits where no shift describes the change: for ranges and infinite right-hand sides."""
        infinite = np.isinf(self._bases)
        for factor in factors:
            if isinstance(factor, Discrete):
                infinite[factor.entries] |= np.isinf(factor.values).any(axis=0)
        for place in np.flatnonzero(infinite & (self._kinds == Kind.RHS)):
            is_upper = self._core.row_kinds[self._rows[place]] == "L"
            self._targets[place] = Target.ROW_UPPER if is_upper else Target.ROW_LOWER
        ranges = np.flatnonzero(self._kinds == Kind.RANGE)
        if not ranges.size:
            return factors
        rhs_of_row = np.full(self._core.model.row_count, -1)
        rhs_of_row[self._rows[self._kinds == Kind.RHS]] = np.flatnonzero(self._kinds == Kind.RHS)
        # A range's entry becomes the lower limit. The upper limit takes over the row's random RHS, or is a new entry.
        uppers = np.full(len(self._kinds), -1)
        uppers[ranges] = rhs_of_row[self._rows[ranges]]
        lone = ranges[uppers[ranges] < 0]
        uppers[lone] = len(self._kinds) + np.arange(len(lone))
        self._origins, self._targets = np.append(self._origins, lone), np.append(self._targets, lone)
        self._bases = np.append(self._bases, np.zeros(len(lone)))
        self._targets[ranges], self._targets[uppers[ranges]] = Target.ROW_LOWER, Target.ROW_UPPER
        self._bases[ranges] = self._core.model.row_lower[self._rows[ranges]]
        self._bases[uppers[ranges]] = self._core.model.row_upper[self._rows[ranges]]
        return [
            self._limits_of_ranges(factor, uppers) if isinstance(factor, Discrete) else factor for factor in factors
        ]

    def _limits_of_ranges(self, factor: Discrete, uppers: Indices) -> Discrete:
        lower_slots = np.flatnonzero(uppers[factor.entries] >= 0)
        ranges = factor.entries[lower_slots]
        lone = ranges[uppers[ranges] >= len(self._kinds)]
        entries = np.append(factor.entries, uppers[lone])
        values = np.hstack([factor.values, np.tile(self._core.rhs[self._rows[lone]], (len(factor.values), 1))])
        if (apart := ranges[~np.isin(uppers[ranges], entries)]).size:
            raise self._refusal(apart[0], "and the row's right-hand side can both be random only within one block")
        upper_slots = np.searchsorted(entries, uppers[ranges])
        if (unlimited := ranges[np.isinf(values[:, upper_slots]).any(axis=0)]).size:
            raise self._refusal(unlimited[0], "needs a finite right-hand side")
        letters = "".join(self._core.row_kinds[row] for row in self._rows[ranges])
        limits = row_limits(letters, values[:, upper_slots], values[:, lower_slots])
        values[:, lower_slots], values[:, upper_slots] = limits
        return replace(factor, entries=entries, values=values)

    def _settle(self, model: LinearModel, factors: Sequence[Factor], settled: Mask) -> LinearModel:
        """Write into the core the first-stage entries, which must be the same in every scenario."""
        values = np.zeros(len(settled))
        for factor in factors:
            least, most = _extremes(factor)
            if (varying := factor.entries[settled[factor.entries] & (least != most)]).size:
                raise self._refusal(varying[0], "belongs to the first stage, where only costs may differ by scenario")
            values[factor.entries] = least
        rows, columns = self._rows[self._origins], self._columns[self._origins]
        in_matrix = settled & (self._targets == Target.COEFFICIENT)
        if (early := np.flatnonzero(in_matrix & (values != 0) & self._stages.second_columns[columns])).size:
            raise self._refusal(early[0], "puts a second-stage column into a first-stage row")
        lower, upper, row_lower, row_upper = map(np.copy, (model.lower, model.upper, model.row_lower, model.row_upper))
        for target, field, indices in (
            (Target.LOWER, lower, columns),
            (Target.UPPER, upper, columns),
            (Target.ROW_LOWER, row_lower, rows),
            (Target.ROW_UPPER, row_upper, rows),
        ):
            chosen = settled & (self._targets == target)
            field[indices[chosen]] = values[chosen]
        moved = settled & (self._targets == Target.RHS)
        letters = "".join(self._core.row_kinds[row] for row in rows[moved])
        limits = row_limits(letters, values[moved], self._core.ranges[rows[moved]])
        row_lower[rows[moved]], row_upper[rows[moved]] = limits
        old, new = (
            sparse.csr_array((numbers[in_matrix], (rows[in_matrix], columns[in_matrix])), shape=model.matrix.shape)
            for numbers in (self._bases, values)
        )
        matrix = model.matrix - old + new
        return replace(model, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper, matrix=matrix)

    def _refusal(self, entry: int, cause: str) -> InputError:
        place = self._origins[entry]
        return self._source.error(f"{self._places.describe(place)} {cause}", self._places.lines[place])


def _extremes(factor: Factor) -> tuple[Vector, Vector]:
    """Return two values of each entry, which are equal only if the entry does not vary."""
    if isinstance(factor, Discrete):
        return factor.values.min(axis=0), factor.values.max(axis=0)
    if isinstance(factor, Uniform):
        return np.array([factor.low]), np.array([factor.high])
    return np.array([factor.centre]), np.array([np.inf if factor.deviation else factor.centre])


def _renumbered(factor: Factor, numbers: Indices, kept: Mask) -> Factor:
    if isinstance(factor, Discrete) and not kept.all():
        factor = replace(factor, values=factor.values[:, kept])
    if isinstance(factor, Discrete) or kept.any():
        return replace(factor, entries=numbers[factor.entries[kept]])
    return Discrete(factor.entries[:0], np.empty((1, 0)), np.ones(1))


def _positions(order: Indices) -> Indices:
    """Return where each item goes, followed by -1 so that -1 stays -1."""
    return np.append(np.argsort(order), -1)
