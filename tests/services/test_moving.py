"""`workers: auto` can hand a problem to actors in mid-solve, with all that it has cached, as read-only arrays."""

import pickle

import pytest

from cutstream_services.examples import example_files
from cutstream_services.inputs import open_job
from cutstream_services.run import load
from tests.support.nonlinear import local_solver


@pytest.mark.parametrize("example", ["power-plants", "warehouses", "coffee-shelf", "parcel-hubs"])
def test_the_oracles_of_a_used_problem_write_to_none_of_its_arrays(example):
    job, files = open_job([example_files()[example]], {"settings.samples": 30, "settings.replications": None})
    problem, solver, buffers = load(job, files, pytest.fail), local_solver(), []
    best, decomposition = solver.solve(problem), problem.decompose()
    content = pickle.dumps(problem, 5, buffer_callback=buffers.append)
    shared = [bytes(bytearray(buffer.raw())) for buffer in buffers]
    oracle = pickle.loads(content, buffers=shared).oracle(range(decomposition.part_count))
    oracle.evaluate(0.9 * best.point + 0.1 * decomposition.model.upper.clip(max=1))
    value = decomposition.model.objective(best.point) + oracle.evaluate(best.point).values.sum()
    assert value == pytest.approx(best.objective)
    assert shared == [bytes(buffer.raw()) for buffer in buffers]
