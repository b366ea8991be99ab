"""Other free solvers on the same SMPS files. Each prints one JSON object: `python -m benchmarks.peers NAME ...`."""

import json
import sys
from pathlib import Path


def highs(solver: str, mps: str, gap: float, limit: float) -> tuple[bool, float]:
    """HiGHS on an extensive form that is already written, with both cores allowed."""
    import highspy

    model = highspy.Highs()
    for name, value in {"output_flag": False, "time_limit": limit, "mip_rel_gap": gap, "solver": solver}.items():
        model.setOptionValue(name, value)
    model.readModel(mps)
    model.run()
    return model.getModelStatus() == highspy.HighsModelStatus.kOptimal, model.getObjectiveValue()


def scip_benders(smps: str, gap: float, limit: float) -> tuple[bool, float]:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"reading/sto/usebenders": True, "limits/time": limit, "limits/gap": gap})
    model.readProblem(smps)
    model.optimize()
    return model.getStatus() in ("optimal", "gaplimit"), model.getPrimalbound()


def main() -> None:
    name, file, gap, limit = sys.argv[1], str(Path(sys.argv[2])), float(sys.argv[3]), float(sys.argv[4])
    proven, objective = scip_benders(file, gap, limit) if name == "scip" else highs(name, file, gap, limit)
    print(json.dumps({"status": "optimal" if proven else "time_limit", "objective": objective}))


if __name__ == "__main__":
    main()
