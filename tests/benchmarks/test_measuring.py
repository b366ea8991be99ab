"""Commands are measured, cut off and compared as the manual says."""

import json
import sys

import psutil
import pytest

from benchmarks import trials
from benchmarks.__main__ import main
from benchmarks.cases import Case
from benchmarks.harness import CommandFailed, Run, measure
from benchmarks.peers import Peers
from benchmarks.results import Results
from benchmarks.suites import SUITES, Suite


def run(status="optimal", seconds=1.0, **fields):
    return Run({"status": status, **fields}, seconds, seconds, 100.0)


def python(code):
    return [sys.executable, "-S", "-c", code]


@pytest.mark.parametrize(
    ("sense", "peer", "agrees"),
    [
        ("minimize", run(objective=100.005), True),
        ("minimize", run(objective=101), False),
        ("minimize", run(objective=99), False),
        ("minimize", run("infeasible"), False),
        ("minimize", run("time_limit"), True),
        ("minimize", run("time_limit", objective=120, bound=80), True),
        ("minimize", run("time_limit", objective=99, bound=80), False),
        ("minimize", run("time_limit", bound=101), False),
        ("maximize", run("time_limit", objective=80, bound=120), True),
        ("maximize", run("time_limit", objective=101, bound=120), False),
        ("maximize", run("time_limit", bound=99), False),
    ],
)
def test_a_peer_contradicts_an_optimum_only_by_a_better_objective_or_a_bound_beyond_it(sense, peer, agrees):
    ours = run(objective=100, sense=sense)
    assert (ours.contradiction(peer, 1e-4) is None) == (peer.contradiction(ours, 1e-4) is None) == agrees


def test_replications_are_compared_by_their_statistical_bound_whichever_sample_wins():
    def replicated(objective, bound):
        return run(objective=objective, estimates={"statistical_bound": {"value": bound}})

    assert replicated(100, 95).contradiction(replicated(90, 95.001), 1e-4) is None
    assert "95.1" in replicated(100, 95).contradiction(replicated(100, 95.1), 1e-4)


def test_a_command_that_overruns_is_ended_with_its_children_and_all_their_memory_counts(tmp_path):
    code = f"""
import os, time
if not os.fork():
    open({str(tmp_path / "pid")!r}, "w").write(str(os.getpid()))
held = b"x" * 40_000_000
time.sleep(600)
"""
    cut_off = measure(python(code), limit=1.5, overrun=0)
    assert cut_off.status == "time_limit"
    assert cut_off.megabytes > 80
    pid = int((tmp_path / "pid").read_text())
    left = [process for process in psutil.process_iter() if process.pid == pid]
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in psutil.wait_procs(left, timeout=1)[1])


def test_a_result_is_found_after_a_banner_and_a_failure_names_no_folder():
    assert measure(python("""print('A {banner}\\n{"status": "optimal"}')"""), 60).proven
    with pytest.raises(CommandFailed) as failure:
        measure(python("raise OSError('no /some/where/case.cor')"), 60)
    assert failure.value.cause == "OSError: no case.cor"


def test_peers_get_a_multiple_of_our_time_and_then_the_best_peer_s_time(monkeypatch, tmp_path):
    limits = []

    def peer(_, name, limit):
        limits.append(limit)
        if name == "scip":
            raise CommandFailed("it crashed")
        return run(seconds=20.0) if name == "simplex" else run("time_limit", limit)

    monkeypatch.setattr(Peers, "run", peer)
    monkeypatch.setattr(trials, "cutstream", lambda *_, limit: run(seconds=5.0))
    case = Case("toy", lambda _: [], peers=("scip", "ipx", "simplex", "mpi-sppy"))
    runs = dict(trials.beside_peers(trials.Trial(case, [], tmp_path, limit=120, multiple=12)))
    assert limits == [60, 60, 60, 20]
    assert runs["scip"].result == {"status": "failed", "cause": "it crashed"}


def test_a_disagreement_fails_the_command_only_after_every_case_is_saved(monkeypatch, tmp_path):
    def solvers(trial):
        yield "cutstream", run(objective=1.0, decision={"x": 1})
        yield "highs", run(objective=2.0 if trial.case.name == "wrong" else 1.0)

    cases = [Case("wrong", lambda _: []), Case("broken", lambda _: 1 / 0), Case("right", lambda _: [])]
    monkeypatch.setitem(SUITES, "toys", Suite(solvers, cases, []))
    words = ["toys", "--results", str(path := tmp_path / "results.json")]
    with pytest.raises(SystemExit, match="wrong, cutstream and highs"):
        main(words)
    main([*words, "--cases", "right"])
    statuses = [(record.case, record.runs["cutstream"].status) for record in Results.read(path).records]
    assert statuses == [("wrong", "optimal"), ("broken", "failed"), ("right", "optimal")]


def test_results_of_another_version_are_refused(tmp_path):
    (path := tmp_path / "results.json").write_text(json.dumps({"version": 2}))
    with pytest.raises(SystemExit, match="version"):
        Results.read(path)
