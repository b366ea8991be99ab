"""The L-shaped method: the cutting-plane loop on the master's linear relaxation."""

import math
from collections.abc import Callable

from cutstream_core.arrays import Vector
from cutstream_core.errors import Contradiction
from cutstream_core.numerics.gap import contradicts
from cutstream_master.evaluator import Cutoff, Round
from cutstream_master.record import Record
from cutstream_master.search import Search
from cutstream_master.signals import Stalled
from cutstream_master.stabilisers import Stabiliser, Trial


def close_gap(
    search: Search, record: Record, stabiliser: Stabiliser, is_enough: Callable[[Vector], bool] = lambda _: False
) -> None:
    """Add cuts until `record`, the best point of the relaxation and its bound, is closed or a round `is_enough`."""
    while not record.closed:
        trial = stabiliser.propose()
        if record.closed:
            return
        before = record.objective
        added = _learn(search, record, trial, stabiliser)
        if not added and record.objective >= before:
            _escape(search, record)
        search.checkpoint()
        if is_enough(trial.point):
            return


def _learn(search: Search, record: Record, trial: Trial, stabiliser: Stabiliser | None = None) -> int:
    """Evaluate a point and add its cuts; return how many were new."""
    estimates = search.relaxation.estimates(trial.point)
    outcome = search.separator.evaluate(trial.point, Cutoff(trial.cutoff, estimates))
    if record is search.record:
        _check_estimates(search, outcome, estimates)
    added = search.relaxation.add(search.separator.select(outcome, estimates), trial.point)
    if record is not search.record:
        record.offer(outcome.point, outcome.objective)
    if stabiliser:
        stabiliser.observe(outcome)
    return added or search.relaxation.add(outcome.cuts, trial.point)


def _check_estimates(search: Search, outcome: Round, estimates: Vector) -> None:
    """No cut may lie above a value that the oracles have just computed."""
    if math.isfinite(outcome.objective) and len(estimates):
        excess, size = float((estimates - outcome.values).max()), search.separator.evaluator.term_size(outcome)
        if contradicts(excess, 0.0, size, search.record.resolution):
            raise Contradiction(f"a cut lay {excess:.3g} above the true value at a point that was evaluated")


def _escape(search: Search, record: Record) -> None:
    """After a round that taught nothing, try the model's own minimum, which must teach something or be optimal."""
    lowest, before = search.relaxation.solve(), record.objective
    record.raise_bound(lowest.objective)
    if not record.closed and not _learn(search, record, Trial(lowest.point)) and record.objective >= before:
        raise Stalled
