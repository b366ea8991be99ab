"""Local solves on the exact problem, with the integer decisions fixed."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from cutstream_core.arrays import Matrix, Vector
from cutstream_core.errors import NumericalError
from cutstream_core.monitor import Monitor
from cutstream_core.nonlinear import Box, Response
from cutstream_core.numerics.tolerances import ROUNDING
from cutstream_core.protocols import Solver
from cutstream_master.outer_inner.judge import Candidate, Judge

MOST_ITERATIONS = 200
TIME_SHARE = 0.5
"""A local solve returns where it stands once it has used this share of the job's remaining time."""
_SNAP = 1e-11
"""A value this share of its range away from a bound is the solver's noise."""
_FLATTEST = 1e-4
"""The objective is scaled by its steepest slope, but by at least this share of its value."""
_CONVERGED = {"ftol": 1e-12, "gtol": 1e-8}
_RESTORED = {"xtol": 1e-15, "ftol": 1e-10, "gtol": 1e-15}
"""SciPy's stopping rules on the scaled problem. They are finer than the gap and than a constraint's tolerance."""


def solve_locally(
    judge: Judge, box: Box, starts: Sequence[Vector], solver: Solver, offer: Callable[[Candidate], None]
) -> None:
    """Solve from each start in parallel, and offer the results in the order of the starts."""
    waiting: dict[int, Candidate | None] = {}
    turn = 0
    try:
        for index, answer in solver.map(partial(_solve, judge, box), starts):
            waiting[index] = answer
            while turn in waiting:
                if found := waiting.pop(turn):
                    offer(found)
                turn += 1
    finally:
        for found in filter(None, waiting.values()):
            offer(found)


def _solve(judge: Judge, box: Box, solver: Solver, start: Vector) -> Candidate | None:
    """Solve the projection. If that ends infeasible, solve the feasibility problem and try again from its answer."""
    start = judge.snapped(start, box)
    found: list[Candidate | None] = []
    # A point that cannot be evaluated ends this solve, but not the search.
    with suppress(NumericalError):
        found.append(judge.candidate(start))
        projection = _Projection(judge, box, start, solver.monitor)
        if projection.size:
            found.append(judge.candidate(optimum := projection.optimise(start)))
            if found[-1] is None and (restored := judge.candidate(projection.restore(optimum))):
                found.append(restored)
                found.append(judge.candidate(projection.optimise(restored.point)))
    return min(filter(None, found), key=lambda candidate: candidate.objective, default=None)


class _OutOfTime(Exception):
    """Carries the point at which a local solve stands."""


class _Projection:
    """The problem in the continuous decisions, each mapped to [0, 1]."""

    def __init__(self, judge: Judge, box: Box, start: Vector, monitor: Monitor) -> None:
        self._judge, self._start, self._monitor = judge, start, monitor
        self._free = np.flatnonzero(~judge.integer & (box.width > 0))
        self._box, self.size = box[self._free], len(self._free)
        self._scales = judge.scales(start)
        self._reserve = (1 - TIME_SHARE) * monitor.remaining
        self._last: tuple[bytes, Response] | None = None

    def optimise(self, start: Vector) -> Vector:
        from scipy.optimize import minimize

        first = self._respond(shares := self._shares(start))
        scale = float(np.abs(self._slopes(first.gradient)).max()) or 1.0
        scale = max(scale, _FLATTEST * abs(first.objective), ROUNDING * self._judge.size_of_nothing)

        def objective(shares: Vector) -> tuple[float, Vector]:
            response = self._respond(shares)
            return (response.objective - first.objective) / scale, self._slopes(response.gradient) / scale

        constraints = self._constraints()
        options = {"maxiter": MOST_ITERATIONS} | ({"ftol": _CONVERGED["ftol"]} if constraints else _CONVERGED)
        method, bounds = "SLSQP" if constraints else "L-BFGS-B", [(0.0, 1.0)] * self.size
        arguments = {"bounds": bounds, "constraints": constraints, "options": options, "callback": self._pace}
        try:
            return self._point(minimize(objective, shares, jac=True, method=method, **arguments).x)
        except _OutOfTime as end:
            return self._point(end.args[0])

    def restore(self, start: Vector) -> Vector:
        """Return a point with the least squared violation of the constraints."""
        from scipy.optimize import least_squares

        def violations(shares: Vector) -> Vector:
            return self._judge.excess(self._respond(shares).activities) / self._scales

        def slopes(shares: Vector) -> Matrix:
            return np.where(violations(shares)[:, None] != 0, self._jacobian(shares), 0.0)

        limits = _RESTORED | {"max_nfev": MOST_ITERATIONS}
        with np.errstate(all="ignore"):
            found = least_squares(violations, self._shares(start), slopes, (0.0, 1.0), "dogbox", **limits)
        return self._point(found.x)

    def _pace(self, shares: Vector) -> None:
        if self._monitor.remaining < self._reserve:
            raise _OutOfTime(shares)

    def _constraints(self) -> list[dict[str, object]]:
        lower, upper = self._judge.limits.lower, self._judge.limits.upper
        sides = [
            ("eq", lower == upper, lower, 1.0),
            ("ineq", np.isfinite(lower) & (lower < upper), lower, 1.0),
            ("ineq", np.isfinite(upper) & (lower < upper), upper, -1.0),
        ]
        return [
            {
                "type": kind,
                "fun": lambda at, rows=rows, side=side, sign=sign: (
                    sign * (self._respond(at).activities - side)[rows] / self._scales[rows]
                ),
                "jac": lambda at, rows=rows, sign=sign: sign * self._jacobian(at)[rows],
            }
            for kind, rows, side, sign in sides
            if rows.any()
        ]

    def _jacobian(self, shares: Vector) -> Matrix:
        return self._slopes(self._respond(shares).jacobian) / self._scales[:, None]

    def _slopes(self, derivatives: Matrix) -> Matrix:
        return derivatives[..., self._free] * self._box.width

    def _respond(self, shares: Vector) -> Response:
        if self._last is None or self._last[0] != shares.tobytes():
            self._monitor.check()
            self._last = shares.tobytes(), self._judge.problem.respond(self._point(shares))
        return self._last[1]

    def _shares(self, point: Vector) -> Vector:
        return np.clip((point[self._free] - self._box.lower) / self._box.width, 0.0, 1.0)

    def _point(self, shares: Vector) -> Vector:
        """Values that differ from a bound only by the solver's noise are put on it."""
        point, box, shares = self._start.copy(), self._box, np.nan_to_num(shares)
        inside = np.where(shares < _SNAP, box.lower, box.lower + shares * box.width)
        point[self._free] = np.where(shares > 1 - _SNAP, box.upper, inside)
        return point
