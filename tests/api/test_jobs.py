import io
import json
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families
from pyarrow import parquet

from cutstream_problems.jobs.kinds import KINDS
from cutstream_services.examples import example_files
from tests.support.slow_jobs import ENDLESS, SLOW, assert_slow_optimum
from tests.support.smps import CORE, write_smps


@pytest.fixture
def solved(server, shop):
    """The address of a finished job."""
    job_id = server.upload(shop).json()["id"]
    server.client.wait(job_id)
    return f"/v1/jobs/{job_id}"


def test_three_smps_files_alone_are_a_job(server, shop):
    response = server.upload(shop)
    assert (response.status_code, response.json()["state"]) == (202, "queued")
    job = server.http.get(response.headers["location"], params={"wait": 60}).json()
    result = server.http.get(f"{response.headers['location']}/result").json()
    assert (job["state"], job["name"], job["progress"]["objective"]) == ("succeeded", "shop", pytest.approx(-150))
    assert (result["status"], result["decision"]) == ("optimal", {"buy": pytest.approx(50)})


def test_an_infeasible_job_succeeds_with_that_status(server, tmp_path):
    paths = write_smps(tmp_path, core=CORE.replace("budget 100", "budget -1"))
    job_id = server.upload(paths).json()["id"]
    assert server.client.wait(job_id).status == "infeasible"
    assert server.client.status(job_id).state == "succeeded"
    assert server.http.get(f"/v1/jobs/{job_id}/tables/decision", params={"sort": "value"}).json()["rows"] == []


def test_every_kind_has_an_example_in_the_schema_that_the_server_accepts(server):
    body = server.http.get("/openapi.json").json()["paths"]["/v1/jobs"]["post"]["requestBody"]
    examples = body["content"]["application/json"]["examples"]
    assert list(examples) == list(KINDS)
    for kind in KINDS.keys() - {"two-stage"}:
        response = server.http.post("/v1/jobs", json=examples[kind]["value"], params={"validate_only": True})
        assert (response.status_code, response.json().get("kind")) == (200, kind), response.text


def test_every_bundled_example_is_listed_and_accepted(server):
    listed = server.http.get("/v1/examples").json()
    assert [example["id"] for example in listed] == list(example_files())
    for example in listed:
        response = server.http.post(f"/v1/examples/{example['id']}/jobs", params={"validate_only": True})
        assert (response.status_code, response.json().get("kind")) == (200, example["kind"]), response.text


def test_an_example_is_submitted_with_one_request(server):
    example = next(each for each in server.http.get("/v1/examples").json() if each["kind"] == "facility")
    job = server.http.post(f"/v1/examples/{example['id']}/jobs", params={"set": "gap=0.01"}).json()
    assert (job["name"], job["settings"]["gap"]) == (example["name"], 0.01)
    assert server.client.wait(job["id"]).status == "optimal"


def test_many_clients_at_once_each_get_their_own_answer(server, tmp_path):
    def solve(most):
        (folder := tmp_path / str(most)).mkdir()
        paths = write_smps(folder, core=CORE.replace("sell 50", f"sell {most}"))
        return server.client.wait(server.upload(paths).json()["id"]).objective

    with ThreadPoolExecutor(10) as clients:
        assert list(clients.map(solve, range(40, 70))) == pytest.approx([-3 * most for most in range(40, 70)])


def test_jobs_run_side_by_side_and_the_rest_start_by_priority(server, plants, shop):
    client = server.client
    first, second = (client.submit(plants, ENDLESS).id for _ in range(2))
    server.until(second, lambda job: job.state == "running")
    low, high = client.submit(shop, priority=-1).id, client.submit(shop, priority=5, cpus=2).id
    cluster = client.cluster()
    assert [(job.id, job.cpus) for job in cluster.running] == [(first, 1), (second, 1)]
    assert {job.node for job in cluster.running} == {node.id for node in cluster.nodes}
    assert [job.id for job in cluster.queue] == [high, low]
    for running in (first, second):
        client.stop(running)
        client.wait(running)
    client.wait(low)
    assert client.status(high).granted_cpus == 2
    assert client.status(second).finished_at < client.status(high).started_at < client.status(low).started_at


def test_a_stopped_job_keeps_its_best_decision_and_continues_from_its_cuts(server, plants):
    client = server.client
    job_id = client.submit(plants, SLOW).id
    server.until(job_id, lambda job: job.progress.statistics.rounds > 5)
    assert server.http.get(f"/v1/jobs/{job_id}/result").status_code == 409
    assert server.http.delete(f"/v1/jobs/{job_id}").status_code == 409
    early = client.best(job_id)
    client.stop(job_id)
    stopped = client.wait(job_id)
    assert (stopped.status, client.status(job_id).state) == ("stopped", "stopped")
    assert stopped.bound < stopped.objective <= early.objective
    assert stopped.decision.keys() == early.decision.keys() != set()

    client.resume(job_id)
    assert_slow_optimum(client.wait(job_id))
    job, events = client.status(job_id), list(client.follow(job_id))
    assert (job.attempts, job.resumptions, job.continuations, job.retries) == (2, 1, 1, 0)
    assert all(event.progress.bound >= stopped.bound for event in events if event.progress and event.attempt == 2)
    assert [event.seconds for event in events] == sorted(event.seconds for event in events)
    assert server.http.post(f"/v1/jobs/{job_id}/continue").status_code == 409


def test_a_timed_out_job_continues_under_a_new_limit(server, plants):
    job_id = server.client.submit(plants, SLOW | {"settings.time_limit": 0.3}).id
    assert server.client.wait(job_id).status == "time_limit"
    assert server.client.resume(job_id, time_limit=None, gap=0.05).settings.time_limit is None
    result = server.client.wait(job_id)
    assert result.status == "optimal"
    assert 1e-6 < result.gap <= 0.05


def test_events_are_the_same_in_pages_and_in_a_stream(server, plants):
    address = f"/v1/jobs/{server.client.submit(plants, SLOW | {'settings.gap': 0.05}).id}/events"
    stream = server.http.get(address, headers={"Accept": "text/event-stream"}).text
    *streamed, end = [json.loads(line[6:]) for line in stream.splitlines() if line.startswith("data: ")]
    paged, page = [], {"next_cursor": 0, "more": True}
    while page["more"]:
        page = server.http.get(address, params={"cursor": page["next_cursor"], "limit": 3}).json()
        paged += page["events"]
    assert paged == streamed
    assert end == {"state": "succeeded"}
    assert [event["cursor"] for event in paged] == list(range(1, len(paged) + 1))
    assert [event["state"] for event in paged if event["state"]] == ["queued", "running", "succeeded"]
    gaps = [event["progress"]["gap"] for event in paged if event["progress"] and event["progress"]["gap"]]
    assert gaps[0] > 0.05 >= gaps[-1]
    resumed = server.http.get(address, headers={"Accept": "text/event-stream", "Last-Event-ID": str(len(paged) - 1)})
    assert resumed.text.count("id: ") == 1


def test_a_table_is_the_same_as_json_csv_and_parquet(server, solved):
    address, order = f"{solved}/tables/scenarios", {"sort": "probability", "descending": True}
    first = server.http.get(address, params=order | {"limit": 1}).json()
    second = server.http.get(address, params=order | {"offset": first["next_offset"]}).json()
    stored = parquet.read_table(io.BytesIO(server.http.get(address, params=order | {"format": "parquet"}).content))
    lines = server.http.get(address, params=order | {"format": "csv"}).text.splitlines()
    column = first["columns"].index("probability")
    assert first["rows"] + second["rows"] == [list(row.values()) for row in stored.to_pylist()]
    assert [line.split(",")[column] for line in lines] == ['"probability"', "0.75", "0.25"]
    assert second["next_offset"] is None
    assert server.http.get(address, params={"sort": "probabilty"}).json()["error"]["cause"].endswith("'probability'?")
    assert server.http.get(f"{solved}/tables/other").status_code == 404


def test_a_name_in_csv_cannot_become_a_formula(server, tmp_path):
    paths = write_smps(tmp_path)
    for path in paths:
        path.write_text(path.read_text().replace("buy", "=buy"))
    job_id = server.upload(paths).json()["id"]
    server.client.wait(job_id)
    assert '"\'=buy"' in server.http.get(f"/v1/jobs/{job_id}/tables/decision?format=csv").text


def test_a_deleted_job_leaves_nothing_but_a_note_for_pollers(server, solved):
    job_id, revision = solved.rpartition("/")[2], server.http.get("/v1/jobs").json()["revision"]
    assert server.http.delete(solved).status_code == 204
    changes = server.http.get("/v1/jobs", params={"changed_since": revision}).json()
    assert (changes["jobs"], changes["removed"]) == ([], [job_id])
    assert server.http.get(solved).status_code == 404
    assert not (server.data / "jobs" / job_id).exists()


def test_metrics_count_jobs_and_requests_by_route(server, solved):
    families = text_string_to_metric_families(server.http.get("/metrics").text)
    samples = {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}
    assert samples["cutstream_jobs_finished_total", "succeeded"] >= samples["cutstream_jobs", "succeeded"] >= 1
    assert samples["cutstream_http_requests_total", "GET", "/v1/jobs/{id}/result", "200"] >= 1
    assert samples["cutstream_cpus",] == 2


def test_the_log_is_json_that_follows_a_job_and_holds_no_token(server, solved):
    log = server.log.read_text()
    entries = [json.loads(line) for line in log.splitlines() if solved.rpartition("/")[2] in line]
    assert {"queued", "running"} <= {entry.get("state") for entry in entries}
    assert server.token not in log


def test_no_page_loads_from_a_cdn(server):
    assert [httpx.get(server.url + path, trust_env=False).status_code for path in ("/docs", "/redoc")] == [404, 404]
