"""A network with its trips, routes and possible expansions."""

from dataclasses import dataclass

from cutstream_core.arrays import Vector
from cutstream_problems.families.network.data.equilibrium import Traffic
from cutstream_problems.families.network.data.roads import Demand, Expansions, Roads, Routes


@dataclass(frozen=True, eq=False)
class Conditions:
    """An equilibrium, over all links and routes."""

    flows: Vector
    times: Vector
    shares: Vector
    route_times: Vector

    @property
    def total_time(self) -> float:
        return float(self.flows @ self.times)


class Design:
    def __init__(self, roads: Roads, demand: Demand, routes: Routes, expansions: Expansions, dispersion: float) -> None:
        self.roads, self.demand, self.routes, self.expansions = roads, demand, routes, expansions
        self.traffic = Traffic(roads, demand, routes, dispersion)

    def capacities(self, added: Vector) -> Vector:
        capacities = self.roads.capacities.copy()
        capacities[self.expansions.links] += added
        return capacities

    def conditions(self, added: Vector) -> Conditions:
        traffic = self.traffic
        capacities = self.capacities(added)[traffic.links]
        delays = traffic.delays(traffic.equilibrium(capacities), capacities)
        shares, times = traffic.choices.shares(delays), self.roads.empty_times
        times[traffic.links] += delays
        return Conditions(traffic.route_trips * shares @ traffic.all_links, times, shares, traffic.all_links @ times)
