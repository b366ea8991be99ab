"""The dashboard in a real browser, on a real server. Each test is another user, and so starts without jobs."""

import csv
import re
import sqlite3
from contextlib import closing
from itertools import count

import pytest
from playwright.sync_api import expect

from cutstream_core.events import Progress
from cutstream_core.settings import Settings
from cutstream_services.records import Fault, JobEvent, JobRecord
from tests.support.server import Api, Server, wait_for
from tests.support.smps import CORE, INDEP, write_smps

BOUNDS = "Objective and bound over time"
USERS = count()


def token_of(number):
    return f"the-token-of-user-{number}"


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboard")
    (folder / "tokens").write_text("".join(f"user{number} {token_of(number)}\n" for number in range(100)))
    with Server(folder, "--cpus=1", f"--token-file={folder / 'tokens'}") as server:
        wait_for(server.is_ready)
        yield server


@pytest.fixture
def user(server, tab):
    """Sign in by keyboard, and return the same user's way to the routes."""
    token = token_of(next(USERS))
    tab.open(server.url)
    expect(tab.page.get_by_label("Token")).to_be_focused()
    tab.page.keyboard.insert_text(token)
    tab.page.keyboard.press("Enter")
    expect(tab.page.get_by_text("No jobs yet")).to_be_visible()
    api = Api(server.url, token)
    yield api
    api.stop_all()


def solved(user, paths, **parameters):
    job_id = user.upload(paths, **parameters).json()["id"]
    wait_for(lambda: user.client.status(job_id).status)
    return job_id


def visit(tab, address):
    tab.open(tab.home, f"/#/{address}")


def choose_files(tab, paths):
    tab.page.locator("input[type=file]").set_input_files(paths)


def downloaded(tab, button, path):
    with tab.page.expect_download() as download:
        tab.button(button).click()
    download.value.save_as(path)
    return path


def test_uploaded_files_converge_live_and_can_be_stopped_continued_and_deleted(tab, user, plants):
    page = tab.page
    page.get_by_role("link", name="Submit a job").click()
    page.get_by_text("More settings").click()
    for name, value in {"Samples": "40000", "Groups": "single", "Workers": "0"}.items():
        page.get_by_label(name, exact=True).fill(value)
    page.get_by_label("Stabilisation").select_option("none")
    choose_files(tab, plants)
    tab.button("Solve").click()

    drawn = len(tab.traces(BOUNDS)[0]["x"])
    wait_for(lambda: len(tab.traces(BOUNDS)[0]["x"]) > drawn + 1)
    assert tab.traces("Gap over time")[0]["y"][-1] > 0
    expect(tab.region("Workers")).to_contain_text("shards")
    job = next(user.client.jobs())
    assert (job.settings.samples, job.settings.stabilisation) == (40_000, "none")

    page.get_by_role("link", name="Cluster").click()
    expect(tab.figure("CPUs in use")).to_have_text("1 of 1")
    tab.region("Running jobs").get_by_role("link", name="plants").click()
    tab.button("Stop").click()
    expect(tab.region("Answer")).to_contain_text("was stopped with this as its best decision")
    expect(tab.column("Decision", 1).first).to_contain_text("size")

    page.get_by_role("link", name="Jobs").click()
    expect(tab.column("Jobs", 3)).to_have_text(["Stopped"])
    tab.button("Continue").click()
    page.get_by_label("Time limit (s)").fill("0.5")
    page.keyboard.press("Enter")
    expect(tab.column("Jobs", 3)).to_have_text(["Time limit"])
    tab.button("Delete").click()
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(page.get_by_text("No jobs yet")).to_be_visible()


def test_an_example_takes_one_click_and_its_tables_sort_beyond_their_preview(tab, user):
    tab.page.get_by_role("button", name="Power plants").click()
    expect(tab.region("Answer")).to_contain_text("evaluated on every scenario")
    expect(tab.region("Answer")).to_contain_text("cuts alone close the gap")
    job_id = tab.page.url.rpartition("/")[2]
    result = user.http.get(f"/v1/jobs/{job_id}/result").json()
    assert float(tab.figure("Objective").inner_text().replace(",", "")) == pytest.approx(result["objective"], rel=1e-7)
    assert sum(tab.traces("Distribution of objective over scenarios")[0]["y"]) == pytest.approx(1)

    tab.button("Value").click()
    chosen = sorted(filter(result["decision"].get, result["decision"]), key=result["decision"].get, reverse=True)
    expect(tab.column("Decision", 1)).to_have_text(chosen)

    tab.button("Outcome by scenario").click()
    tab.page.reload()
    tab.button("Scenario").click()
    last = next(table["row_count"] for table in result["tables"] if table["name"] == "scenarios")
    assert last > 1000
    expect(tab.column("Outcome by scenario", 1).first).to_have_text(f"{last:,}")
    tab.button("Next").click()
    expect(tab.column("Outcome by scenario", 1).first).to_have_text(f"{last - 15:,}")


def test_bad_input_shows_its_file_and_line_before_anything_is_queued(tab, user, tmp_path):
    tab.expected.append("status of 422")
    visit(tab, "submit")
    choose_files(tab, write_smps(tmp_path, INDEP.replace("need 30", "neeed 30")))
    alert = tab.page.get_by_role("alert")
    expect(alert).to_contain_text("shop.sto, line 4")
    expect(alert.locator("mark")).to_contain_text("RHS neeed 30")

    choose_files(tab, write_smps(tmp_path))
    expect(tab.page.get_by_text("Ready to solve")).to_be_visible()
    tab.page.get_by_label("Gap", exact=True).fill("7")
    tab.button("Solve").click()
    expect(alert).to_contain_text("settings.gap")
    expect(tab.page.get_by_label("Gap", exact=True)).to_have_attribute("aria-invalid", "true")
    assert list(user.client.jobs()) == []


def test_the_form_takes_dropped_files_and_offers_every_setting(tab, user, shop):
    visit(tab, "submit")
    drop = """(zone, files) => {
        const dataTransfer = new DataTransfer();
        for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
        zone.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    tab.page.locator(".drop").evaluate(drop, [[path.name, path.read_text()] for path in shop])
    expect(tab.page.get_by_text("Ready to solve")).to_be_visible()
    controls = "all => all.map(one => [one.name, [...one.options ?? []].map(option => option.value).slice(1)])"
    offered = dict(tab.page.locator("form [name]").evaluate_all(controls))
    fields = Settings.model_json_schema()["properties"]
    wanted = {name: field.get("enum", []) for name, field in fields.items() if name != "start"}
    wanted["deterministic"] = ["false", "true"]
    assert {name: offered.get(name) for name in wanted} == wanted


def test_names_stay_text_in_pages_and_downloads(tab, user, tmp_path, markup):
    column = markup.replace(" ", "/")
    paths = write_smps(tmp_path)
    for path in paths:
        path.write_text(path.read_text().replace(" buy ", f" {column} "))
    job_id = solved(user, paths, name=markup)
    tab.page.get_by_role("link", name=markup).click()
    expect(tab.page.get_by_role("heading", level=1)).to_have_text(markup)
    expect(tab.column("Decision", 1)).to_have_text([column])
    assert tab.page.locator("main b, main img").count() == 0

    with downloaded(tab, "CSV", tmp_path / "decision.csv").open() as file:
        assert list(csv.reader(file))[1] == [f"'{column}", "50"]
    assert Api(tab.home, token_of(99)).http.get(f"/v1/jobs/{job_id}/report").status_code == 404
    report = downloaded(tab, "Report", tmp_path / "report.html")
    tab.requests.clear()
    tab.open(report.as_uri())
    expect(tab.column("Decision", 1)).to_have_text([column])
    assert tab.traces(BOUNDS)[0]["y"][-1] == pytest.approx(-150)


def test_two_jobs_compare_side_by_side_and_every_page_fits_a_phone(tab, user, tmp_path):
    first = solved(user, write_smps(tmp_path), name="today")
    solved(user, write_smps(tmp_path, core=CORE.replace("sell 50", "sell 70")), name="larger" * 30)
    tab.page.set_viewport_size({"width": 360, "height": 700})
    tab.page.get_by_label("Compare today").check()
    tab.page.get_by_label("Compare larger").check()
    assert not tab.overflows()
    tab.button("Compare").click()
    expect(tab.region("Decisions").locator("td")).to_have_text(["buy", "50", "70", "20"])
    assert [trace["y"][-1] for trace in tab.traces(BOUNDS)] == pytest.approx([-150, -150, -210, -210])
    assert not tab.overflows()
    for address, text in {f"jobs/{first}": "Answer", "submit": "Or an example", "cluster": "Running"}.items():
        visit(tab, address)
        expect(tab.page.get_by_role("heading", name=text)).to_be_visible()
        assert not tab.overflows()


def test_a_thousand_jobs_and_a_hundred_thousand_events_are_fetched_in_part(server, tab, user, shop):
    job = user.client.status(solved(user, shop))
    copies = [JobRecord(**dict(job) | {"id": f"{number:016x}", "name": f"copy {number}"}) for number in range(1, 1001)]
    crash = {"state": "failed", "status": None, "error": Fault.of("crashed", "It ran out of memory."), "retries": 3}
    copies[0] = JobRecord(**dict(copies[0]) | crash)
    event = JobEvent(kind="progress", seconds=-1, attempt=1, progress=Progress(objective=-100, bound=-200, gap=1))
    text = event.model_dump_json()
    with closing(sqlite3.connect(server.data / "jobs.sqlite", 60)) as store, store:
        store.executemany(
            "INSERT INTO jobs (id, owner, kind, label, state, priority, revision, digest, record)"
            " VALUES (?, ?, ?, ?, ?, 0, 0, '', ?)",
            [(copy.id, copy.owner, copy.kind, copy.name, copy.state, copy.model_dump_json()) for copy in copies],
        )
        rows = ((job.id, cursor, text.replace(":-1.0,", f":{cursor},")) for cursor in range(1000, 101_000))
        store.executemany("INSERT INTO events VALUES (?, ?, 'progress', ?)", rows)

    tab.page.reload()
    expect(tab.button("All 1,001")).to_be_visible()
    expect(tab.column("Jobs", 2)).to_have_count(50)
    tab.page.get_by_role("link", name="Older").click()
    expect(tab.column("Jobs", 2).first).to_have_text("copy 950")
    tab.page.get_by_label("Search").press_sequentially("copy 77")
    expect(tab.column("Jobs", 2)).to_have_count(11)
    tab.page.reload()
    expect(tab.column("Jobs", 2)).to_have_count(11)
    tab.button("Failed 1").click()
    expect(tab.page.get_by_text("No job matches")).to_be_visible()
    tab.page.get_by_label("Search").clear()
    tab.page.get_by_role("link", name="copy 1", exact=True).click()
    expect(tab.page.get_by_role("alert")).to_have_text("The job failed. It ran out of memory.")
    expect(tab.page.locator("dt:text-is('Retries') + dd")).to_have_text("3")

    visit(tab, f"jobs/{job.id}")
    expect(tab.region("Answer")).to_be_visible()
    hours = tab.traces(BOUNDS)[0]["x"]
    assert 500 < len(hours) < 2500
    assert hours[-1] == pytest.approx(101_000 / 3600, rel=0.01)
    assert sum(f"{job.id}/events" in url for url in tab.requests) == 3
    assert user.http.get(f"/v1/jobs/{job.id}/report").text.count('"kind":"progress"') in range(500, 2500)


def test_a_shared_address_opens_after_signing_in_and_a_wrong_token_does_not(server, tab):
    tab.open(server.url, "/#/cluster")
    for token in ("not-the-token-of-anyone", "schlüssel →", token_of(99)):
        tab.page.get_by_label("Token").fill(token)
        tab.button("Sign in").click()
        if token != token_of(99):
            expect(tab.page.get_by_role("alert")).to_contain_text("does not know this token")
    expect(tab.figure("Nodes")).to_have_text("1")
    tab.button("Sign out").click()
    tab.page.reload()
    expect(tab.page.get_by_label("Token")).to_be_visible()


def test_the_page_and_its_files_are_public_and_allow_nothing_inline_or_foreign(server):
    policy = server.http.get("/").headers["content-security-policy"]
    assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(policy.split("; "))
    assert not re.search(r"unsafe|\*|https?:", policy)
    script = server.http.get("/dashboard/plotly.min.js")
    assert server.http.get(script.url, headers={"If-None-Match": script.headers["etag"]}).status_code == 304
    for path in ("absent.js", "%2e%2e/routes.py", "view"):
        assert server.http.get(f"/dashboard/{path}").status_code == 404


def test_the_page_reconnects_after_the_server_restarts(server, tab, user, shop):
    tab.expected.append("net::ERR_")
    server.end()
    expect(tab.page.get_by_text("Reconnecting")).to_be_visible()
    server.start()
    user.upload(shop, name="after the restart")
    expect(tab.page.get_by_role("link", name="after the restart")).to_be_visible()
    expect(tab.page.get_by_text("Reconnecting")).to_be_hidden()
