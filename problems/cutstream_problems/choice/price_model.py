"""Continuous prices as a mixed-integer model: the CPP and ACPP of Bortolomiol, Lurkin, Bierlaire and Bongiovanni."""

from dataclasses import dataclass, replace

import numpy as np

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_problems.choice.price_ranges import PriceRanges

MOST_STEPS = 1e5
"""How many units of the last decimal a price may move to get off its ties."""


@dataclass(frozen=True, eq=False)
class Plan:
    """What is offered, at which prices, and which alternative each customer takes; -1 for none of ours."""

    offered: Mask
    prices: Vector
    taken: Indices

    @property
    def point(self) -> Vector:
        return self.offered.astype(float)


class PriceModel:
    """The columns are y_j (offered) and p_j (price; 0 if withdrawn), then for each customer the utility U, and x_j
    (taken) and w_j = p_j x_j (`paid`) for each alternative that can win. With a_j + b_j p_j the utility of j,

        U = c (1 − Σ x_j) + Σ (a_j x_j + b_j w_j)   and   U ≥ a_j y_j + b_j p_j + m (1 − y_j),

    where c (`outside`) is the best utility of what is not ours, and m (`assured`) the least that U can be. w_j is
    bounded by the prices at which j reaches m, so that no big-M value is larger than it must be.
    """

    def __init__(self, ranges: PriceRanges, traits: Matrix, weights: Vector) -> None:
        self._ranges = ranges
        self._weights = weights
        self._base, self._slopes = base, slopes = np.hsplit(traits, 2)
        ends = base + slopes * ranges.lowest, base + slopes * ranges.highest
        worst, best = np.minimum(*ends), np.maximum(*ends)
        self._outside = np.where(ranges.ours, -np.inf, worst).max(axis=1)
        has_outside = np.isfinite(self._outside)
        # Buying nothing is the last resort of a customer who has no other.
        self._outside[~has_outside] = np.where(np.isfinite(worst), worst, 0.0).min(axis=1)[~has_outside] - 1
        self._assured = np.maximum(np.where(ranges.offer.model.lower > 0, worst, -np.inf).max(axis=1), self._outside)
        self._customers, self._items = np.nonzero(ranges.ours & (best >= self._assured[:, None]))
        self.model, self._taken = self._build()

    def plan(self, values: Vector) -> Plan:
        ranges, count = self._ranges, len(self._ranges.lowest)
        taken, chosen = np.full(len(self._weights), -1), values[self._taken] > 0.5
        taken[self._customers[chosen]] = self._items[chosen]
        return Plan(values[:count] > 0.5, np.clip(values[count : 2 * count], ranges.lowest, ranges.highest), taken)

    def values(self, plan: Plan) -> Vector:
        """Invert `plan`."""
        taken, customers = plan.taken[self._customers] == self._items, np.arange(len(plan.taken))
        utilities = np.column_stack([self._base + self._slopes * plan.prices, self._outside])[customers, plan.taken]
        paid = taken * plan.prices[self._items]
        return np.concatenate([plan.offered, plan.offered * plan.prices, utilities, taken, paid])

    def inside(self, plan: Plan, decimals: int) -> Plan:
        """Return the best prices with this many decimals at which nobody's choice hangs on a tie, as far as may be.

        An LP moves each price by d steps of the last decimal, so that every choice survives rounding by half a step.
        """
        ranges, step, count = self._ranges, 10.0**-decimals, len(plan.prices)
        utilities = np.column_stack([self._base + self._slopes * plan.prices, self._outside])
        slopes = np.column_stack([self._slopes * (ranges.lowest < ranges.highest), np.zeros(len(utilities))])
        customers, rivals = np.nonzero(np.append(plan.offered & ranges.ours, True) & np.isfinite(utilities))
        winners = plan.taken[customers] % (count + 1)
        pull = np.abs(slopes[customers, winners]) + np.abs(slopes[customers, rivals])
        lead = (utilities[customers, winners] - utilities[customers, rivals]) / step
        close = (winners != rivals) & (pull > 0) & (lead < pull * (MOST_STEPS + 1))
        customers, rivals, winners, pull, lead = (each[close] for each in (customers, rivals, winners, pull, lead))

        builder = ModelBuilder()
        demand = np.bincount(plan.taken % (count + 1), self._weights, count + 1) / self._weights.sum()
        room = np.clip((np.array([ranges.lowest, ranges.highest]) - plan.prices) / step, -MOST_STEPS, MOST_STEPS)
        moves = builder.add_columns(count + 1, -demand, np.append(room[0], 0), np.append(room[1], 0))
        rows = builder.add_rows(len(lead), lower=0.51 - lead / pull)
        builder.add_entries(rows, moves[winners], slopes[customers, winners] / pull)
        builder.add_entries(rows, moves[rivals], -slopes[customers, rivals] / pull)
        builder.add_entries(rows, builder.add_columns(len(rows), cost=MOST_STEPS))
        highs = Highs(builder.build())
        moved = plan.prices + step * highs.values[:count] if highs.solve() is Verdict.OPTIMAL else plan.prices
        return replace(plan, prices=np.clip(np.round(moved, decimals), ranges.lowest, ranges.highest))

    def _build(self) -> tuple[LinearModel, Indices]:
        ranges, customers, items = self._ranges, self._customers, self._items
        base, slopes = self._base[customers, items], self._slopes[customers, items]
        assured, outside, weights = self._assured[customers], self._outside[customers], self._weights[customers]
        lowest, highest = ranges.lowest[items], ranges.highest[items]
        reservation = np.clip((assured - base) / np.where(slopes == 0, 1.0, slopes), lowest, highest)

        builder = ModelBuilder(ranges.offer.model)
        offered = np.arange(len(ranges.lowest))
        prices = builder.add_columns(len(offered), 0.0, np.minimum(ranges.lowest, 0), np.maximum(ranges.highest, 0))
        utility = builder.add_columns(len(self._weights), lower=self._assured)
        taken = builder.add_columns(len(items), weights * ranges.unit_costs[items], upper=1.0, integer=True)
        paid = builder.add_columns(len(items), -weights, np.minimum(lowest, 0), np.maximum(highest, 0))

        _at_least(builder, (prices, 1.0), (offered, -ranges.lowest))
        _at_least(builder, (prices, -1.0), (offered, ranges.highest))
        _at_least(builder, (offered[items], 1.0), (taken, -1.0))
        _at_least(builder, (paid, 1.0), (taken, -np.where(slopes > 0, reservation, lowest)))
        _at_least(builder, (paid, -1.0), (taken, np.where(slopes < 0, reservation, highest)))
        _at_least(builder, (prices[items], 1.0), (paid, -1.0), (offered[items], -lowest), (taken, lowest))
        _at_least(builder, (prices[items], -1.0), (paid, 1.0), (offered[items], highest), (taken, -highest))
        _at_least(
            builder,
            (utility[customers], 1.0),
            (offered[items], assured - base),
            (prices[items], -slopes),
            least=assured,
        )
        one_choice = builder.add_rows(len(utility), np.where(self._assured > self._outside, 1.0, 0.0), 1.0)
        builder.add_entries(one_choice[customers], taken)
        definition = builder.add_rows(len(utility), self._outside, self._outside)
        builder.add_entries(definition, utility)
        builder.add_entries(definition[customers], [taken, paid], [outside - base, -slopes])
        return builder.build(), taken


def _at_least(builder: ModelBuilder, *terms: tuple[Indices, Vector | float], least: Vector | float = 0.0) -> None:
    """Add the rows Σ coefficient × column ≥ least."""
    rows = builder.add_rows(len(terms[0][0]), lower=least)
    for columns, coefficients in terms:
        builder.add_entries(rows, columns, coefficients)
