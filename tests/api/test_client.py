import json

import pytest
from typer.testing import CliRunner

from cutstream import Client, ServerError
from cutstream.cli import build
from cutstream_core.errors import InputError
from tests.support.slow_jobs import ENDLESS
from tests.support.smps import write_smps


@pytest.fixture
def cutstream(server):
    """Runs a command against the server, and returns its standard output."""

    def run(*arguments):
        environment = {"CUTSTREAM_URL": server.url, "CUTSTREAM_TOKEN": server.token}
        return CliRunner().invoke(build(), list(map(str, arguments)), env=environment, catch_exceptions=False).stdout

    return run


def test_a_folder_a_list_and_a_job_file_travel_with_their_files(server, tmp_path):
    (tmp_path / "data").mkdir()
    paths = write_smps(tmp_path / "data")
    (tmp_path / "all.smps").write_text("\n".join(f"data/{path.name}" for path in paths))
    (tmp_path / "plan.yaml").write_text("problem:\n  smps: data\n")
    inline = {"problem": {"smps": list(map(str, paths))}}
    for source in tmp_path / "data", tmp_path / "all.smps", str(tmp_path / "plan.yaml"), inline:
        assert server.client.solve(source).objective == pytest.approx(-150)


def test_files_of_one_name_in_different_folders_stay_apart(server, shop, tmp_path):
    for path in shop:
        (tmp_path / path.suffix[1:]).mkdir()
        path.rename(tmp_path / path.suffix[1:] / "model")
    (tmp_path / "plan.yaml").write_text("problem:\n  smps: [cor/model, tim/model, sto/model]\n")
    assert server.client.solve(tmp_path / "plan.yaml").objective == pytest.approx(-150)


def test_bad_input_raises_the_error_that_a_local_solve_would(server, tmp_path):
    with pytest.raises(InputError) as caught:
        server.client.submit(write_smps(tmp_path, "INDEP DISCRETE\n RHS neeed 20 LATER 1"))
    assert (caught.value.file, caught.value.line) == ("shop.sto", 3)


def test_refusals_and_an_absent_server_raise_with_a_code(server, absent_head):
    clients = {"not_found": server.client, "unauthorized": Client(server.url, "x"), "unreachable": Client(absent_head)}
    for code, client in clients.items():
        with pytest.raises(ServerError) as caught:
            client.status("0123")
        assert caught.value.code == code


def test_a_wait_that_times_out_leaves_the_job_running(server, plants):
    job_id = server.client.submit(plants, ENDLESS).id
    with pytest.raises(TimeoutError):
        server.client.wait(job_id, timeout=0.1)
    assert not server.client.status(job_id).state.finished


def test_submit_with_watch_prints_the_result(cutstream, shop):
    assert json.loads(cutstream("submit", *shop, "--watch", "--json"))["objective"] == pytest.approx(-150)
    assert "sound" in cutstream("submit", *shop, "--validate-only")


def test_a_job_is_listed_stopped_continued_fetched_and_deleted_by_command(cutstream, server, plants, tmp_path):
    flags = "--samples=1500", "--groups=single", "--stabilisation=none", "--name=north\x1b[2J"
    job_id = cutstream("submit", *plants, *flags).strip()
    server.until(job_id, lambda job: job.progress.objective)
    assert "north\\x1b[2J" in cutstream("jobs", "--state=running")
    assert "running" in cutstream("status", job_id)
    assert "stopped" in cutstream("stop", job_id)
    assert "optimal" in cutstream("continue", job_id, "--gap=0.9", "--watch")
    cutstream("result", job_id, "--output", tmp_path / "out")
    assert len((tmp_path / "out" / "scenarios.csv").read_text().splitlines()) == 1501
    cutstream("delete", job_id)
    assert json.loads(cutstream("jobs", "--search", job_id, "--json")) == []
