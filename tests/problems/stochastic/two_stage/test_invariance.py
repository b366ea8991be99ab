"""How a two-stage program is written down must not change its optimum."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import sparse

import cutstream
from cutstream import Cvar, Stage
from cutstream_master.bundle.relaxation import Relaxation
from cutstream_problems.stochastic.two_stage.problem import COMPILED_SCENARIOS
from tests.support.small_models import enumerated_optimum, in_random_units, in_units, model_of
from tests.support.supply import KINDS, supply_plan

CONTINUOUS, INTEGER_FIRST_STAGE, INTEGER_RECOURSE = KINDS
AVERSE = Cvar(weight=0.5, level=0.7)
CASES = [
    (CONTINUOUS, "benders", None, 3),
    (CONTINUOUS, "benders", AVERSE, COMPILED_SCENARIOS),
    (CONTINUOUS, "extensive", AVERSE, 3),
    (INTEGER_FIRST_STAGE, "benders", None, COMPILED_SCENARIOS),
    (INTEGER_FIRST_STAGE, "benders", AVERSE, 3),
    (INTEGER_FIRST_STAGE, "iterative", None, 3),
    (INTEGER_FIRST_STAGE, "extensive", None, 3),
    (INTEGER_RECOURSE, "benders", None, 3),
    (INTEGER_RECOURSE, "iterative", None, 3),
    (INTEGER_RECOURSE, "extensive", AVERSE, 3),
]


class Case:
    def __init__(self, seed):
        self.seed = seed
        self.kind, self.method, self.cvar, self.scenarios = CASES[seed]
        self.reference = cache(lambda **fields: self.plan(**fields).optimum(self.cvar))

    def __str__(self):
        return f"{self.kind}, {self.method}{', cvar' if self.cvar else ''}"

    def plan(self, **fields):
        return supply_plan(self.seed, self.kind, scenarios=self.scenarios, **fields)

    def solve(self, plan, optimum=None):
        return proven(plan.solve(self.cvar, method=self.method), optimum or self.reference())


ALL = [Case(seed) for seed in range(len(CASES))]
every_way_to_cvar = pytest.mark.parametrize(
    ("kind", "method"),
    [(CONTINUOUS, "benders"), (INTEGER_FIRST_STAGE, "benders"), *((kind, "extensive") for kind in KINDS)],
)


def cases(is_wanted=None):
    return pytest.mark.parametrize("case", list(filter(is_wanted, ALL)), ids=str)


def proven(result, optimum):
    assert result.status == "optimal", result.warnings
    assert all("kept the gap from closing" in warning for warning in result.warnings)
    assert [result.objective, result.bound] == pytest.approx([optimum] * 2, rel=1e-6, abs=0)
    return result


@cases(lambda case: (case.kind, case.method) != (INTEGER_RECOURSE, "iterative"))
def test_money_and_quantities_in_other_units_change_neither_the_decision_nor_its_cost(case):
    plan = case.plan()
    plain, whole = case.solve(plan), plan.models[0].integer[: plan.first_columns]
    units = (1e9, 1e-6), (1e-6, 1e9)
    for money, quantity in units:
        models = [in_units(model, quantity, quantity, money) for model in plan.models]
        result = case.solve(replace(plan, models=models), money * case.reference())
        decision = list(result.decision.values()) / np.where(whole, 1.0, quantity)
        assert decision == pytest.approx(list(plain.decision.values()), abs=1e-3)


@cases(lambda case: case.method != "iterative")
def test_each_row_and_column_may_have_a_unit_of_its_own(case):
    case.solve(case.plan().changed(lambda model: in_random_units(model, case.seed)))


@cases(lambda case: case.method == "benders")
def test_the_order_of_rows_columns_and_scenarios_changes_nothing(case):
    plan, shuffled = case.plan(), np.random.default_rng(case.seed).permutation
    rows, columns = (
        np.append(shuffled(first), first + shuffled(count - first))
        for first, count in zip((plan.first_rows, plan.first_columns), plan.models[0].matrix.shape, strict=True)
    )
    order = shuffled(len(plan.models))
    models = [plan.models[index].part(rows, columns) for index in order]
    case.solve(replace(plan, models=models, probabilities=plan.probabilities[order]))


@cases(lambda case: case.method == "benders")
def test_a_scenario_split_in_two_changes_nothing(case):
    plan = case.plan()
    first, *others = plan.probabilities
    probabilities = np.array([0.999 * first, *others, 0.001 * first])
    case.solve(replace(plan, models=[*plan.models, plan.models[0]], probabilities=probabilities))


@cases(lambda case: case.kind != CONTINUOUS)
def test_a_loosened_big_m_changes_nothing(case):
    case.solve(case.plan(big=1e9))


@cases(lambda case: not case.cvar and case.kind != CONTINUOUS)
def test_a_big_m_that_the_data_cannot_tighten_changes_nothing(case):
    case.solve(case.plan(big=1e9, resale=True))


@pytest.mark.parametrize(
    ("case", "most_bought"), [*((case, np.inf) for case in ALL), *((case, 1.0) for case in ALL[::3])], ids=str
)
def test_a_penalty_of_any_size_adds_only_what_cannot_be_avoided(case, most_bought):
    # Beyond a penalty that outweighs all other costs, the optimum grows in a straight line.
    low, high = (case.reference(penalty=each, most_bought=most_bought) for each in (1e4, 2e4))
    shortage = (high - low) / 1e4 if high - low > 1e-3 else 0.0
    assert bool(shortage) == (most_bought == 1)
    case.solve(case.plan(penalty=1e12, most_bought=most_bought), low + (1e12 - 1e4) * shortage)


@cases(lambda case: case.method == "benders" or case.cvar)
def test_stand_ins_for_infinity_change_nothing(case):
    far = [1e12, 1e15, 1e20][case.seed % 3]

    def bounded(model):
        limits = {"row_lower": model.row_lower.clip(-far), "row_upper": model.row_upper.clip(max=far)}
        return replace(model, upper=model.upper.clip(max=far), **limits)

    case.solve(case.plan().changed(bounded))


@cases(lambda case: case.method != "iterative" and not case.cvar)
def test_dust_changes_nothing(case):
    plan = case.plan()
    dense = plan.models[0].matrix.toarray()
    dust = np.random.default_rng(case.seed).choice([-1e-17, 0, 0, 1e-17], dense.shape)
    dust[: plan.first_rows, plan.first_columns :] = 0
    matrix = sparse.csr_array(dense + dust)
    dusty = plan.changed(lambda model: replace(model, matrix=matrix, row_upper=model.row_upper + 1e-17))
    result = dusty.solve(case.cvar, method=case.method)
    assert "the solvers take it for zero" in result.warnings.pop(0)
    proven(result, case.reference())


@every_way_to_cvar
def test_cvar_at_level_zero_is_the_mean(kind, method):
    plan = supply_plan(20, kind)
    result = proven(plan.solve(Cvar(weight=1, level=0), method=method), plan.optimum())
    assert result.summary["cvar"] == pytest.approx(result.summary["mean"])


@every_way_to_cvar
def test_cvar_is_right_with_costs_of_1e11(kind, method):
    plan, cvar = supply_plan(21, kind), Cvar(weight=1, level=0.6)
    dear = plan.changed(lambda model: in_units(model, money=1e11))
    result = proven(dear.solve(cvar, method=method), 1e11 * plan.optimum(cvar))
    assert result.summary["cvar"] == pytest.approx(result.objective)


@pytest.mark.parametrize(
    ("method", "big"), [("benders", 1e9), ("iterative", 1e6), ("iterative", 1e9), ("extensive", 1e9)]
)
def test_a_scenario_pays_for_the_switch_of_a_big_m_that_it_uses(method, big):
    # A plant that costs 30 makes 10 units. More are bought at 2 after a fee of 100, and a surplus sells at 1.
    first = Stage([30], upper=1, integer=True, names=["plant"])
    rows = {"matrix": [[-big, 1, 0], [0, 1, -1]], "row_lower": [[-np.inf, 10], [-np.inf, 25]], "row_upper": [0, np.inf]}
    second = Stage([100, 2, -1], upper=[1, np.inf, np.inf], integer=[True, False, False], **rows)
    result = cutstream.solve(cutstream.from_arrays(first, second, [[0], [10]]), workers=0, method=method)
    assert proven(result, 30 + (100 + 2 * 15) / 2).decision == {"plant": 1}
    assert result.table("scenarios")["second_stage"].to_pylist() == pytest.approx([0, 130])


@pytest.mark.parametrize("method", ["benders", "iterative"])
def test_a_reduced_cost_of_rounding_size_fixes_no_unbounded_integer_column(method, monkeypatch):
    solve = Relaxation.solve

    def noisy(relaxation):
        lowest = solve(relaxation)
        return replace(lowest, reduced_costs=np.where(lowest.reduced_costs == 0, -1e-13, lowest.reduced_costs))

    monkeypatch.setattr(Relaxation, "solve", noisy)
    # The relaxation takes 5.3 large lorries, but the best fleet has fewer than 5.
    sizes, costs, loads = [10, 7, 4], [100, 71, 43], [52, 53]
    spec = cutstream.from_arrays(
        Stage(costs, integer=True), Stage([500], matrix=[[1]], row_lower=np.transpose([loads])), [sizes]
    )
    optimum = enumerated_optimum(model_of(costs, [sizes], row_lower=max(loads), upper=14, integer=True))
    result = proven(cutstream.solve(spec, workers=0, gap=0, method=method), optimum)
    assert result.decision["x1"] < 5
