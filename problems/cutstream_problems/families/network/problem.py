"""Capacity expansion as a linear model with curves, products and cones."""

import numpy as np

from cutstream_core.arrays import Vector
from cutstream_core.model import ModelBuilder
from cutstream_core.nonlinear import Box, Cones, Curves, NonlinearModel, NonlinearProblem, Power, Products, Response
from cutstream_core.numerics.tolerances import TIE
from cutstream_core.protocols import Oracles
from cutstream_core.report import Report
from cutstream_core.result import Decision, Sense
from cutstream_problems.families.logit.data.choices import ChoiceColumns, Choices
from cutstream_problems.families.network.data.design import Design
from cutstream_problems.families.network.report import describe

_ROOM = 1 + TIE
"""Keeps a flow that meets its limit exactly inside it despite rounding."""


class NetworkProblem(NonlinearProblem):
    """A link has a flow v = u c, for its capacity c and its saturation u, and the delay D u^p.

    All its traffic loses D v u^p = D c (v / c)^(p + 1), which is convex in v and c together. The objective uses this
    form, so that even the first relaxation is as tight as the system optimum.
    """

    sense = Sense.MINIMIZE

    def __init__(self, design: Design, threshold: float) -> None:
        self.design, self._threshold = design, threshold
        traffic, expansions = design.traffic, design.expansions
        builder, count = ModelBuilder(), len(traffic.links)
        names = [design.roads.names[link] for link in expansions.links]
        added = builder.add_columns(
            len(names), expansions.weight * expansions.costs, upper=expansions.most, names=names
        )
        if expansions.budget is not None:
            builder.add_entries(builder.add_rows(1, upper=expansions.budget, names=["budget"]), added, expansions.costs)

        today, most_flows = design.roads.capacities[traffic.links], traffic.most_flows() * _ROOM
        most_congestion = (most_flows / today) ** traffic.powers
        self._capacities = builder.add_columns(count, 0.0, today, design.capacities(expansions.most)[traffic.links])
        self._flows = builder.add_columns(count, upper=most_flows)
        self._saturations = builder.add_columns(count, upper=most_flows / today)
        self._congestion = builder.add_columns(count, upper=most_congestion)
        self._losses = builder.add_columns(count, traffic.full_delays, upper=most_flows * most_congestion)
        by_delay = traffic.choices
        choices = Choices(by_delay.groups, by_delay.constants, by_delay.slopes.multiply(traffic.full_delays).tocsr())
        self._choice = ChoiceColumns(builder, choices, self._congestion, Box(np.zeros(count), most_congestion))

        self._matters = np.isin(expansions.links, traffic.links)
        rows, grown = builder.add_rows(count, today, today), expansions.links[self._matters]
        builder.add_entries(rows, self._capacities)
        builder.add_entries(rows[np.searchsorted(traffic.links, grown)], added[self._matters], -1.0)
        self._add_flows(builder)
        self._linear = builder.build()
        self._linear.cost[self._choice.shares] = traffic.route_trips * traffic.empty_times

    def formulate(self) -> NonlinearModel:
        curves, cones = [self._choice.curves(self._threshold)], []
        powers, expansions = self.design.traffic.powers, self.design.expansions
        for power in np.unique(powers).tolist():
            links = powers == power
            saturations = self._saturations[links]
            curves.append(Curves(Power(power), saturations, self._congestion[links]))
            columns = self._flows[links], self._capacities[links], saturations, self._losses[links]
            cones.append(Cones(Power(power + 1), *columns))
        products = [Products(self._saturations, self._capacities, self._flows)]
        counts = len(expansions.links), int(expansions.budget is not None)
        return NonlinearModel(self._linear, *counts, curves, products, cones)

    def respond(self, point: Vector) -> Response:
        traffic, expansions = self.design.traffic, self.design.expansions
        capacities = self.design.capacities(point)[traffic.links]
        slopes = np.zeros(len(self.design.roads))
        time, slopes[traffic.links] = traffic.travel_time(traffic.equilibrium(capacities), capacities)
        costs = expansions.weight * expansions.costs
        spending = np.tile(expansions.costs, (int(expansions.budget is not None), 1))
        return Response(time + float(costs @ point), slopes[expansions.links] + costs, spending @ point, spending)

    def lift(self, point: Vector) -> Vector:
        traffic = self.design.traffic
        capacities = self.design.capacities(point)[traffic.links]
        flows = traffic.equilibrium(capacities)
        values = np.zeros(self._linear.column_count)
        values[: len(point)] = point
        values[self._capacities], values[self._flows], values[self._saturations] = capacities, flows, flows / capacities
        values[self._congestion] = (flows / capacities) ** traffic.powers
        values[self._losses] = flows * values[self._congestion]
        self._choice.fill(values)
        return values

    def narrow(self, box: Box) -> Box:
        """A link that no route uses, or whose time is fixed, gains nothing from more capacity."""
        idle = np.flatnonzero(~self._matters)
        return self._choice.narrow(box.cut(idle, Box(box.lower[idle], box.lower[idle])))

    def decision(self, point: Vector) -> Decision:
        return dict(zip(self._linear.column_names, point.tolist(), strict=True))

    def report(self, point: Vector, oracles: Oracles) -> Report:
        return describe(self.design, point, self._threshold)

    def _add_flows(self, builder: ModelBuilder) -> None:
        traffic = self.design.traffic
        rows, uses = builder.add_rows(len(traffic.links), 0.0, 0.0), traffic.incidence.tocoo()
        builder.add_entries(rows, self._flows)
        builder.add_entries(rows[uses.col], self._choice.shares[uses.row], -traffic.route_trips[uses.row])
