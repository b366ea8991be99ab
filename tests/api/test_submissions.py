import gzip
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.server import wait_for
from tests.support.smps import write_smps


def refused(response, status):
    assert response.status_code == status, response.text
    error = response.json()["error"]
    assert error.keys() == {"code", "message", "cause", "file", "line", "place"}
    return error


def job_count(server):
    return sum(server.http.get("/v1/jobs").json()["counts"].values())


def test_bad_input_is_refused_with_file_line_and_cause_and_leaves_nothing(idle_server, tmp_path):
    before = job_count(idle_server)
    error = refused(idle_server.upload(write_smps(tmp_path, "INDEP DISCRETE\n RHS neeed 20 LATER 1")), 422)
    assert (error["file"], error["line"]) == ("shop.sto", 3)
    assert "neeed" in error["cause"]
    assert job_count(idle_server) == before
    assert not list((idle_server.data / "incoming").iterdir())


def test_validation_alone_queues_nothing(idle_server, shop, tmp_path):
    (tmp_path / "notes.txt").write_text("spare")
    before, job = job_count(idle_server), json.dumps({"problem": {"smps": [f"data/{path.name}" for path in shop]}})
    response = idle_server.upload([*shop, tmp_path / "notes.txt"], job, validate_only=True)
    assert (response.status_code, job_count(idle_server)) == (200, before)
    assert response.json()["warnings"] == ["notes.txt was uploaded, but the job does not use it."]


def test_a_job_may_be_one_of_the_files_or_hold_only_settings(idle_server, shop, tmp_path):
    (tmp_path / "plan.yaml").write_text("problem:\n  smps: [shop.cor, shop.tim, shop.sto]\nsettings:\n  gap: 0.5\n")
    among = idle_server.upload([*shop, tmp_path / "plan.yaml"], validate_only=True).json()
    beside = idle_server.upload(shop, "settings: {gap: 0.5}", validate_only=True).json()
    assert among["settings"]["gap"] == beside["settings"]["gap"] == 0.5
    assert among["warnings"] == []


def test_overrides_and_the_name_reach_the_stored_job(idle_server, shop):
    job = idle_server.upload(shop, name="[draft] null", set=["gap=0.25", "settings.seed=3"]).json()
    stored = idle_server.http.get(f"/v1/jobs/{job['id']}/input").json()
    assert (stored["name"], stored["settings"]) == ("[draft] null", {"gap": 0.25, "seed": 3})
    assert refused(idle_server.upload(shop, set="gap=wide"), 422)["place"] == "settings.gap"
    assert refused(idle_server.upload(shop, priority="first"), 422)["place"] == "priority"


def test_one_idempotency_key_makes_one_job_even_in_a_race(idle_server, shop):
    key = {"Idempotency-Key": "monday"}
    with ThreadPoolExecutor(6) as clients:
        responses = list(clients.map(lambda _: idle_server.upload(shop, headers=key), range(6)))
    assert len({response.json()["id"] for response in responses}) == 1
    assert sum("idempotent-replayed" in response.headers for response in responses) == 5
    refused(idle_server.upload(shop, headers=key, set="gap=0.5"), 409)
    shop[0].write_text(shop[0].read_text().replace("cost 2", "cost 3"))
    refused(idle_server.upload(shop, headers=key), 409)


def test_a_full_queue_refuses_new_jobs_but_not_a_repeated_one(idle_server, shop):
    for number in range(4):
        assert idle_server.upload(shop, headers={"Idempotency-Key": f"full-{number}"}).status_code == 202
    response = idle_server.upload(shop)
    assert refused(response, 429)["code"] == "queue_full"
    assert response.headers["retry-after"]
    assert idle_server.upload(shop, headers={"Idempotency-Key": "full-0"}).status_code == 202


def test_the_list_pages_filters_and_tells_what_changed(idle_server, shop):
    def listed(**parameters):
        return idle_server.http.get("/v1/jobs", params={"search": "größe"} | parameters).json()

    ids = [idle_server.upload(shop, name=f"GRÖSSE {number}%").json()["id"] for number in range(3)]
    first = listed(limit=2)
    rest = listed(limit=2, cursor=first["next_cursor"])
    assert [job["id"] for job in first["jobs"] + rest["jobs"]] == ids[::-1]
    assert rest["next_cursor"] is None
    assert (
        listed(changed_since=first["revision"])["jobs"]
        == listed(kind="hub")["jobs"]
        == listed(search="_")["jobs"]
        == []
    )
    idle_server.client.stop(ids[1])
    for page in listed(changed_since=first["revision"]), listed(state=["stopped", "failed"]):
        assert [job["id"] for job in page["jobs"]] == [ids[1]]


def test_a_job_stopped_in_the_queue_has_an_empty_result_and_can_be_continued(idle_server, shop):
    job_id = idle_server.upload(shop).json()["id"]
    assert idle_server.client.stop(job_id).state == "stopped"
    result = idle_server.client.result(job_id)
    assert (result.status, result.objective, result.decision) == ("stopped", None, {})
    assert idle_server.client.resume(job_id, priority=7).priority == 7
    assert idle_server.client.cluster().queue[0].id == job_id


def test_a_server_without_its_ray_is_healthy_but_not_ready(idle_server, absent_head):
    assert idle_server.http.get("/healthz").status_code == 200
    refused(idle_server.http.get("/readyz"), 503)
    wait_for(lambda: absent_head in idle_server.client.cluster().message)


@pytest.mark.parametrize("form", ["{}", "../../../../{}", "file://{}"])
def test_a_job_can_name_only_its_own_uploads(idle_server, shop, form):
    job = {"problem": {"smps": [form.format(path) for path in shop]}}
    assert "no such file was uploaded" in refused(idle_server.http.post("/v1/jobs", json=job), 422)["cause"]


def test_a_list_of_smps_files_and_an_example_can_name_no_file_of_the_server(idle_server, shop, tmp_path):
    (tmp_path / "all.smps").write_text("\n".join(map(str, shop)))
    assert "no such file was uploaded" in refused(idle_server.upload([tmp_path / "all.smps"]), 422)["cause"]
    example = next(each for each in idle_server.http.get("/v1/examples").json() if each["kind"] == "facility")
    response = idle_server.http.post(f"/v1/examples/{example['id']}/jobs", params={"set": f"problem.sites={shop[0]}"})
    assert "no such file was uploaded" in refused(response, 422)["cause"]


def test_an_upload_is_stored_under_its_last_name_alone(idle_server, shop):
    parts = [("files", (f"../../{path.name}", path.read_bytes())) for path in shop]
    job = idle_server.http.post("/v1/jobs", files=parts).json()
    stored = {path.parent for path in idle_server.folder.rglob("shop.cor")}
    assert idle_server.data / "jobs" / job["id"] / "files" in stored
    assert {folder.name for folder in stored} == {"files"}


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ([("files", ("..", b"x"))], "is not a file name"),
        ([("files", ("a" * 300, b"x"))], "is not a file name"),
        ([("files", ("a/x.csv", b"x")), ("files", ("b/x.csv", b"y"))], "two uploaded files have this name"),
        ([("files", (None, b"shop.cor"))], "files=@NAME"),
        ([("job", (None, b"{}")), ("job", (None, b"{}"))], "is given twice"),
        ([("data", ("x.csv", b"x"))], "is not a field"),
        ([("files", ("a.cor", b"x")), ("files", ("a.tim", b"y"))], "got 2 files"),
    ],
)
def test_a_faulty_form_is_refused_with_its_cause(idle_server, parts, cause):
    assert cause in refused(idle_server.http.post("/v1/jobs", files=parts), 422)["cause"]


def test_a_form_that_was_cut_short_is_not_solved(idle_server, shop):
    whole = idle_server.http.build_request(
        "POST", "/v1/jobs", files=[("files", (p.name, p.read_bytes())) for p in shop]
    )
    headers = {"Content-Type": whole.headers["content-type"]}
    response = idle_server.http.post("/v1/jobs", content=whole.read()[:-45], headers=headers)
    assert "ends before" in refused(response, 422)["cause"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ('{"problem": ' + "[" * 5000 + "]" * 5000 + "}", "nested more than"),
        ("a0: &a0 x\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12)), "aliases repeat"),
        ("problem: !!python/name:builtins.len", "is not allowed"),
        ('{"problem": {"kind": "\\ud800"}}', "kind"),
    ],
    ids=["empty", "nesting", "aliases", "code", "surrogate"],
)
def test_a_faulty_job_text_is_refused_with_its_cause(idle_server, text, cause):
    assert cause in refused(idle_server.http.post("/v1/jobs", content=text), 422)["cause"]


def test_an_upload_past_the_limit_is_refused_whether_or_not_it_states_its_size(idle_server):
    content = b" " * (2 * 2**20 + 1)
    refused(idle_server.http.post("/v1/jobs", content=content), 413)
    refused(idle_server.http.post("/v1/jobs", content=iter([content])), 413)
    refused(idle_server.http.post("/v1/jobs", files=[("files", (f"{n}.csv", b"x")) for n in range(101)]), 413)


def test_a_file_that_unpacks_past_the_limit_is_refused(idle_server, shop):
    shop[0].write_bytes(gzip.compress(shop[0].read_bytes() + b"\n" * 41 * 2**20))
    error = refused(idle_server.upload(shop), 422)
    assert (error["file"], "which is the limit" in error["cause"]) == ("shop.cor", True)


def test_a_model_past_the_limit_is_refused_and_the_next_job_is_read(idle_server, shop, tmp_path):
    assert refused(idle_server.upload(shop, set="samples=1001"), 422)["place"] == "settings.samples"
    core = shop[0].read_text()
    columns = "".join(f" c{number} need 1\n" for number in range(700_000))
    shop[0].write_bytes(gzip.compress(core.replace("RHS\n", f"{columns}RHS\n").encode(), 6))
    assert "the model is too large" in refused(idle_server.upload(shop), 422)["cause"]
    shop[0].write_text(core)
    assert idle_server.upload(shop).status_code == 202


def test_unknown_routes_and_bodies_give_errors_of_the_same_shape(idle_server, shop):
    address = idle_server.upload(shop).headers["location"]
    refused(idle_server.http.get("/v1/nothing"), 404)
    refused(idle_server.http.put("/v1/jobs"), 405)
    refused(idle_server.http.post("/v1/examples/nothing/jobs"), 404)
    assert refused(idle_server.http.post(f"{address}/continue", json={"seed": 1}), 422)["place"] == "seed"
    refused(idle_server.http.post(f"{address}/continue", json={"gap": " " * 70_000}), 413)
