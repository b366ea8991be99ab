"""Whatever narrows or relaxes a model must keep every exact point that is as good as the cutoff."""

from dataclasses import replace

import numpy as np
import pytest

from cutstream_core.lp.highs import Verdict
from cutstream_core.monitor import Monitor
from cutstream_master.outer_inner.inner import Breakpoints
from cutstream_master.outer_inner.outer import Tangents
from cutstream_master.outer_inner.propagation import Propagator
from cutstream_master.outer_inner.relaxation import Relaxation
from cutstream_master.outer_inner.tightening import tighten
from tests.support.nonlinear import local_solver, random_market, random_roads
from tests.support.solving import load_fields

INSTANCES = [*map(random_market, (0, 3, 6, 9)), *map(random_roads, (0, 2, 4))]


def good_points(problem, model):
    """Return the better half of some exact points, corners among them, and their worst objective."""
    box = problem.narrow(model.box)[: model.decision_count]
    shares = np.random.default_rng(0).uniform(-0.2, 1.2, (12, model.decision_count)).clip(0, 1)
    decisions = box.lower + shares * box.width
    decisions = np.where(model.linear.integer[: model.decision_count], np.rint(decisions), decisions)
    points = sorted(map(problem.lift, decisions), key=model.linear.objective)[:6]
    worst = model.linear.objective(points[-1])
    return points, worst + 1e-9 * abs(worst)


@pytest.mark.parametrize("fields", INSTANCES)
def test_tightened_boxes_and_refined_masters_keep_all_good_points(fields):
    problem, monitor = load_fields(fields), Monitor()
    model = problem.formulate()
    points, cutoff = good_points(problem, model)
    propagator, breakpoints = Propagator(problem, model, monitor), Breakpoints(model)
    box = propagator.narrow(model.box, cutoff)
    relaxation = Relaxation(model, box, cutoff, Tangents(model, box), breakpoints)
    solution = next(relaxation.linear_optima(monitor))
    columns = np.array(relaxation.loose_columns(solution))
    tight = propagator.narrow(tighten(relaxation.program, box, columns, local_solver(), monitor), cutoff)
    assert solution.bound <= model.linear.objective(points[0])
    assert tight.width[columns].sum() < box.width[columns].sum()

    breakpoints.add_switches(model)
    for column in columns:
        breakpoints.split(column, points[2][column], tight)
    program = Relaxation(model, tight, cutoff, Tangents(model, tight), breakpoints).program
    assert program.model.integer.sum() > 2
    for point in points:
        slack = 1e-11 * (1 + np.abs(point))
        assert ((tight.lower - slack <= point) & (point <= tight.upper + slack)).all()
        lower, upper, moving = (
            program.model.lower.copy(),
            program.model.upper.copy(),
            np.flatnonzero(tight.width > 1e-6),
        )
        scaled = (point - tight.lower)[moving] / program.units[moving]
        lower[moving], upper[moving] = scaled - 1e-6, scaled + 1e-6
        assert program.highs(replace(program.model, lower=lower, upper=upper)).solve() is Verdict.OPTIMAL


def test_wrong_prices_prove_no_more_than_the_optimum():
    model = load_fields(random_market(0)).formulate()
    program = Relaxation(model, model.box, np.inf, Tangents(model, model.box), Breakpoints(model)).program
    highs = program.highs()
    highs.solve()
    assert program.proven_minimum(program.model.cost, highs.dual_prices) == pytest.approx(highs.objective, abs=1e-4)
    for noise in np.random.default_rng(0).normal(0, 1e-3, (20, program.model.row_count)):
        assert program.proven_minimum(program.model.cost, highs.dual_prices + noise) <= highs.objective
