"""A job must take the same path however its kernels run, so every way must give the same bits."""

import itertools
from collections import Counter, defaultdict

import pytest

from cutstream_core.compiled import loading
from cutstream_core.compiled.arguments import arrays_in
from cutstream_core.compiled.fallback import jitted
from cutstream_core.monitor import Monitor
from cutstream_services.examples import example_files
from cutstream_services.inputs import open_job
from cutstream_services.run import run_job

FUNCTION_CALLS = 60_000
"""How much of each kernel's work is repeated in plain Python."""


def compare(monkeypatch, example, samples, other_way, **changes):
    """Solve an example, make each call of a kernel in another way too, and return the kernels that were compared."""
    run, agreed, differed = loading.Loader.run, Counter(), Counter()

    def run_both(loader, arguments, words):
        saved = [(array, array.copy()) for array in arrays_in(arguments) if array.flags.writeable]
        try:
            other = other_way(loader, arguments), [array.tobytes() for array, _ in saved]
        except TimeoutError:
            return run(loader, arguments, words)
        for array, before in saved:
            array[...] = before
        answer = run(loader, arguments, words)
        is_same = other[0] in (None, answer) and other[1] == [array.tobytes() for array, _ in saved]
        (agreed if is_same else differed)[loader._functions[0].__name__] += 1
        return answer

    monkeypatch.setattr(loading.Loader, "run", run_both)
    settings = {"settings.workers": 0, "settings.replications": None, "settings.samples": samples}
    run_job(*open_job([example_files()[example]], settings | changes), Monitor())
    assert not differed
    return set(agreed)


def in_plain_python(most_calls=FUNCTION_CALLS):
    calls = defaultdict(itertools.count)

    def run(loader, arguments):
        return loading.interpret(loader._functions[0], arguments, lambda: next(calls[loader]) > most_calls)

    return run


def through_numba(*names):
    runners = {}

    def run(loader, arguments):
        if names and loader._functions[0].__name__ not in names:
            raise TimeoutError
        if loader not in runners:
            runners[loader] = jitted(loader._functions, loader._signature, loader._digest, arguments)
        return runners[loader](arguments, None)

    return run


@pytest.mark.parametrize(
    ("example", "samples", "kernels"),
    [
        ("power-plants", 30, {"solve_scenarios"}),
        ("warehouses", 4, {"_serve", "merge", "optimise"}),
        ("coffee-shelf", 50, {"earned", "exact_cuts", "add_up", "_round", "_best_move"}),
        ("parcel-hubs", 2, {"route", "find_thresholds", "fill_knapsacks", "_route_shares"}),
        ("ambulances", 50, {"first_hits", "add_missed", "add_pair_counts", "find_patterns", "_search"}),
    ],
)
def test_plain_python_agrees_with_machine_code(monkeypatch, example, samples, kernels):
    assert compare(monkeypatch, example, samples, in_plain_python()) >= kernels


@pytest.mark.parametrize(("example", "kernel"), [("warehouses", "merge"), ("parcel-hubs", "find_thresholds")])
@pytest.mark.slow
def test_numba_agrees_with_machine_code(monkeypatch, example, kernel):
    assert compare(monkeypatch, example, 2, through_numba(kernel)) == {kernel}
