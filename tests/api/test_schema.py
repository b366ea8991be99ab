import subprocess
import sys
from pathlib import Path


def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_schema(server, shop, tmp_path):
    """The job's id is fixed, so that requests reach past the 404, and the job is not deleted, so that they go on to."""
    job_id = server.client.submit(shop).id
    server.client.wait(job_id)
    (tmp_path / "schemathesis.toml").write_text(f'[parameters]\n"path.id" = "{job_id}"\n"path.name" = "decision"\n')
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/openapi.json"]
    command += ["--checks=not_a_server_error,status_code_conformance,response_schema_conformance"]
    command += ["--phases=examples,fuzzing", "--max-examples=10", "--seed=1", "--exclude-method=DELETE"]
    command += [
        f"--header=Authorization: Bearer {server.token}",
        "--suppress-health-check=all",
        "--request-timeout=120",
    ]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
