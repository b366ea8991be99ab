import os
import time

import numpy as np
import pytest

from cutstream_core.errors import CutstreamError
from cutstream_core.report import Report, Table
from cutstream_core.result import Result
from cutstream_core.settings import Settings
from cutstream_services.lifecycle import MOST_INTERRUPTIONS, Lifecycle
from cutstream_services.output import as_csv
from cutstream_services.records import Continuation, JobRecord
from cutstream_services.scheduling.shares import share, time_left
from cutstream_services.service import DAY, sweep
from cutstream_services.storage import database, folder
from cutstream_services.storage.database import Database
from cutstream_services.storage.folder import DataFolder
from cutstream_services.storage.results import GROUP_ROWS, PackedResult, StoredTable
from cutstream_services.storage.store import JobStore


def opened(root):
    data = DataFolder(root)
    data.open().close()
    (stored := Database(data.database)).migrate()
    return Lifecycle(JobStore(stored), data)


def record(job_id="a", settings=None, **fields):
    return JobRecord(id=job_id, owner="ada", kind="two-stage", settings=Settings(**settings or {}), **fields)


def add(lifecycle, job_id):
    lifecycle.store.add(record(job_id), None, "", 100, lifecycle.data.job(job_id).path.mkdir)


def result(status, objective):
    return Result(status=status, sense="maximize", objective=objective, decision={"x": objective}, method="l-shaped")


@pytest.fixture
def lifecycle(tmp_path):
    """A store with the running job "a"."""
    add(lifecycle := opened(tmp_path), "a")
    lifecycle.start("a", 1, "node")
    return lifecycle


def test_an_older_store_and_folder_are_migrated_once_and_newer_ones_refused(lifecycle, tmp_path, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(database, "MIGRATIONS", [*database.MIGRATIONS, "ALTER TABLE jobs ADD COLUMN note TEXT"])
        newer.setattr(folder, "MIGRATIONS", [*folder.MIGRATIONS, lambda root: (root / "more").mkdir()])
        assert opened(tmp_path).store.get("a") == opened(tmp_path).store.get("a") == lifecycle.store.get("a")
    assert (tmp_path / "more").is_dir()
    for open_older in DataFolder(tmp_path).open, Database(lifecycle.data.database).migrate:
        with pytest.raises(CutstreamError, match="from a newer Cutstream"):
            open_older()


def test_a_file_that_is_no_store_is_refused_and_left_alone(tmp_path):
    (tmp_path / "jobs.sqlite").write_text("not a database " * 100)
    with pytest.raises(CutstreamError, match="cannot be used as a job store"):
        opened(tmp_path)
    assert (tmp_path / "jobs.sqlite").read_text().startswith("not a database")


def test_retention_removes_only_old_finished_jobs_and_old_stray_folders(lifecycle):
    for job_id in ("old", "new"):
        add(lifecycle, job_id)
        lifecycle.stop(job_id)
    with lifecycle.store.changing("old") as change:
        change.job.finished_at = change.job.finished_at.replace(year=2001, day=1)
    for name in ("stray", "arriving"):
        lifecycle.data.job(name).path.mkdir()
    for name in ("stray", "a"):
        os.utime(lifecycle.data.job(name).path, (0, time.time() - 9 * DAY))
    sweep(lifecycle.store, lifecycle.data, 0)
    assert len(lifecycle.data.job_folders()) == 5
    sweep(lifecycle.store, lifecycle.data, DAY)
    assert lifecycle.store.ids() == {"a", "new"}
    assert {path.name for path in lifecycle.data.job_folders()} == {"a", "new", "arriving"}


def test_a_job_under_which_the_server_always_goes_down_fails_in_the_end(lifecycle):
    for _ in range(MOST_INTERRUPTIONS):
        lifecycle.recover()
        assert lifecycle.start("a", 1, "node")
    lifecycle.recover()
    assert lifecycle.store.get("a").error.code == "crashed"


@pytest.mark.parametrize("crash", [Lifecycle.recover, lambda lifecycle: lifecycle.retry("a", "killed", 0)])
def test_a_stop_that_crosses_a_crash_holds(lifecycle, crash):
    lifecycle.data.job("a").best.write_text(result("stopped", 5).model_dump_json())
    lifecycle.stop("a")
    crash(lifecycle)
    job = lifecycle.store.get("a")
    assert (job.state, job.progress.objective) == ("stopped", 5)
    assert lifecycle.start("a", 1, "node") is None


@pytest.mark.parametrize(("status", "last", "kept"), [("time_limit", 4, 5), ("stopped", 6, 6), ("optimal", 4, 4)])
def test_an_attempt_that_is_cut_short_never_loses_an_earlier_decision(lifecycle, status, last, kept):
    lifecycle.data.job("a").best.write_text(result("stopped", 5).model_dump_json())
    lifecycle.finish("a", PackedResult.of(result(status, last)), result("stopped", 5))
    stored = Result.model_validate_json(lifecycle.data.job("a").result.read_bytes())
    assert (stored.status, stored.objective, stored.decision) == (status, kept, {"x": kept})


def test_a_continued_job_that_is_stopped_in_the_queue_keeps_its_tables(lifecycle):
    timed_out = result("time_limit", 5).with_report(Report([Table("sites", "Sites", {"name": ["north"]})]))
    lifecycle.finish("a", PackedResult.of(timed_out))
    lifecycle.resume("a", Continuation(), 100)
    assert lifecycle.stop("a").status == "stopped"
    assert StoredTable.named(lifecycle.data.job("a"), "sites").info.row_count == 1


def test_thinning_keeps_every_message(lifecycle):
    with lifecycle.store.changing("a") as change:
        for number in range(20):
            change.tell("log" if number == 4 else "progress", "")
    stored = lifecycle.store.events("a", 0, 100, ["progress", "log"], every=10)
    assert ([cursor for cursor, _ in stored.events], stored.next_cursor) == ([7, 10, 20], 22)


def test_pages_and_csv_of_a_long_table_cross_its_row_groups(lifecycle):
    count = 2 * GROUP_ROWS + 5
    long = result("optimal", 1).with_report(Report([Table("long", "Long", {"row": np.arange(count)})]))
    PackedResult.of(long).write(lifecycle.data.job("a"))
    table = StoredTable.named(lifecycle.data.job("a"), "long")
    for offset in (0, GROUP_ROWS - 2, GROUP_ROWS, count - 2, count, 10 * count):
        assert table.rows(offset, 4, None, False)["row"].to_pylist() == list(range(count))[offset : offset + 4]
    lines = b"".join(as_csv(table.rows(0, None, None, False))).decode().splitlines()
    assert lines == ['"row"', *map(str, range(count))]


def test_a_share_leaves_room_for_other_jobs_unless_the_job_names_its_own():
    assert [share(record(), 16, free, waiting, None) for free, waiting in [(16, 1), (16, 4), (3, 1), (2, 9)]] == [
        8,
        4,
        3,
        1,
    ]
    assert share(record(), 1, 1, 1, None) == 1
    assert share(record(), 16, 16, 1, 12) == 12
    assert share(record(cpus=2), 16, 16, 1, 12) == 2
    assert share(record(cpus=2, settings={"workers": 6}), 16, 16, 1, None) == 6
    assert share(record(settings={"workers": 0}), 16, 16, 1, None) == 1


def test_attempts_share_the_time_limit_since_the_last_continuation():
    assert time_left(record(settings={"time_limit": 10}, seconds=27, earlier_seconds=20)) == 3
    assert 0 < time_left(record(settings={"time_limit": 10}, seconds=12)) < 0.1
    assert time_left(record(seconds=12)) is None
