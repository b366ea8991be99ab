import signal
import subprocess

from cutstream_core.result import Result
from tests.support.commands import COMMAND
from tests.support.slow_jobs import write_plants


def test_an_interrupted_solve_resumes_from_its_checkpoint_folder(tmp_path):
    flags = ["--samples=40000", "--groups=single", "--stabilisation=none", "--workers=0", "--json"]
    command = [*COMMAND, "solve", *write_plants(tmp_path), *flags, f"--checkpoint={tmp_path / 'saved'}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as first:
        next(line for line in first.stderr if "cutting planes" in line and "%" in line)
        first.send_signal(signal.SIGINT)
        stopped = Result.model_validate_json(first.communicate()[0])
    second = subprocess.run([*command, "--gap=1"], capture_output=True, text=True, check=True)
    assert stopped.status == "stopped"
    assert "Resuming from a checkpoint" in second.stderr
    resumed = Result.model_validate_json(second.stdout)
    assert resumed.status == "optimal"
    assert stopped.bound - 1e-6 <= resumed.bound <= resumed.objective <= stopped.objective + 1e-6
