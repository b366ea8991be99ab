import _thread
import json
import re
import subprocess
import sys
import time

import pandas as pd
import pyarrow as pa
import pytest

import cutstream
from cutstream_problems.jobs.kinds import KINDS, spec_class
from cutstream_services.examples import examples
from cutstream_workers.ray_node import private_environment
from tests.support import commands
from tests.support.commands import EXAMPLES
from tests.support.toys import Shortfall

BAKERY = EXAMPLES / "bakery-orders"


def test_every_public_name_exists_and_every_kind_has_a_typed_problem_and_an_example():
    public = [getattr(cutstream, name) for name in cutstream.__all__]
    assert all(spec_class(kind) in public for kind in KINDS)
    assert {example.kind for example in examples()} == set(KINDS)


def test_the_command_line_imports_nothing_heavy_before_a_command_runs():
    code = "import sys, cutstream.cli as cli; cli.build(); print({'numpy', 'pydantic', 'httpx'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_files_dictionaries_and_typed_problems_with_frames_or_arrays_agree():
    frame, seen = pd.read_csv(BAKERY / "days.csv"), []
    expected = cutstream.solve(BAKERY, cutstream.Settings(workers=0), on_progress=seen.append)
    fields = {"model": BAKERY / "bakery.lp", "first_stage": "bake_*"}
    arrays = {name: frame[name].to_numpy() for name in ("bread", "buns", "cakes")}
    jobs = [cutstream.TwoStageSpec(**fields, scenarios=table) for table in (frame, pa.table(frame), arrays)]
    for job in [*jobs, {"kind": "two-stage", **fields, "scenarios": BAKERY / "days.csv"}, str(BAKERY / "job.yaml")]:
        assert cutstream.solve(job, workers=0).objective == pytest.approx(expected.objective)
    assert (seen[-1].phase, seen[-1].objective) == ("finished", expected.objective)
    assert expected.table("scenarios").num_rows == len(frame)


def test_a_mistyped_setting_is_named():
    with pytest.raises(cutstream.InputError, match="Did you mean 'time_limit'"):
        cutstream.solve(BAKERY, time_limt=3)


def test_a_keyboard_interrupt_returns_the_best_decision():
    interrupted = []

    def interrupt(progress):
        if progress.objective is not None and not interrupted:
            interrupted.append(_thread.interrupt_main())
            time.sleep(1)

    result = cutstream.solve(BAKERY, workers=0, on_progress=interrupt)
    assert (result.status, len(result.decision)) == ("stopped", 3)


def test_names_stay_text_in_a_notebook_and_on_a_terminal():
    result = cutstream.solve(Shortfall.random(0), workers=0).model_copy(update={"decision": {"<b>\x1b[2J": 1.0}})
    assert "&lt;b&gt;" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    assert "\x1b" not in str(result)


def test_a_custom_oracle_runs_on_the_caller_s_own_ray_and_leaves_it_running(tmp_path):
    code = f"""
import ray, runpy
ray.init(num_cpus=2, include_dashboard=False)
session = ray.get_runtime_context().gcs_address
spares = runpy.run_path({str(EXAMPLES / "custom-oracle" / "spares.py")!r}, run_name="__main__")
assert ray.is_initialized() and ray.get_runtime_context().gcs_address == session
print(spares["cutstream"].solve(spares["Spares"](), workers=0))
"""
    environment = private_environment(tmp_path)
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, env=environment, timeout=500)
    on_actors, here = (
        float(text.replace(",", "")) for text in re.findall(r"^Objective\s+(\S+)", printed, re.MULTILINE)
    )
    assert on_actors == pytest.approx(here, rel=1e-4)
    assert "on 2 Ray actors" in printed


def test_an_example_is_copied_once_and_checked_without_a_solve(tmp_path):
    assert "bakery-orders" in commands.cutstream("examples").stdout
    codes = [commands.cutstream("examples", "bakery-orders", cwd=tmp_path).returncode for _ in range(2)]
    assert codes == [0, 2]
    model = tmp_path / "bakery-orders" / "bakery.lp"
    model.write_text(model.read_text().replace("0.8 bake_buns", "8e-9 bake_buns"))
    found = json.loads(commands.cutstream("check", model.parent, "--json").stdout)
    assert (found["sizes"]["scenarios"], found["sizes"]["decisions"]) == (120, 3)
    assert found["ranges"]["coefficients"][0] == 8e-9
    assert "bake_buns" in found["range_ends"]["coefficients"][0]
