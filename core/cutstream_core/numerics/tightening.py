"""Smaller big-M coefficients, from the bounds that a model's own data imply.

Under x ≤ 10⁹ y, a y that a solver takes for 0 still lets hundreds of units through. But if no solution needs an x above
40, then x ≤ 40 y says the same. Two arguments bound a column. A row leaves it only so much room, given the other
columns' bounds. And a column that costs something need never exceed the value at which it satisfies every row that it
helps. Both are in Achterberg and others, "Presolve reductions in mixed integer programming".

Each number may be an interval, such as its range over all scenarios. The result then holds for every choice in them.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Indices, Mask, Vector
from cutstream_core.model import LinearModel
from cutstream_core.numerics.tolerances import INTEGRALITY, ROUNDING, TIE

ROUNDS = 10
"""Bounds travel one row further in each round."""
MARGIN = 1 + 2.0**-4
"""A new coefficient exceeds the least that would do by this factor, so that no rounding error makes its row bind."""
LOOSE_LINK, LOOSE_BOUND = 2.0, 2.0**10
"""A coefficient or a bound is replaced only where that shrinks it by such a factor."""


@dataclass(frozen=True, eq=False)
class Tightening:
    """Bounds within which some optimal solution lies, and the largest size that each matrix entry then needs."""

    lower: Vector
    upper: Vector
    sizes: Vector
    taken: Vector
    given: Vector
    """A row's limit loses its old terms at the binding values, and gains the new ones."""

    @classmethod
    def of(cls, low: LinearModel, high: LinearModel, free: Mask | None = None) -> "Tightening":
        """`low` and `high` hold each number's least and greatest value, in matrices with the same entries.

        Only `free` columns are bounded by what is optimal; the others keep all of their feasible values.
        """
        sides = _Sides.of(low, high)
        bounds = _implied_bounds(sides, low, high, np.ones(low.column_count, dtype=bool) if free is None else free)
        if bounds is None:
            return cls(low.lower, high.upper, np.full(low.matrix.nnz, np.inf), *np.zeros((2, low.row_count)))
        return cls(*bounds, *_links(sides, low, high, *bounds))

    def apply(self, model: LinearModel) -> LinearModel:
        """Tighten a model that has the same entries. A row's limit moves so that its binding case stays as it is."""
        matrix = model.matrix
        values = matrix.data.clip(-self.sizes, self.sizes)
        needed = MARGIN * np.maximum(np.abs(self.lower), np.abs(self.upper))
        far = np.where(needed > 0, LOOSE_BOUND * needed, np.inf)
        is_zero = model.integer & (needed == 0)
        return replace(
            model,
            lower=np.where(is_zero | (np.isfinite(model.lower) & (model.lower < -far)), 0.0 - needed, model.lower),
            upper=np.where(is_zero | (np.isfinite(model.upper) & (model.upper > far)), needed, model.upper),
            matrix=sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape),
            row_lower=model.row_lower - self.taken + self.given,
            row_upper=model.row_upper - self.taken + self.given,
        )


def tightened(model: LinearModel) -> LinearModel:
    """Return a model with the same optimum, whose feasible points are among this one's."""
    return Tightening.of(model, model).apply(model) if model.integer.any() else model


@dataclass(frozen=True, eq=False)
class _Sides:
    """Each finite side of a row as Σ a x ≤ b, with `least` ≤ a ≤ `most` and `strictest` ≤ b ≤ `loosest`."""

    entries: Indices
    rows: Indices
    columns: Indices
    least: Vector
    most: Vector
    strictest: Vector
    loosest: Vector

    @classmethod
    def of(cls, low: LinearModel, high: LinearModel) -> "_Sides":
        owners = np.repeat(np.arange(low.row_count), np.diff(low.matrix.indptr))
        used = (low.matrix.data != 0) | (high.matrix.data != 0)
        upper, lower = (np.flatnonzero(used & np.isfinite(side)[owners]) for side in (low.row_upper, high.row_lower))
        entries, rows = np.append(upper, lower), np.append(owners[upper], low.row_count + owners[lower])
        return cls(
            entries,
            rows,
            low.matrix.indices[entries],
            np.append(low.matrix.data[upper], -high.matrix.data[lower]),
            np.append(high.matrix.data[upper], -low.matrix.data[lower]),
            np.append(low.row_upper, -high.row_lower)[rows],
            np.append(high.row_upper, -low.row_lower)[rows],
        )

    def mirrored(self) -> "_Sides":
        """Return the same rows over the columns' negatives."""
        return replace(self, least=-self.most, most=-self.least)

    def terms(self, lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
        """Return the least and the greatest value of each a x."""
        ends = np.array([lower[self.columns], upper[self.columns]])
        products = np.vstack([factor * np.where(factor == 0, 0.0, ends) for factor in (self.least, self.most)])
        return products.min(axis=0), products.max(axis=0)

    def room(self, limits: Vector, terms: Vector) -> Vector:
        """Return for each entry at least its row's limit less the other terms, any of which may be -inf."""
        is_open = np.isinf(terms)
        finite = np.where(is_open, 0.0, terms)
        total, size, open_count = (np.bincount(self.rows, each)[self.rows] for each in (finite, abs(finite), is_open))
        return np.where(open_count > is_open, np.inf, _rounded_up(limits - (total - finite), size))

    def upper_bounds(self, lower: Vector, upper: Vector, must_reach: Vector) -> tuple[Vector, Vector]:
        """Return what the rows allow, and what they need.

        `must_reach` is a column's highest lower bound, or inf if it may gain from rising.
        """
        least_terms, most_terms = self.terms(lower, upper)
        allowed, needed = upper.copy(), np.maximum(must_reach, lower)
        room = self.room(self.loosest, least_terms)[rising := self.least > 0]
        np.minimum.at(allowed, self.columns[rising], np.maximum(room / self.least[rising], room / self.most[rising]))
        excess = self.room(-self.strictest, -most_terms)[helping := self.least < 0]
        least, most = self.least[helping], self.most[helping]
        with np.errstate(divide="ignore", invalid="ignore"):
            enough = np.maximum(excess / -least, excess / -most)
        enough = np.where(most < 0, enough, np.where((most == 0) & (excess <= 0), 0.0, np.inf))
        np.maximum.at(needed, self.columns[helping], enough)
        return allowed, np.where(np.isfinite(needed), needed, np.inf)


def _rounded_up(differences: Vector, sizes: Vector | Indices) -> Vector:
    """Allow for rounding errors. A difference that may be nothing else tells nothing, and must set no scale."""
    noise = ROUNDING * sizes
    positive = np.where(differences > 10 * noise, differences + noise, np.inf)
    return np.where(differences > 0, positive, np.minimum(differences + noise, 0.0))


def _implied_bounds(sides: _Sides, low: LinearModel, high: LinearModel, free: Mask) -> tuple[Vector, Vector] | None:
    """Return None if the bounds cross, which leaves it to a solver to prove that the model is infeasible."""
    integer = low.integer

    def lowered(sides: _Sides, lower: Vector, upper: Vector, must_reach: Vector) -> Vector:
        allowed, needed = sides.upper_bounds(lower, upper, must_reach)
        whole = np.minimum(np.floor(allowed + INTEGRALITY), np.ceil(needed))
        return np.asarray(np.where(integer, whole, np.minimum(allowed, needed)))

    lower, upper, mirrored = low.lower, high.upper, sides.mirrored()
    must_reach = np.where(free & (low.cost >= 0), high.lower, np.inf)
    must_fall = np.where(free & (high.cost <= 0), -low.upper, np.inf)
    for _ in range(ROUNDS):
        before = np.array([lower, upper])
        upper = lowered(sides, lower, upper, must_reach)
        lower = -lowered(mirrored, -upper, -lower, must_fall)
        if (lower > upper + TIE * np.abs(lower).clip(max=np.finfo(float).max)).any():
            return None
        if np.isclose(before, [lower, upper], rtol=MARGIN - 1, atol=0.0).all():
            break
    return lower, upper


def _links(
    sides: _Sides, low: LinearModel, high: LinearModel, lower: Vector, upper: Vector
) -> tuple[Vector, Vector, Vector]:
    """An integer column's coefficient need not exceed the most by which its row can be violated."""
    terms = sides.terms(lower, upper)[1]
    most, term_size = (np.bincount(sides.rows, each)[sides.rows] for each in (terms, np.abs(terms)))
    excess = _rounded_up(most - sides.strictest, term_size)
    size = np.maximum(np.abs(sides.least), np.abs(sides.most))
    # Few digits keep the row's new limit exact.
    digits, exponents = np.frexp(MARGIN * np.maximum(excess, 0.0))
    enough = np.ldexp(np.ceil(digits * 32) / 32, exponents)
    columns, is_rising = sides.columns, sides.least >= 0
    binding = np.where(is_rising, upper[columns], lower[columns])
    # Beyond a merely implied bound, the new row would allow more than the old one.
    is_own = binding == np.where(is_rising, np.floor(high.upper[columns]), np.ceil(low.lower[columns]))
    is_steady = (sides.least == sides.most) | ((binding == 0) & (sides.most <= 0))
    is_one_sided = np.bincount(sides.entries, minlength=low.matrix.nnz)[sides.entries] == 1
    chosen = low.integer[columns] & is_own & is_steady & is_one_sided & (size > LOOSE_LINK * enough)
    sizes = np.full(low.matrix.nnz, np.inf)
    sizes[sides.entries[chosen]] = enough[chosen]
    # An integer column that must be 0 needs no coefficient, however prohibitive. `apply` fixes its bounds instead.
    has_own_bounds = (low.lower == high.lower) & (low.upper == high.upper)
    sizes[(low.integer & has_own_bounds & (lower == 0) & (upper == 0))[low.matrix.indices]] = 0.0
    rows, old = sides.rows[chosen] % max(low.row_count, 1), low.matrix.data[sides.entries[chosen]]
    new = old.clip(-enough[chosen], enough[chosen])
    taken, given = (np.bincount(rows, each * binding[chosen], low.row_count).astype(float) for each in (old, new))
    return sizes, taken, given
