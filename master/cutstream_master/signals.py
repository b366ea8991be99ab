"""Findings that end an algorithm from deep inside it."""

from cutstream_core.arrays import Vector


class Infeasible(Exception):
    """No point meets the master's rows and cuts."""


class Unbounded(Exception):
    """The objective has no lower bound, provided that any decision is feasible."""

    def __init__(self, ray: Vector | None = None) -> None:
        super().__init__()
        self.ray = ray


class Stalled(Exception):
    """The gap is open, yet no cut is violated by more than rounding errors."""


class TooSteep(Exception):
    """The master holds rows that are too large for the best decision's objective, so its bounds are in doubt."""
