"""Every way to bring a model gives the optimum of the program that it describes."""

from dataclasses import replace

import highspy
import numpy as np
import pytest
from scipy import sparse

import cutstream
from cutstream_problems.io.formats.mps_writer import write_mps
from tests.support.commands import EXAMPLES
from tests.support.programs import random_problem, reference
from tests.support.solving import load_fields, solve_fields

BAKERY = {"kind": "two-stage", "model": "bakery.lp", "first_stage": "bake_*"}
DEMANDS = [(140, 200), (90, 260), (180, 150)]


def check(result, problem):
    status, objective = reference(problem)
    assert (result.status, result.objective) == (status, pytest.approx(objective, abs=1e-5))


def whole_scenarios(problem):
    probabilities, values = problem.scenarios.take(range(problem.scenarios.count))
    return probabilities, [problem._blocks.extensive_form(np.ones(1), row[None, :]) for row in values]


def first_names(problem):
    return list(problem.first_stage.column_names)


@pytest.mark.parametrize("kinds", [("continuous", "continuous"), ("binary", "integer")])
def test_a_file_per_scenario_may_order_and_name_its_second_stage_freely(kinds, tmp_path):
    random = np.random.default_rng(0)
    for seed in range(14):
        problem = random_problem(seed, *kinds)
        (probabilities, models), split = whole_scenarios(problem), problem.program.first_columns
        for index, model in enumerate(models):
            later = [f"y{column}_{index * (column % 2)}" for column in range(split, model.column_count)]
            rows = [f"r{row}" for row in range(model.row_count)]
            named = replace(model, column_names=[*first_names(problem), *later], row_names=rows)
            shuffled = named.part(random.permutation(model.row_count), random.permutation(model.column_count))
            write_mps(shuffled, tmp_path / f"p{seed}-s{index}.mps", problem.sense)
        fields = {"models": f"p{seed}-s*.mps", "first_stage": "x*", "probabilities": probabilities.tolist()}
        check(solve_fields({"kind": "two-stage", **fields}, tmp_path, gap=1e-8), problem)


@pytest.mark.slow
def test_the_blocks_of_one_model_are_found(tmp_path):
    for seed in range(20):
        problem = random_problem(seed, "mixed")
        write_mps(problem.extensive_form(), tmp_path / "whole.mps", problem.sense)
        result = solve_fields(
            {"kind": "two-stage", "model": "whole.mps", "first_stage": first_names(problem)}, tmp_path, gap=1e-8
        )
        check(result, problem)
        assert result.status != "optimal" or result.summary["scenarios"] >= problem.scenarios.count


@pytest.mark.parametrize("layout", [np.array, lambda matrices: list(map(sparse.csr_array, matrices))])
def test_arrays_may_vary_in_every_second_stage_number(layout):
    for seed in range(20):
        problem = random_problem(seed)
        (probabilities, models), sign = whole_scenarios(problem), problem.sense.sign
        split, rows, model = problem.program.first_columns, problem.program.first_rows, problem.first_stage
        mean_cost = probabilities @ [each.cost[:split] for each in models]
        first = cutstream.Stage(
            sign * mean_cost, model.lower, model.upper, False, model.matrix, model.row_lower, model.row_upper
        )
        second = cutstream.Stage(
            cost=[sign * each.cost[split:] for each in models],
            matrix=layout([each.matrix.toarray()[rows:, split:] for each in models]),
            **{field: [getattr(each, field)[split:] for each in models] for field in ("lower", "upper")},
            **{field: [getattr(each, field)[rows:] for each in models] for field in ("row_lower", "row_upper")},
        )
        technology = layout([each.matrix.toarray()[rows:, :split] for each in models])
        spec = cutstream.from_arrays(first, second, technology, probabilities=probabilities, sense=problem.sense)
        result, (status, objective) = cutstream.solve(spec, workers=0, gap=1e-8), reference(problem)
        assert result.status == status
        if status == "optimal":
            constant = sign * probabilities @ [each.offset for each in models]
            assert result.objective + constant == pytest.approx(objective, abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"row_upper": [1, 2, 3]}, r"second.row_upper: has the shape \(3,\), where 1"),
        ({"cost": [np.nan]}, "second.cost: holds nan"),
        ({"cost": [[1], [2]], "upper": [[1], [2], [3]]}, "3 scenarios, but another array has 2"),
        ({"matrix": [[1, 1]]}, "second.matrix: has the shape"),
    ],
)
def test_a_wrong_array_is_named(changes, message):
    with pytest.raises(cutstream.InputError, match=message):
        cutstream.from_arrays(cutstream.Stage([1]), cutstream.Stage(**{"cost": [1], "matrix": [[1]], **changes}), [[1]])


def highspy_model(demands):
    highs = highspy.Highs()
    highs.silent()
    bake, sell = ([highs.addVariable(name=f"{verb}[{item}]") for item in range(2)] for verb in ("bake", "sell"))
    highs.addConstr(2 * bake[0] + bake[1] <= 450)
    for item in range(2):
        highs.addConstr(sell[item] <= bake[item])
        highs.addConstr(sell[item] <= demands[item])
    highs.setObjective(3 * sell[0] + 2 * sell[1] - bake[0] - bake[1] + 5, highspy.ObjSense.kMaximize)
    return highs


def pyomo_model(demands):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.bake, model.sell = (pyomo.Var(range(2), domain=pyomo.NonNegativeReals) for _ in range(2))
    model.oven = pyomo.Constraint(expr=2 * model.bake[0] + model.bake[1] <= 450)
    model.stock = pyomo.Constraint(range(2), rule=lambda _, item: model.bake[item] - model.sell[item] >= 0)
    model.demand = pyomo.Constraint(range(2), rule=lambda _, item: (0, model.sell[item], demands[item]))
    profit = 3 * model.sell[0] + 2 * model.sell[1] - model.bake[0] - model.bake[1] + 5
    model.profit = pyomo.Objective(expr=profit, sense=pyomo.maximize)
    return model


@pytest.mark.parametrize("build", [highspy_model, pyomo_model])
def test_a_function_may_build_each_scenario_with_a_modelling_tool(build):
    result = cutstream.solve(cutstream.from_models(build, DEMANDS, "bake"), workers=0)
    plans = np.array([(first, second) for first in range(0, 226, 5) for second in range(0, 451 - 2 * first, 5)])
    profits = np.minimum(plans[:, None], DEMANDS).mean(axis=1) @ [3, 2] - plans.sum(axis=1) + 5
    assert (result.sense, result.objective) == ("maximize", pytest.approx(profits.max()))
    assert list(result.decision) == ["bake[0]", "bake[1]"]


def test_a_table_sets_each_sort_of_number_and_a_blank_keeps_the_model_s(tmp_path):
    folder = EXAMPLES / "bakery-orders"
    text = (folder / "bakery.lp").read_text()
    changed = text.replace("<= 150", "<= 80").replace("+ 6.5", "+ 9").replace("- bake_buns <=", "- 0.5 bake_buns <=")
    (tmp_path / "a.lp").write_text(text)
    (tmp_path / "b.lp").write_text(changed.replace("End", "Bounds\n spare_bread <= 3\nEnd"))
    varied = {"Bread": 80, "cost: sell_cakes": 9, "coefficient:stock_buns:bake_buns": -0.5, "upper:spare_bread": 3}
    rows = [{"probability": 0.3, "weather": "dry"}, {"probability": 0.7, "weather": "wet", **varied}]
    result = solve_fields({**BAKERY, "scenarios": rows}, folder)
    files = {"kind": "two-stage", "models": ["a.lp", "b.lp"], "first_stage": "bake_*", "probabilities": [0.3, 0.7]}
    assert result.objective == pytest.approx(solve_fields(files, tmp_path).objective)
    assert ["weather" in warning for warning in result.warnings] == [True]


def test_a_note_below_a_table_of_scenarios_is_pointed_out(tmp_path):
    (tmp_path / "bakery.lp").write_text((EXAMPLES / "bakery-orders" / "bakery.lp").read_text())
    (tmp_path / "days.csv").write_text("scenario,bread,upper:spare_bread\nwet,80,inf\nusual,150,\nSource: the till\n")
    (warning,) = solve_fields({**BAKERY, "scenarios": "days.csv"}, tmp_path).warnings
    assert warning.startswith("days.csv, row 4: changes no number")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"scenarios": [{"braed": 1}]}, "no row 'braed'. Did you mean 'bread'"),
        ({"scenarios": [{"bread": 1, "rhs:bread": 2}]}, "same number"),
        ({"scenarios": [{"upper:bake_buns": 1}]}, "first stage cannot vary"),
        ({"scenarios": [{"bread": 1, "probability": 0.5}]}, "sum to 0.5"),
        ({"scenarios": [{"bread": "many"}]}, "row 1.*bread"),
        ({"first_stage": "bake_bred"}, "matches no column. Did you mean 'bake_bread'"),
        ({"first_stage": None}, "first_stage"),
        ({"model": None, "models": "*.mps"}, "no file fits"),
    ],
)
def test_a_mistake_in_a_job_is_named(fields, message):
    with pytest.raises(cutstream.InputError, match=message):
        load_fields({**BAKERY, **fields}, EXAMPLES / "bakery-orders")
