import signal
import subprocess
import sys

from cutstream_core.result import Result
from tests.support.commands import COMMAND
from tests.support.slow_jobs import SAMPLES, assert_slow_optimum, write_plants

TALKATIVE = [sys.executable, "-c", "from cutstream import cli, terminal; terminal.PIPE_INTERVAL = 0; cli.main()"]
"""Prints all progress, since the job may end before a second line is due."""


def test_an_interrupted_solve_resumes_from_its_checkpoint_folder(tmp_path):
    flags = [f"--samples={SAMPLES}", "--groups=single", "--stabilisation=none", "--workers=0", "--json"]
    words = ["solve", *write_plants(tmp_path), *flags, f"--checkpoint={tmp_path / 'saved'}"]
    with subprocess.Popen([*TALKATIVE, *words], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as first:
        next(line for line in first.stderr if "cutting planes" in line and "%" in line)
        first.send_signal(signal.SIGINT)
        stopped = Result.model_validate_json(first.communicate()[0])
    second = subprocess.run([*COMMAND, *words], capture_output=True, text=True, check=True)
    assert stopped.status == "stopped"
    assert "Resuming from a checkpoint" in second.stderr
    resumed = Result.model_validate_json(second.stdout)
    assert_slow_optimum(resumed)
    assert stopped.bound - 1e-6 <= resumed.bound <= resumed.objective <= stopped.objective + 1e-6
