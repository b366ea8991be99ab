import signal
import subprocess

from cutstream_core.result import Result
from tests.support.commands import COMMAND
from tests.support.slow_jobs import SAMPLES, assert_slow_optimum, write_plants


def test_an_interrupted_solve_resumes_from_its_checkpoint_folder(tmp_path):
    flags = [f"--samples={SAMPLES}", "--groups=single", "--stabilisation=none", "--workers=0", "--json"]
    command = [*COMMAND, "solve", *write_plants(tmp_path), *flags, f"--checkpoint={tmp_path / 'saved'}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as first:
        next(line for line in first.stderr if "cutting planes" in line)
        first.send_signal(signal.SIGINT)
        stopped = Result.model_validate_json(first.communicate()[0])
    second = subprocess.run(command, capture_output=True, text=True, check=True)
    assert stopped.status == "stopped"
    assert "Resuming from a checkpoint" in second.stderr
    assert_slow_optimum(Result.model_validate_json(second.stdout))
