"""Findings that end an algorithm from deep inside it."""


class Infeasible(Exception):
    """No point meets the master's rows and cuts."""


class Unbounded(Exception):
    """The objective has no lower bound, provided that any decision is feasible."""


class Stalled(Exception):
    """The gap is open, yet no cut is violated by more than rounding errors."""


class TooSteep(Exception):
    """The master holds rows that are too large for the best decision's objective, so its bounds are in doubt."""
