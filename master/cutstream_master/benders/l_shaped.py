"""The L-shaped method: the cutting-plane loop on the master's linear relaxation.

The master minimises c·x + Σ θ_g, where each cut so far says θ_g ≥ a + s·x. That minimum is a lower bound, and the true
cost of any point is an upper one. Each round evaluates one point and adds its cuts, until the two meet. The source is
Van Slyke and Wets, "L-shaped linear programs with applications to optimal control and stochastic programming".
"""

import math
from collections.abc import Callable

from cutstream_core.arrays import Vector
from cutstream_core.errors import Contradiction
from cutstream_core.incumbent import Incumbent
from cutstream_core.numerics.gap import contradicts
from cutstream_master.benders.search import Search
from cutstream_master.bundle.evaluator import Cutoff, Round
from cutstream_master.bundle.stabilisers import Stabiliser, Trial
from cutstream_master.signals import Stalled


def close_gap(
    search: Search, incumbent: Incumbent, stabiliser: Stabiliser, is_enough: Callable[[Vector], bool] = lambda _: False
) -> None:
    """Add cuts until the incumbent, which may be a point of the relaxation, meets its bound or a round `is_enough`."""
    while not incumbent.closed:
        trial = stabiliser.propose()
        if incumbent.closed:
            return
        before = incumbent.objective
        added = _learn(search, incumbent, trial, stabiliser)
        if not added and incumbent.objective >= before:
            _escape(search, incumbent)
        search.checkpoint()
        if is_enough(trial.point):
            return


def _learn(search: Search, incumbent: Incumbent, trial: Trial, stabiliser: Stabiliser | None = None) -> int:
    """Evaluate a point and add its cuts; return how many were new."""
    estimates = search.relaxation.estimates(trial.point)
    outcome = search.separator.evaluate(trial.point, Cutoff(trial.cutoff, estimates))
    if incumbent is search.incumbent:
        _check_estimates(search, outcome, estimates)
    added = search.relaxation.add(search.separator.select(outcome, estimates), trial.point)
    if incumbent is not search.incumbent:
        incumbent.offer(outcome.point, outcome.objective)
    if stabiliser:
        stabiliser.observe(outcome)
    return added or search.relaxation.add(outcome.cuts, trial.point)


def _check_estimates(search: Search, outcome: Round, estimates: Vector) -> None:
    """No cut may lie above a value that the oracles have just computed."""
    if math.isfinite(outcome.objective) and len(estimates):
        excess, size = float((estimates - outcome.values).max()), search.separator.evaluator.term_size(outcome)
        if contradicts(excess, 0.0, size, search.incumbent.resolution):
            raise Contradiction(f"a cut lay {excess:.3g} above the true value at a point that was evaluated")


def _escape(search: Search, incumbent: Incumbent) -> None:
    """After a round that taught nothing, try the model's own minimum, which must teach something or be optimal."""
    lowest, before = search.relaxation.solve(), incumbent.objective
    incumbent.raise_bound(lowest.objective)
    if not incumbent.closed and not _learn(search, incumbent, Trial(lowest.point)) and incumbent.objective >= before:
        raise Stalled
