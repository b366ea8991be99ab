"""Records become the manual's tables and plots."""

import pytest

from benchmarks.harness import ROOT, Run
from benchmarks.render import MARKED, SECTIONS, render
from benchmarks.results import Machine, Record, Results

MACHINE = Machine(processor="Abacus", cores=2, gigabytes=4, versions={"ray": "2.61"}, commit="0000000")
PAGE = "Before\n<!-- measured: hub -->\nstale\n<!-- end -->\nBetween\n<!-- measured: tiny -->\nkept\n<!-- end -->\n"


def record(case, **runs):
    return Record(suite="hub", case=case, gap=1e-4, machine=MACHINE, runs=runs)


def run(seconds, status="optimal", objective=1.0):
    return Run({"status": status, "objective": objective if status == "optimal" else None}, seconds, seconds, 100.0)


RECORDS = [
    record("finished", cutstream=run(2), highs=run(4), scip=run(4, "time_limit")),
    record("cut-off", cutstream=run(2), highs=run(16, "time_limit"), scip=Run.without_result("failed", "a crash")),
    record("wrong", cutstream=run(2), highs=run(100, objective=2.0)),
    record("lost", cutstream=run(120, "time_limit")),
]


def rendered(folder, images=None):
    (page := folder / "page.md").write_text(PAGE, encoding="utf-8")
    render(Results(records=RECORDS), folder, images)
    return page.read_text(encoding="utf-8")


def test_a_peer_that_was_cut_off_gives_at_least_and_so_does_the_mean(tmp_path):
    text = rendered(tmp_path)
    assert "| finished | 2.0 s | 4.0 s | over 4 s | 2.0× |" in text
    assert "| cut-off | 2.0 s | over 16 s | failed | at least 8.0× |" in text
    assert "geometric mean of 2: **at least 4.0×**" in text


def test_failures_disagreements_and_losses_are_shown(tmp_path):
    text = rendered(tmp_path)
    for words in ("SCIP Benders failed: `a crash` (cut-off)", "**Disagreement** on wrong", "leaves out lost"):
        assert words in text


def test_only_the_marked_sections_that_have_records_change(tmp_path):
    text = rendered(tmp_path)
    assert "stale" not in text
    assert text.startswith("Before\n")
    assert text.endswith(PAGE[PAGE.index("<!-- end -->") :])


def test_a_plot_marks_what_is_only_a_lower_bound(tmp_path):
    pytest.importorskip("matplotlib", reason="plots need the bench extra")
    assert "(images/hub.svg)" in rendered(tmp_path, "svg")
    assert "at least 8.0×" in (tmp_path / "images" / "hub.svg").read_text(encoding="utf-8")


def test_the_manual_marks_every_section_once():
    pages = [page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md")]
    assert sorted(match[2] for page in pages for match in MARKED.finditer(page)) == sorted(SECTIONS)
