import csv
import json
import os
import pty
import signal
import subprocess
from contextlib import suppress

import psutil
import pytest

from cutstream_core.lp.highs import Highs
from cutstream_problems.io.formats.mps import read_model
from tests.support.commands import COMMAND, EXAMPLES, cutstream
from tests.support.server import alive, wait_for

POWER = EXAMPLES / "power-plants"
SMPS = [POWER / f"power.{suffix}" for suffix in ("sto", "cor", "tim")]
SAMPLE = ["--samples", 40, "--seed", 3]


@pytest.fixture(scope="module")
def sampled():
    return json.loads(cutstream("solve", POWER / "job.yaml", *SAMPLE, "--json").stdout)


def test_three_files_in_any_order_give_the_job_s_result_with_plain_progress_and_names(sampled, tmp_path):
    done = cutstream("solve", *SMPS, *SAMPLE, "--output", tmp_path)
    assert done.returncode == 0
    assert "optimal" in done.stdout
    assert "WIND" in done.stdout
    assert "objective" in done.stderr
    assert "\x1b" not in done.stderr + done.stdout
    assert json.loads((tmp_path / "result.json").read_text())["objective"] == pytest.approx(sampled["objective"])
    with (tmp_path / "scenarios.csv").open() as file:
        mean = sum(float(row["probability"]) * float(row["objective"]) for row in csv.DictReader(file))
    assert mean == pytest.approx(sampled["objective"])


def test_the_exported_extensive_form_has_the_same_optimum(sampled, tmp_path):
    assert cutstream("export", POWER, *SAMPLE, "-o", tmp_path / "whole.mps").returncode == 0
    model = read_model(tmp_path / "whole.mps", pytest.fail).model
    highs = Highs(model)
    highs.solve()
    assert highs.objective == pytest.approx(sampled["objective"], rel=1e-6)
    assert model.column_names[-1] == "PERMITS@40"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([POWER / "job.yml"], "Did you mean 'job.yaml'"),
        ([POWER, "--workers", "many"], "workers"),
        ([POWER, "--set", "gaps=1"], "Did you mean 'gap'"),
        (SMPS[:2], "three SMPS files"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(arguments, message):
    done = cutstream("solve", *arguments, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_a_terminal_gets_a_live_line():
    ours, theirs = pty.openpty()
    command = [*COMMAND, "solve", str(POWER), "--samples", "40"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env={**os.environ, "TERM": "xterm"}):
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert b"bound" in shown
    assert b"\x1b[2K" in shown


def test_ctrl_c_returns_the_best_decision_and_leaves_no_process_behind():
    slow = ["--samples", "100000", "--groups", "single", "--stabilisation", "none", "--gap", "0", "--workers", "2"]
    command = [*COMMAND, "solve", str(POWER), *slow, "--json"]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, process_group=0) as process:
        next(line for line in process.stderr if "cutting planes" in line)
        children = process.children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)
        result = json.loads(process.stdout.read())
    assert (process.returncode, result["status"], result["statistics"]["actors"]) == (0, "stopped", 2)
    assert result["decision"]["WIND"] > 0
    assert len(children) > 3
    wait_for(lambda: not alive(children), 30)


def test_a_terminal_that_lacks_a_name_s_letters_still_gets_the_whole_result(tmp_path):
    name = "Zoë 梨 🔧"
    sites, customers = [{"name": name, "fixed_cost": 1, "x": 0, "y": 0}], [{"name": "a", "demand": 1, "x": 3, "y": 4}]
    job = tmp_path / "job.json"
    job.write_text(json.dumps({"problem": {"kind": "facility", "sites": sites, "customers": customers}}))
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    as_json = cutstream("solve", job, "--json", env=ascii_only)
    assert json.loads(as_json.stdout)["decision"] == {name: 1}
    as_text = cutstream("solve", job, "--output", tmp_path / "out", env=ascii_only)
    assert (as_text.returncode, "Zo\\u00eb" in as_text.stdout) == (0, True)
