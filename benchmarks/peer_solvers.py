"""Other free solvers, each as a command: `python -m benchmarks.peer_solvers NAME INPUT GAP DEADLINE`.

The deadline is a time of `time.time()`, so that start-up counts. Nothing of Cutstream is imported.
"""

import json
import math
import os
import sys
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

CORES = 2
L_SHAPED_ITERATIONS = 10**6
"""mpi-sppy's default of 30 would end most runs before the optimum."""


def highs(solver: str, arrays: str, gap: float, deadline: float) -> None:
    """An interior point method stops at the gap, and crosses over to a vertex only if its answer is imprecise."""
    import highspy
    import numpy as np

    form, model = dict(np.load(arrays)), highspy.Highs()
    options = {"output_flag": False, "threads": CORES, "solver": solver, "mip_rel_gap": gap}
    options |= {"ipm_optimality_tolerance": gap, "run_crossover": "choose"}
    if form["integer"].any():
        options["parallel"] = "on"
    for name, value in options.items():
        if model.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SystemExit(f"HiGHS refuses {name} = {value}")
    sizes = len(form["cost"]), len(form["row_lower"]), len(form["values"])
    layout = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), float(form["offset"])
    vectors = (form[name] for name in ("cost", "lower", "upper", "row_lower", "row_upper"))
    indices = (form[name].astype(np.int32) for name in ("starts", "rows"))
    model.passModel(*sizes, *layout, *vectors, *indices, form["values"], form["integer"].astype(np.int32))
    model.setOptionValue("time_limit", _seconds_until(deadline))
    model.run()
    status, info, sign = model.modelStatusToString(model.getModelStatus()).lower(), model.getInfo(), int(form["sign"])
    status = "time_limit" if status == "time limit reached" else status
    if form["integer"].any():
        _finish(status, sign * info.objective_function_value, sign * info.mip_dual_bound)
    _finish(status, sign * info.objective_function_value if status == "optimal" else math.inf)


def scip_benders(folder: str, gap: float, deadline: float) -> None:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"reading/storeader/usebenders": True, "limits/gap": gap})
    model.readProblem(str(Path(folder, "case.smps")))
    model.setParam("limits/time", _seconds_until(deadline))
    model.optimize()
    status = {"gaplimit": "optimal", "timelimit": "time_limit"}.get(model.getStatus(), model.getStatus())
    _finish(status, model.getPrimalbound(), model.getDualbound())


def l_shaped(folder: str, gap: float, _deadline: float) -> None:
    """One rank of mpi-sppy, which has no time limit. It stops once no scenario's cut is violated by over `tol`."""
    import pyomo.environ as pyo
    from mpisppy.opt.lshaped import LShapedMethod
    from mpisppy.problem_io import smps_module

    # Its MPS reader prints stray bytes, at which the launcher closes the pipe.
    sys.stdout = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    arguments = smps_module.kw_creator(SimpleNamespace(smps_dir=folder))
    names, parsed = smps_module.scenario_names_creator(None), smps_module._parsed
    # SMPS lets a stoch file say RHS whatever the core file calls its right-hand side, which this reader does not know.
    if any(column == "RHS" for column, _, _ in parsed["scenarios"][0]["modifications"]):
        parsed["rhs_name"] = "RHS"
    options = {"root_solver": "highs", "sp_solver": "highs", "max_iter": L_SHAPED_ITERATIONS, "verbose": False}
    options |= {"root_solver_options": {"threads": 1}, "sp_solver_options": {"threads": 1}, "tol": gap}
    method = LShapedMethod(options, names, smps_module.scenario_creator, scenario_creator_kwargs=arguments)
    method.lshaped_algorithm()
    if method.cylinder_rank == 0:
        _print("optimal", pyo.value(method.root.obj))


def _seconds_until(deadline: float) -> float:
    return max(deadline - time.time(), 0.01)


def _print(status: str, objective: float, bound: float = math.inf) -> None:
    values = {name: value for name, value in {"objective": objective, "bound": bound}.items() if abs(value) < 1e19}
    print("\n" + json.dumps({"status": status, **values}), flush=True)


def _finish(status: str, objective: float, bound: float = math.inf) -> None:
    """Freeing a large model takes seconds that are no part of the solve."""
    _print(status, objective, bound)
    os._exit(0)


SOLVERS = {
    **{name: partial(highs, name) for name in ("choose", "simplex", "ipx", "hipo")},
    "scip": scip_benders,
    "mpi-sppy": l_shaped,
}

if __name__ == "__main__":
    SOLVERS[sys.argv[1]](sys.argv[2], float(sys.argv[3]), float(sys.argv[4]))
