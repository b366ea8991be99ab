"""The logit equilibrium of given capacities, and how it moves with them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cutstream_core.arrays import Matrix, Vector
from cutstream_core.errors import NumericalError
from cutstream_problems.families.logit.data.choices import Choices
from cutstream_problems.families.network.data.roads import Demand, Roads, Routes

ACCURACY = 1e-13
ROUGHEST_ACCURACY = 1e-8
"""The change in flows, as a share of all trips, that is sought, and that is accepted where rounding allows no less."""
MOST_STEPS = 500
NOT_FOUND = "the logit equilibrium was not found (check the units of trips, capacities and dispersion)"
_SHORTEST_STEP = 1e-12
"""A share of Newton's step."""
_MERIT_NOISE = 1e-12
"""The share of the merit's terms that its sums over all links and pairs may lose to rounding."""


@dataclass(frozen=True, eq=False)
class _Trial:
    flows: Vector
    delays: Vector
    shares: Vector
    excess: Vector
    """The flows, less those that their delays bring about."""
    merit: float


class Traffic:
    """Route choice and congestion. Vectors cover `links`: those that a route uses and whose time depends on the flow.

    The equilibrium is the one solution of v = load(t(v)). It minimises Σ (v t − ∫ t dv) + Σ trips × L / β, the function
    of Sheffi and Powell, where v are the flows, t the times, L a pair's log-sum and β the dispersion.
    """

    def __init__(self, roads: Roads, demand: Demand, routes: Routes, dispersion: float) -> None:
        self.all_links = routes.incidence(len(roads))
        self.links = np.flatnonzero((self.all_links.sum(axis=0) > 0) & (roads.full_delays > 0))
        self.incidence = self.all_links[:, self.links]
        self.full_delays, self.powers = roads.full_delays[self.links], roads.powers[self.links]
        self.empty_times: Vector = self.all_links @ roads.empty_times
        self.dispersion = dispersion
        self.choices = Choices(routes.pairs, -dispersion * self.empty_times, -dispersion * self.incidence)
        self.pair_trips, self.route_trips = demand.trips, demand.trips[routes.pairs]
        self._by_link = sparse.csr_array(self.incidence.T)
        self._by_pair = sparse.csr_array((np.ones(len(routes.pairs)), (routes.pairs, np.arange(len(routes.pairs)))))

    def load(self, shares: Vector) -> Vector:
        return np.asarray(self._by_link @ (self.route_trips * shares))

    def most_flows(self) -> Vector:
        """Return the trips of all pairs that could use each link."""
        return np.asarray(self.pair_trips @ (self._by_pair @ self.incidence).sign())

    def delays(self, flows: Vector, capacities: Vector) -> Vector:
        """The curve is mirrored for negative flows, which a Newton step may pass through."""
        return self.full_delays * np.sign(flows) * (np.abs(flows) / capacities) ** self.powers

    def equilibrium(self, capacities: Vector) -> Vector:
        """Return the flows, by Newton's method with a line search."""
        free = self.load(self.choices.shares(np.zeros(len(self.links))))
        trial, total = self._try(np.minimum(free, capacities), capacities), self.pair_trips.sum()
        for _ in range(MOST_STEPS):
            if _largest(trial.excess) <= ACCURACY * total:
                break
            slopes = self._slopes(trial.flows, capacities)
            step = -_settled(self._diversion(trial.shares), slopes, trial.excess)
            if (better := self._search(trial, step, float(slopes * trial.excess @ step), capacities)) is None:
                break
            trial = better
        if not _largest(trial.excess) <= ROUGHEST_ACCURACY * total:
            raise NumericalError(NOT_FOUND)
        return np.maximum(trial.flows, 0.0)

    def travel_time(self, flows: Vector, capacities: Vector) -> tuple[float, Vector]:
        """Return an equilibrium's total time and its gradient in the capacities, by implicit differentiation."""
        delays, slopes = self.delays(flows, capacities), self._slopes(flows, capacities)
        shares = self.choices.shares(delays)
        times, diversion = self.empty_times + self.incidence @ delays, self._diversion(shares)
        surplus = times - self.choices.totals(shares * times)[self.choices.groups]
        by_delay = flows - self.dispersion * self.load(shares * surplus)
        adjoint = _settled(diversion, slopes, by_delay)
        return float(self.route_trips * shares @ times), -adjoint * self.powers * delays / capacities

    def _slopes(self, flows: Vector, capacities: Vector) -> Vector:
        return self.full_delays * self.powers * (np.abs(flows) / capacities) ** (self.powers - 1) / capacities

    def _diversion(self, shares: Vector) -> Matrix:
        """Return the flow that leaves each link per unit of delay on each other one."""
        weighted = sparse.diags_array(shares) @ self.incidence
        usage = self._by_pair @ weighted
        direct = self._by_link @ (sparse.diags_array(self.route_trips) @ weighted)
        return np.asarray(
            self.dispersion * (direct - usage.T @ (sparse.diags_array(self.pair_trips) @ usage)).toarray()
        )

    def _try(self, flows: Vector, capacities: Vector) -> _Trial:
        delays = self.delays(flows, capacities)
        shares, log_sums = self.choices.shares(delays), self.choices.log_sums(self.choices.utilities(delays))
        merit = flows * delays @ (self.powers / (self.powers + 1)) + self.pair_trips @ log_sums / self.dispersion
        return _Trial(flows, delays, shares, flows - self.load(shares), float(merit))

    def _search(self, start: _Trial, step: Vector, descent: float, capacities: Vector) -> _Trial | None:
        """Halve a step until the merit falls, or until the excess does where the merit's change is lost in rounding."""
        noise, length = _MERIT_NOISE * (abs(start.merit) + float(start.flows @ start.delays)), 1.0
        while length > _SHORTEST_STEP:
            trial = self._try(start.flows + length * step, capacities)
            change = trial.merit - start.merit
            shrinks = _largest(trial.excess) < (1 - length / 4) * _largest(start.excess)
            if change < min(0.1 * length * descent, -noise) or (change <= noise and shrinks):
                return trial
            length /= 2
        return None


def _settled(diversion: Matrix, slopes: Vector, push: Vector) -> Vector:
    """Return what is left of a change in flows once drivers have reacted to the delays that it causes."""
    try:
        return np.asarray(np.linalg.solve(np.eye(len(slopes)) + diversion * slopes, push), dtype=float)
    except np.linalg.LinAlgError:
        raise NumericalError(NOT_FOUND) from None


def _largest(values: Vector) -> float:
    return float(np.abs(values).max(initial=0.0))
