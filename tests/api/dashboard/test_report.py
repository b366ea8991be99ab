"""The HTML report, opened from a file."""

import numpy as np
import pytest
from playwright.sync_api import expect

from cutstream.report_file import ReportFile
from cutstream_api.dashboard.report import FIRST_POINTS, LATER_POINTS, MOST_MESSAGES, MOST_ROWS, History
from cutstream_core.events import Event, Progress
from cutstream_core.report import Layer, Picture, Report, Table
from cutstream_core.result import Estimate, Result
from cutstream_core.settings import Settings
from cutstream_services.records import Checked
from tests.support.commands import cutstream


@pytest.fixture
def show(tab, tmp_path):
    def write_and_open(report, name="plan", **fields):
        result = Result(**{"status": "optimal", "sense": "maximize", "method": "benders"} | fields)
        file = ReportFile(tmp_path / "report.html", Checked(kind="novel", name=name, settings=Settings()))
        file.write(result.with_report(report))
        tab.open(file.path.as_uri())

    return write_and_open


def test_solve_writes_one_file_with_the_answer_and_its_progress(tab, shop, tmp_path):
    path = tmp_path / "new" / "shop.html"
    run = cutstream("solve", *shop, "--report", path, "--output", tmp_path / "out")
    assert run.returncode == 0, run.stderr
    assert (tmp_path / "out" / "result.json").exists()
    tab.open(path.as_uri())
    expect(tab.figure("Objective")).to_have_text("-150")
    expect(tab.region("Decision").locator("td")).to_have_text(["buy", "50"])
    objectives = tab.traces("Objective and bound over time")[0]["y"]
    assert len(objectives) > 1
    assert objectives[-1] == pytest.approx(-150)

    paper = tab.chart("Gap over time").locator(".main-svg").first
    expect(paper).to_have_css("background-color", "rgb(255, 255, 255)")
    tab.page.emulate_media(color_scheme="dark")
    expect(paper).not_to_have_css("background-color", "rgb(255, 255, 255)")
    tab.button("Switch between light and dark").click()
    expect(paper).to_have_css("background-color", "rgb(255, 255, 255)")


def test_a_path_that_cannot_be_written_is_refused_before_the_solve(shop, tmp_path):
    run = cutstream("solve", *shop, "--report", tmp_path)
    assert (run.returncode, run.stdout) == (2, "")
    assert "cannot be written" in run.stderr


def test_any_family_gets_its_pictures_and_its_names_stay_text(tab, show, markup):
    short = "<b>%{x}&lt;$y$"
    places = {"x": [0.0, 4.0], "y": [0.0, 3.0], "u": [1.0, 2.0], "v": [2.0, 1.0]}
    columns = {"name": [short, markup], "load": [1.0, 9.0], "role": [short, "closed"], **places}
    common = {"table": "places", "title": short, "x": "x", "y": "y"}
    links = Layer(mark="segments", x_end="u", y_end="v", size="load", **common)
    sites = Layer(mark="points", label="name", size="load", colour="role", **common)
    loads = Layer(mark="bars", **common | {"x": "name", "y": "load"})
    pictures = [
        Picture(title="Map", kind="map", layers=[links, sites]),
        Picture(title="Loads", layers=[loads]),
        Picture(title="Trend", layers=[Layer(mark="line", **common)]),
    ]
    report = Report([Table("places", markup, columns, {"load": "<i>t"})], pictures, {"remark": markup})
    show(report, markup, decision={"__proto__": 1.0, markup: 2.0}, warnings=[markup])

    expect(tab.page).to_have_title(f"{markup} · Cutstream report")
    expect(tab.page.locator(".notice li")).to_have_text(markup)
    expect(tab.column("Decision", 1)).to_have_text(["__proto__", markup])
    assert [trace["x"] for trace in tab.traces("Map")] == [[0, 0.5, 1, None], [4, 3, 2, None], [0], [4]]
    assert tab.traces("Trend")[0]["y"] == [0, 3]
    expect(tab.chart("Map").locator(".textpoint")).to_have_text([short])
    expect(tab.chart("Map").locator(".legendtext").nth(1)).to_have_text(f"{short}: {short}")
    expect(tab.chart("Loads").locator(".xtick").first).to_have_text(short)
    expect(tab.chart("Loads").locator(".ytitle")).to_have_text("Load (<i>t)")
    tab.chart("Loads").locator(".point").last.hover(force=True)
    expect(tab.chart("Loads").locator(".hovertext")).to_contain_text(f"Name: {markup}")
    assert tab.page.locator("main :is(b, i, img, a)").count() == 0


def test_numbers_are_readable_and_a_cut_table_says_so(tab, show):
    rows = MOST_ROWS + 5
    columns = {"cost": np.r_[1234.5, 1e-5, np.nan, np.zeros(rows - 3)], "share": np.full(rows, 0.125)}
    estimates = {"probability": Estimate(value=0.99999, lower=0.95, confidence=0.9, samples=20_000)}
    show(Report([Table("costs", "Costs", columns)]), objective=15512091.18, gap=3e-7, seconds=4000, estimates=estimates)
    for name, text in {"Objective": "15,512,091", "Bound": "–", "Gap": "< 0.0001%", "Time": "1 h 6 min"}.items():
        expect(tab.figure(name)).to_have_text(text)
    limits = ["Probability", "99.999%", "95%", "–", "90%", "20,000"]
    expect(tab.region("Confidence limits").locator("td")).to_have_text(limits)
    expect(tab.column("Costs", 1)).to_have_text(["1,234.5", "0.00001", "–", *["0.0"] * 12])
    expect(tab.column("Costs", 2).first).to_have_text("12.5%")
    expect(tab.page.locator(".pager")).to_contain_text("of the first 10,000 of 10,005")


def test_a_result_without_a_decision_says_why(tab, show):
    show(Report(), status="infeasible")
    expect(tab.region("Answer")).to_contain_text("No decision meets all constraints")
    expect(tab.chart("Gap over time")).to_have_attribute("data-missing", "A gap needs both a decision and a bound.")


def test_a_long_history_keeps_its_start_an_even_selection_and_its_latest_messages():
    history, progress = History(), Progress()
    for second in range(30_000):
        history.add(Event(kind="progress", seconds=second, progress=progress))
        history.add(Event(kind="log", seconds=second, message="a line"))
    points = [event.seconds for event in history.events() if event.progress]
    assert points[:FIRST_POINTS] == list(range(FIRST_POINTS))
    assert LATER_POINTS / 2 <= len(points) - FIRST_POINTS <= LATER_POINTS
    assert np.diff([*points, 30_000]).max() <= 4 * 30_000 / LATER_POINTS
    assert [event.seconds for event in history.events() if event.message] == list(range(30_000 - MOST_MESSAGES, 30_000))
