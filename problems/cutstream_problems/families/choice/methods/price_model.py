"""Continuous prices as a mixed-integer model: the CPP and ACPP of Bortolomiol, Lurkin, Bierlaire and Bongiovanni."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cutstream_core.arrays import Indices, Mask, Matrix, Vector
from cutstream_core.errors import NumericalError
from cutstream_core.lp.highs import Highs, Verdict
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_problems.families.choice.methods.price_ranges import PriceRanges
from cutstream_problems.families.choice.methods.price_response import PriceResponse

MOST_STEPS = 1e5
"""How many units of the last digit a price may move to get off its ties."""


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
    """The columns are y_j (offered) and q_j (how far up its range the price is, from 0 to 1; 0 if withdrawn). Then
    come for each customer the utility U, and x_j (taken) and w_j = q_j x_j (`paid`) for each alternative that can win.
    With a_j + b_j q_j the utility of j, counted from the least that the customer is sure of,

        U = Σ (a_j x_j + b_j w_j),   U ≥ 0   and   U ≥ a_j y_j + b_j q_j.

    w_j is bounded by the prices at which j reaches 0, so that no big-M value is larger than it must be. No row depends
    on the units of money or utility.
    """

    def __init__(self, ranges: PriceRanges, traits: Matrix, weights: Vector) -> None:
        self._weights = weights
        self._base, self._slopes = np.hsplit(traits, 2)
        self._given = ranges
        self.ranges = PriceResponse(ranges, self._base, self._slopes).narrowed()
        """Ranges that hold some best prices."""
        response = PriceResponse(self.ranges, self._base, self._slopes)
        self._customers, self._items = pairs = np.nonzero(response.can_win & ranges.ours)
        self._starts, self._changes = (each[pairs] for each in response.standardised())
        self._widths = self.ranges.highest - self.ranges.lowest
        self.model, self._taken = self._build(response.may_leave)

    def plan(self, values: Vector) -> Plan:
        ranges, count = self.ranges, len(self._widths)
        taken, chosen = np.full(len(self._weights), -1), values[self._taken] > 0.5
        taken[self._customers[chosen]] = self._items[chosen]
        prices = ranges.lowest + self._widths * values[count : 2 * count]
        return Plan(values[:count] > 0.5, prices.clip(ranges.lowest, ranges.highest), taken)

    def values(self, plan: Plan) -> Vector:
        """Invert `plan`."""
        shares = plan.offered * (plan.prices - self.ranges.lowest) / np.where(self._widths > 0, self._widths, 1.0)
        taken = plan.taken[self._customers] == self._items
        paid = taken * shares[self._items]
        utilities = np.bincount(self._customers, self._starts * taken + self._changes * paid, len(self._weights))
        return np.concatenate([plan.offered, shares, utilities, taken, paid])

    def rounded(self, plan: Plan, digits: int) -> Plan:
        return self._at(plan, plan.prices, self._decimals(plan, digits))

    def inside(self, plan: Plan, digits: int) -> Plan:
        """Return the best prices with this many digits at which nobody's choice hangs on a tie, as far as may be.

        An LP moves each price by d steps of the last digit, so that every choice survives rounding by half a step.
        """
        ranges, decimals, count = self._given, self._decimals(plan, digits), len(plan.prices)
        steps, utilities = 10.0**-decimals, self._base + self._slopes * plan.prices
        utilities = np.column_stack([utilities, np.where(ranges.ours, -np.inf, utilities).max(axis=1)])
        slopes = np.column_stack([self._slopes * steps * (ranges.lowest < ranges.highest), np.zeros(len(utilities))])
        customers, rivals = np.nonzero(np.append(plan.offered & ranges.ours, True) & np.isfinite(utilities))
        winners = plan.taken[customers] % (count + 1)
        pull = np.abs(slopes[customers, winners]) + np.abs(slopes[customers, rivals])
        lead = utilities[customers, winners] - utilities[customers, rivals]
        close = (winners != rivals) & (np.abs(lead) < pull * (MOST_STEPS + 1))
        customers, rivals, winners, pull, lead = (each[close] for each in (customers, rivals, winners, pull, lead))

        builder = ModelBuilder()
        gains = np.bincount(plan.taken % (count + 1), self._weights, count + 1) * np.append(steps, 0.0)
        room = np.clip((np.array([ranges.lowest, ranges.highest]) - plan.prices) / steps, -MOST_STEPS, MOST_STEPS)
        moves = builder.add_columns(count + 1, -gains / (gains.sum() or 1.0), *np.pad(room, [(0, 0), (0, 1)]))
        rows = builder.add_rows(len(lead), lower=0.51 - lead / pull)
        builder.add_entries(rows, moves[winners], slopes[customers, winners] / pull)
        builder.add_entries(rows, moves[rivals], -slopes[customers, rivals] / pull)
        builder.add_entries(rows, builder.add_columns(len(rows), cost=MOST_STEPS))
        with suppress(NumericalError):
            highs = Highs(builder.build())
            if highs.solve() is Verdict.OPTIMAL:
                return self._at(plan, plan.prices + steps * highs.values[:count], decimals)
        return self._at(plan, plan.prices, decimals)

    def _decimals(self, plan: Plan, digits: int) -> Indices:
        """A price of 0 has as many decimals as the width of its range."""
        sizes = np.where(plan.prices != 0, np.abs(plan.prices), np.where(self._widths > 0, self._widths, 1.0))
        decimals: Indices = digits - 1 - np.floor(np.log10(sizes)).astype(np.int64)
        return decimals

    def _at(self, plan: Plan, prices: Vector, decimals: Indices) -> Plan:
        written = np.array(list(map(round, prices.tolist(), decimals.tolist())), dtype=float)
        return replace(plan, prices=written.clip(self._given.lowest, self._given.highest) + 0.0)

    def _build(self, may_leave: Mask) -> tuple[LinearModel, Indices]:
        ranges, customers, items = self.ranges, self._customers, self._items
        starts, changes, weights = self._starts, self._changes, self._weights[customers]
        reservation = np.clip(-starts / np.where(changes == 0, 1.0, changes), 0.0, 1.0)

        builder = ModelBuilder(ranges.offer.model)
        offered = np.arange(len(ranges.lowest))
        shares = builder.add_columns(len(offered), upper=1.0)
        utility = builder.add_columns(len(self._weights))
        losses = weights * (ranges.unit_costs - ranges.lowest)[items]
        taken = builder.add_columns(len(items), losses, upper=1.0, integer=True)
        paid = builder.add_columns(len(items), -weights * self._widths[items], upper=1.0)

        rising = changes > 0
        _at_least_zero(builder, (shares, -1.0), (offered, 1.0))
        _at_least_zero(builder, (offered[items], 1.0), (taken, -1.0))
        _at_least_zero(builder, (paid[rising], 1.0), (taken[rising], -reservation[rising]))
        _at_least_zero(builder, (paid, -1.0), (taken, np.where(changes < 0, reservation, 1.0)))
        _at_least_zero(builder, (shares[items], 1.0), (paid, -1.0))
        _at_least_zero(builder, (shares[items], -1.0), (paid, 1.0), (offered[items], 1.0), (taken, -1.0))
        _at_least_zero(builder, (utility[customers], 1.0), (offered[items], -starts), (shares[items], -changes))
        builder.add_entries(builder.add_rows(len(utility), ~may_leave, 1.0)[customers], taken)
        definition = builder.add_rows(len(utility), 0.0, 0.0)
        builder.add_entries(definition, utility)
        builder.add_entries(definition[customers], [taken, paid], [-starts, -changes])
        return builder.build(), taken


def _at_least_zero(builder: ModelBuilder, *terms: tuple[Indices, Vector | float]) -> None:
    """Add the rows Σ coefficient × column ≥ 0."""
    rows = builder.add_rows(len(terms[0][0]), lower=0.0)
    for columns, coefficients in terms:
        builder.add_entries(rows, columns, coefficients)
