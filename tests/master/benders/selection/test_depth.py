"""The properties that the dissertation proves, on small random epigraphs."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, linprog, minimize

from cutstream_core.cuts import FEASIBILITY, CutBatch, Evaluation
from cutstream_core.decomposition import Decomposition
from cutstream_core.model import LinearModel, ModelBuilder
from cutstream_core.monitor import Monitor
from cutstream_master.benders.selection import guided, make_selector
from cutstream_master.benders.selection.core_point import CoreFinder, relative_interior
from cutstream_master.benders.selection.direct import separation_program
from cutstream_master.benders.selection.epigraph import Frame, epigraph, proven_cut
from cutstream_master.benders.selection.programs import NORM_ACCURACY, norm
from cutstream_master.bundle.evaluator import Evaluator
from cutstream_master.bundle.grouping import Grouping

SEEDS = range(8)
COLUMNS = 3
FREE = np.full(COLUMNS, np.inf)


@dataclass(eq=False)
class Pieces:
    """The value max_k (constants[k] + slopes[k] @ y) where `walls @ y ≤ 1`, as a problem's only oracle."""

    constants: np.ndarray
    slopes: np.ndarray
    walls: np.ndarray
    costs: np.ndarray

    @classmethod
    def random(cls, seed, walls=0):
        random = np.random.default_rng(seed)
        slopes = 30 * random.normal(size=(12, COLUMNS))
        return cls(20 * random.normal(size=12), slopes, random.normal(size=(walls, COLUMNS)), random.normal(size=3))

    def value(self, point):
        return (self.constants + self.slopes @ point).max()

    def ask(self, question):
        yield range(1), question(self)

    def evaluate(self, point):
        if (self.walls @ point > 1 + 1e-7).any():
            wall = self.walls[[np.argmax(self.walls @ point)]]
            return Evaluation(np.array([np.inf]), CutBatch.of(FEASIBILITY, [-1.0], wall))
        top = [np.argmax(self.constants + self.slopes @ point)]
        return Evaluation(np.array([self.value(point)]), CutBatch.of(0, self.constants[top], self.slopes[top]))

    def subproblem(self, part):
        builder = ModelBuilder()
        builder.add_columns(COLUMNS + 1, [0, 0, 0, 1], lower=-np.inf)
        builder.add_matrix(sparse.csr_array(np.column_stack([-self.slopes, np.ones(12)])), lower=self.constants)
        builder.add_matrix(sparse.csr_array(self.walls), upper=1.0)
        return builder.build()

    def evaluator(self, core=(0.0, 0.0, 0.0)):
        builder = ModelBuilder()
        builder.add_columns(COLUMNS, self.costs, lower=-np.inf)
        decomposition = Decomposition(builder.build(), np.array([-np.inf]), core_point=np.array(core))
        return Evaluator(decomposition, Grouping(1, 1), self, Monitor())

    @property
    def frame(self):
        return Frame.fitted(self.costs, self.slopes[np.argmax(self.constants)])

    def facets(self):
        """Return the epigraph in the frame's space as `matrix @ z ≥ lower`."""
        scale = self.frame.scale
        above = np.column_stack([-(self.slopes + self.costs) / scale, np.ones(12)])
        inside = np.column_stack([-self.walls, np.zeros(len(self.walls))])
        return np.vstack([above, inside]), np.concatenate([self.constants / scale, -np.ones(len(inside))])

    def distance(self, target, q):
        matrix, lower = self.facets()
        limits = lower - matrix @ target
        if q in (1, math.inf):
            spread = np.eye(4) if q == 1 else np.ones((4, 1))
            rows = np.block(
                [[-matrix, np.zeros((len(matrix), spread.shape[1]))], [np.eye(4), -spread], [-np.eye(4), -spread]]
            )
            costs = np.append(np.zeros(4), np.ones(spread.shape[1]))
            return linprog(costs, rows, np.append(-limits, np.zeros(8)), bounds=(None, None)).fun
        options = {"constraints": LinearConstraint(matrix, limits), "tol": 1e-12}
        return minimize(lambda step: (np.abs(step) ** q).sum(), np.ones(4), **options).fun ** (1 / q)

    def slack(self, cut):
        """Return the least amount by which the value exceeds a cut: negative if it is invalid, 0 if it supports."""
        model = self.subproblem(0)
        costs = np.append(-cut.slopes.toarray()[0], cut.owners[0] != FEASIBILITY)
        rows = np.vstack([-model.matrix.toarray()[:12], model.matrix.toarray()[12:]])
        limits = np.append(-self.constants, np.ones(len(self.walls)))
        return linprog(costs, rows, limits, bounds=(None, None)).fun - cut.constants[0]


def outside(pieces, seed):
    point = 2 * np.random.default_rng([seed, 1]).normal(size=COLUMNS)
    return point, pieces.value(point) - 60


def select(pieces, rule, point, estimate):
    evaluator = pieces.evaluator()
    return make_selector(rule, evaluator).select(evaluator.evaluate(point), np.array([estimate]))


def depth(pieces, cut, point, estimate, p):
    frame, weight = pieces.frame, float(cut.owners[0] != FEASIBILITY)
    coefficients = np.append(cut.slopes.toarray()[0] + weight * frame.tilt, weight * frame.scale)
    return cut.violations(point, np.array([estimate]))[0] / norm(coefficients, p)


@pytest.fixture
def projections_converge(monkeypatch):
    monkeypatch.setattr(guided, "MOST_STEPS", 50)
    monkeypatch.setattr(guided, "CLOSE_ENOUGH", 1e-6)


@pytest.mark.parametrize("rule", ["mis", "relaxed-l1", "mwp", "cw", "l1", "l2", "linf", "gpa-l1", "gpa-l2", "gpa-l3"])
def test_cuts_separate_the_point_and_are_valid_and_all_but_the_loosened_ones_support(rule, projections_converge):
    for seed in SEEDS:
        pieces = Pieces.random(seed, walls=seed % 4)
        point, estimate = outside(pieces, seed)
        cut = select(pieces, rule, point, estimate)
        assert cut.violations(point, np.array([estimate]))[0] > 1e-3
        assert -1e-7 < pieces.slack(cut) < (math.inf if rule in ("mis", "relaxed-l1") else 1e-6)


@pytest.mark.parametrize(
    ("rule", "p", "q"),
    [
        *[(f"{way}l1", 1, math.inf) for way in ("", "gpa-")],
        *[(f"{way}l2", 2, 2) for way in ("", "gpa-")],
        *[(f"{way}linf", math.inf, 1) for way in ("", "gpa-")],
        ("gpa-l1.5", 1.5, 3),
        ("gpa-l4", 4, 4 / 3),
        ("gpa-l1.000001", 1, math.inf),
    ],
)
def test_the_deepest_cut_is_as_deep_as_the_projection_is_far(rule, p, q, projections_converge):
    for seed in SEEDS:
        pieces = Pieces.random(seed, walls=seed % 4)
        point, estimate = outside(pieces, seed)
        distance = pieces.distance(pieces.frame.place(point, estimate), q)
        accuracy = 1e-6 if q in (1, math.inf) else 2 * NORM_ACCURACY
        cut = select(pieces, rule, point, estimate)
        assert depth(pieces, cut, point, estimate, p) == pytest.approx(distance, rel=accuracy)


@pytest.mark.parametrize("seed", SEEDS)
def test_depths_fall_from_classical_through_the_norms_to_the_relaxed_l1(seed):
    pieces = Pieces.random(seed)
    point, estimate = outside(pieces, seed)
    frame = pieces.frame
    body, core = epigraph(pieces.subproblem(0), frame, -FREE, FREE), frame.place(np.zeros(3), pieces.value(np.zeros(3)))
    programs = [separation_program(rule, body, core)[1] for rule in ("linf", "l2", "l1", "relaxed-l1")]
    depths = [program.separate(frame.place(point, estimate), Monitor()).depth for program in programs]
    classical = (pieces.value(point) - estimate) / frame.scale
    assert (np.diff([classical, *depths]) <= 1e-9).all()
    assert depths[-1] > 0


@pytest.mark.parametrize("rule", ["mwp", "cw"])
def test_a_core_rule_gives_the_facet_that_the_way_to_the_core_crosses(rule):
    for seed in SEEDS:
        pieces = Pieces.random(seed)
        point, estimate = outside(pieces, seed)
        violations = pieces.constants + pieces.slopes @ point - estimate
        slacks = pieces.constants.max() + 1e-4 * pieces.frame.scale - pieces.constants
        crossed = np.argmax(violations / slacks)
        assert select(pieces, rule, point, estimate).slopes.toarray()[0] == pytest.approx(pieces.slopes[crossed])


def test_prices_that_leave_an_unbounded_column_uncancelled_prove_nothing():
    pieces = Pieces.random(0)
    body = epigraph(pieces.subproblem(0), pieces.frame, -FREE, FREE)
    prices = np.zeros(13)
    prices[[0, 12]] = 1, pieces.frame.scale
    assert proven_cut(body, prices, pieces.frame, 0).constants == pytest.approx(pieces.constants[:1])
    prices[0] += 1e-7
    assert proven_cut(body, prices, pieces.frame, 0) is None


def test_wrong_prices_on_bounded_columns_still_give_a_valid_cut():
    pieces = Pieces.random(1)
    bounded = replace(pieces.subproblem(0), lower=np.full(4, -1e3), upper=np.full(4, 1e3))
    body, random = epigraph(bounded, pieces.frame, -FREE, FREE), np.random.default_rng(0)
    for _ in range(20):
        cut = proven_cut(body, random.random(13) * np.append(np.full(12, 0.2), pieces.frame.scale), pieces.frame, 0)
        for point in random.normal(size=(20, 3)):
            assert cut.heights(point)[0] <= pieces.value(point)


def test_a_core_point_that_the_oracles_reject_is_replaced_by_a_feasible_one():
    pieces = Pieces.random(3, walls=3)
    rejected = 50 * pieces.walls[0]
    evaluator = pieces.evaluator(core=rejected)
    core = CoreFinder(evaluator).find(evaluator.evaluate(rejected))
    assert (pieces.walls @ core.point < 1).all()


def test_the_interior_leaves_slack_wherever_hidden_equations_allow_it():
    matrix = sparse.csr_array(np.array([[1.0, 1, 0, 0], [0, 1, 1, 1]]))
    upper, whole = np.array([1, 1, 1, np.inf]), np.zeros(4, dtype=bool)
    model = LinearModel(np.zeros(4), np.zeros(4), upper, whole, matrix, np.array([2.0, 0]), np.array([np.inf, 2]))
    point = relative_interior(model, Monitor())
    assert point[:2] == pytest.approx([1, 1])
    assert min(point[2], point[3], 1 - point[2] - point[3]) > 0.2
    assert relative_interior(replace(model, row_lower=np.array([3.0, 0])), Monitor()) is None
