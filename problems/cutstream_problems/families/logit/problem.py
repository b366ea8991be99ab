"""Decisions, the shares that follow from them, and sums of their products."""

import numpy as np

from cutstream_core.arrays import Indices, Vector
from cutstream_core.model import ModelBuilder
from cutstream_core.nonlinear import Box, Cones, NegativeEntropy, NonlinearModel, NonlinearProblem, Products, Response
from cutstream_core.protocols import Oracles
from cutstream_core.report import Report
from cutstream_core.result import Decision, Sense
from cutstream_problems.families.logit.data.choices import ChoiceColumns
from cutstream_problems.families.logit.data.market import ABSENT, Market
from cutstream_problems.families.logit.report import describe


class LogitProblem(NonlinearProblem):
    def __init__(self, market: Market, sense: Sense, threshold: float) -> None:
        self.market = market
        self._sense, self._threshold = sense, threshold
        decisions, constraints = market.decisions, market.constraints
        box, count = decisions.box, len(decisions.names)
        builder = ModelBuilder()
        columns = builder.add_columns(count, 0.0, box.lower, box.upper, decisions.integer, decisions.names)
        limits = constraints.limits
        rows = builder.add_rows(constraints.sums.count, limits.lower, limits.upper, constraints.names)
        self._choice = ChoiceColumns(builder, market.segments.choices, columns, box)
        self._one = builder.add_columns(1, lower=1.0, upper=1.0)
        self._entropies = builder.add_columns(len(market.segments.choices), lower=-1.0, upper=0.0)
        self._keys, self._products = self._add_products(builder)
        self._add_identities(builder)
        sums = constraints.sums
        builder.add_entries(rows[sums.owners], self._columns(sums.decisions, sums.options), sums.coefficients)
        self._linear = builder.build()
        terms = market.objective
        np.add.at(self._linear.cost, self._columns(terms.decisions, terms.options), sense.sign * terms.coefficients)

    @property
    def sense(self) -> Sense:
        return self._sense

    def formulate(self) -> NonlinearModel:
        counts = len(self.market.decisions.names), self.market.constraints.sums.count
        curves, shares = self._choice.curves(self._threshold), self._choice.shares
        cones = Cones(NegativeEntropy(), shares, self._one.repeat(len(shares)), shares, self._entropies)
        return NonlinearModel(self._linear, *counts, [curves], [self._products], [cones])

    def respond(self, point: Vector) -> Response:
        """A share's derivative is θ (∇μ − Σ θ ∇μ), with the sum over its segment."""
        choices, objective, constraints = self.market.segments.choices, self.market.objective, self.market.constraints
        shares = choices.shares(point)
        weighted = shares[:, None] * choices.slopes.toarray()
        slopes = weighted - shares[:, None] * choices.totals(weighted)[choices.groups]
        return Response(
            self._sense.sign * float(objective.values(point, shares)[0]),
            self._sense.sign * objective.jacobian(point, shares, slopes)[0],
            constraints.sums.values(point, shares),
            constraints.sums.jacobian(point, shares, slopes),
        )

    def lift(self, point: Vector) -> Vector:
        values = np.ones(self._linear.column_count)
        values[: len(point)] = point
        self._choice.fill(values)
        values[self._entropies] = values[self._choice.shares] * values[self._choice.log_shares]
        values[self._products.results] = values[self._products.left] * values[self._products.right]
        return values

    def narrow(self, box: Box) -> Box:
        return self._choice.narrow(box)

    def decision(self, point: Vector) -> Decision:
        return dict(zip(self.market.decisions.names, point.tolist(), strict=True))

    def report(self, point: Vector, oracles: Oracles) -> Report:
        return describe(self.market, point, self._threshold)

    def _key(self, decisions: Indices, options: Indices) -> Indices:
        return options.astype(np.int64) * len(self.market.decisions.names) + decisions

    def _add_products(self, builder: ModelBuilder) -> tuple[Indices, Products]:
        """Add a column for each decision × share in a utility, the objective or a constraint."""
        market = self.market
        slopes = market.segments.choices.slopes.tocoo()
        wanted = [self._key(slopes.col, slopes.row)]
        for sums in (market.objective, market.constraints.sums):
            both = (sums.decisions != ABSENT) & (sums.options != ABSENT)
            wanted.append(self._key(sums.decisions, sums.options)[both])
        keys = np.unique(np.concatenate(wanted))
        options, decisions = np.divmod(keys, len(market.decisions.names))
        box = market.decisions.box[decisions]
        results = builder.add_columns(len(keys), lower=np.minimum(box.lower, 0), upper=np.maximum(box.upper, 0))
        return keys, Products(decisions, self._choice.shares[options], results)

    def _add_identities(self, builder: ModelBuilder) -> None:
        """Add Σ θ μ = Σ θ ln θ + L for each segment. This is implied, but ties the products to a convex function."""
        choices, choice = self.market.segments.choices, self._choice
        rows, slopes = builder.add_rows(len(choices.starts), 0.0, 0.0), choices.slopes.tocoo()
        builder.add_entries(rows[choices.groups], choice.shares, choices.constants)
        builder.add_entries(rows[choices.groups[slopes.row]], self._columns(slopes.col, slopes.row), slopes.data)
        builder.add_entries(rows[choices.groups], self._entropies, -1.0)
        builder.add_entries(rows, choice.log_sums, -1.0)

    def _columns(self, decisions: Indices, options: Indices) -> Indices:
        """Return the column that holds each decision × share."""
        columns = np.where(decisions == ABSENT, np.append(self._choice.shares, self._one)[options], decisions)
        both = (decisions != ABSENT) & (options != ABSENT)
        columns[both] = self._products.results[np.searchsorted(self._keys, self._key(decisions, options)[both])]
        return columns
