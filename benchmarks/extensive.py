"""Writes a job's extensive form as arrays, which HiGHS takes without parsing: `... extensive OUT.npz JOB|FILES...`."""

import json
import sys
from pathlib import Path

import numpy as np

from cutstream_core.protocols import Extensive, Problem
from cutstream_services.inputs import open_job
from cutstream_services.run import load


def main() -> None:
    output, *inputs = map(Path, sys.argv[1:])
    problem = load(*open_job(inputs, {}), lambda _: None)
    if not (isinstance(problem, Problem) and isinstance(problem, Extensive)):
        raise SystemExit("the job has no extensive form")
    model = problem.extensive_form()
    matrix = model.matrix.tocsc()
    matrix.sum_duplicates()
    fields = ("cost", "offset", "lower", "upper", "row_lower", "row_upper", "integer")
    arrays = {name: getattr(model, name) for name in fields}
    np.savez(output, sign=problem.sense.sign, starts=matrix.indptr, rows=matrix.indices, values=matrix.data, **arrays)
    print(json.dumps({"status": "written"}))


if __name__ == "__main__":
    main()
