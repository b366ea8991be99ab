"""Jobs and their events in SQLite. The web process and the scheduler both work on it."""

import json
import sqlite3
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from cutstream_services.errors import Conflict, NotFound, QueueFull
from cutstream_services.logs import log
from cutstream_services.records import MOST_WARNINGS, EventKind, JobEvent, JobPage, JobRecord, JobState, now
from cutstream_services.storage.database import Database

NO_SUCH_JOB = "There is no such job."
_OWNED = "(:owner IS NULL OR owner = :owner)"


@dataclass(frozen=True)
class JobFilter:
    """None and empty values match every job."""

    owner: str | None = None
    states: Sequence[JobState] = ()
    kind: str | None = None
    search: str | None = None
    changed_since: int | None = None


@dataclass(frozen=True)
class StoredEvents:
    """Events by cursor, left as JSON since they are only passed on."""

    events: list[tuple[int, str]]
    next_cursor: int
    more: bool
    state: JobState


@dataclass
class Change:
    """One transaction on a job: its record to edit, with the events and totals that go with the edit."""

    job: JobRecord
    events: list[JobEvent] = field(default_factory=list)
    totals: Counter[str] = field(default_factory=Counter)

    def tell(self, kind: EventKind, message: str, state: JobState | None = None) -> None:
        job = self.job
        if kind == "warning":
            if message in job.warnings or len(job.warnings) >= MOST_WARNINGS:
                return
            job.warnings.append(message)
        self.events.append(JobEvent(kind=kind, seconds=job.seconds, attempt=job.attempts, message=message, state=state))

    def move(self, state: JobState, message: str) -> None:
        job = self.job
        job.state, job.stop_requested = state, False
        job.finished_at = now() if state.finished else None
        job.progress.phase = "finished" if state.finished else "queued" if state is JobState.QUEUED else "starting"
        self.totals[state.value] += 1
        self.tell("state", message, state)


class JobStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(
        self, job: JobRecord, key: str | None, digest: str, most_queued: int, adopt: Callable[[], None]
    ) -> JobRecord:
        """Queue a job once `adopt` has put its files in place, or return the job that its key stands for."""
        with self._database.writing() as connection:
            if earlier := self._keyed(job.owner, key):
                if earlier[0] != digest:
                    raise Conflict("This Idempotency-Key was used for a different job.")
                return JobRecord.model_validate_json(earlier[1])
            self.check_room(most_queued)
            adopt()
            connection.execute(
                "INSERT INTO jobs (id, owner, kind, label, state, priority, revision, idempotency_key, digest, record)"
                " VALUES (?, ?, ?, ?, '', 0, 0, ?, ?, '')",
                (job.id, job.owner, job.kind, f"{job.id} {job.name or ''}".casefold(), key, digest),
            )
            change = Change(job, totals=Counter(submitted=1))
            change.move(JobState.QUEUED, "Submitted.")
            warnings, job.warnings = job.warnings, []
            for warning in warnings:
                change.tell("warning", warning)
            _save(connection, change)
        _log(change)
        return job

    def knows_key(self, owner: str, key: str | None) -> bool:
        return self._keyed(owner, key) is not None

    def check_room(self, most_queued: int) -> None:
        if self.queue_length() >= most_queued:
            raise QueueFull(f"The queue holds {most_queued:,} jobs, which is the limit. Try again later.")

    def get(self, job_id: str, owner: str | None = None) -> JobRecord:
        query = f"SELECT record FROM jobs WHERE id = :id AND {_OWNED}"
        row = self._database.connection.execute(query, {"id": job_id, "owner": owner}).fetchone()
        if row is None:
            raise NotFound(NO_SUCH_JOB)
        return JobRecord.model_validate_json(row[0])

    @contextmanager
    def changing(self, job_id: str) -> Iterator[Change]:
        with self._database.writing() as connection:
            change = Change(self.get(job_id))
            before = change.job.model_copy(deep=True)
            yield change
            if change.events or change.job != before:
                _save(connection, change)
        _log(change)

    def remove(self, job_id: str) -> None:
        with self._database.writing() as connection:
            job = self.get(job_id)
            if not job.state.finished:
                raise Conflict(f"The job is {job.state}. Stop it before deleting it.")
            connection.execute("DELETE FROM jobs WHERE id = ?", (job_id,))
            removal = _add(connection, "revision", 1), job_id, job.owner, time.time()
            connection.execute("INSERT INTO removals VALUES (?, ?, ?, ?)", removal)
        log.info("Deleted.", extra={"job": job_id, "owner": job.owner})

    def page(self, wanted: JobFilter, cursor: int | None, limit: int) -> JobPage:
        values = vars(wanted) | {"cursor": cursor, "limit": limit + 1, "states": json.dumps(wanted.states)}
        values["search"] = wanted.search and wanted.search.casefold()
        conditions = {
            "owner = :owner": wanted.owner is not None,
            "state IN (SELECT value FROM json_each(:states))": bool(wanted.states),
            "kind = :kind": bool(wanted.kind),
            "instr(label, :search)": bool(wanted.search),
            "number IN (SELECT number FROM jobs WHERE revision > :changed_since)": wanted.changed_since is not None,
            "number < :cursor": cursor is not None,
        }
        where = " AND ".join(["1", *(condition for condition, applies in conditions.items() if applies)])
        listing = f"SELECT number, record FROM jobs WHERE {where} ORDER BY number DESC LIMIT :limit"
        removals = f"SELECT id FROM removals WHERE revision > :changed_since AND {_OWNED}"
        with self._database.reading() as connection:
            rows = connection.execute(listing, values).fetchall()
            return JobPage(
                jobs=[JobRecord.model_validate_json(record) for _, record in rows[:limit]],
                next_cursor=rows[limit - 1][0] if len(rows) > limit else None,
                counts=self.counts(wanted.owner),
                revision=int(self.totals().get("revision", 0)),
                removed=[job_id for (job_id,) in connection.execute(removals, values)],
            )

    def events(self, job_id: str, cursor: int, limit: int, kinds: Sequence[EventKind], every: int = 1) -> StoredEvents:
        """Return the events after a cursor, keeping of the progress events those whose cursor `every` divides."""
        query = (
            "SELECT cursor, event FROM events WHERE job = ? AND cursor > ? AND kind IN (SELECT value FROM json_each(?))"
            " AND (kind != 'progress' OR cursor % ? = 0) ORDER BY cursor LIMIT ?"
        )
        with self._database.reading() as connection:
            state = self.get(job_id).state
            rows = connection.execute(query, (job_id, cursor, json.dumps(kinds), every, limit + 1)).fetchall()
            more = len(rows) > limit
            reached = rows[limit - 1][0] if more else max(cursor, _last_cursor(connection, job_id))
        return StoredEvents(rows[:limit], reached, more, state)

    def in_state(self, state: JobState, limit: int = -1) -> list[JobRecord]:
        """Return jobs in the order in which they start: by priority, then by age."""
        query = "SELECT record FROM jobs WHERE state = ? ORDER BY priority DESC, number LIMIT ?"
        rows = self._database.connection.execute(query, (state, limit)).fetchall()
        return [JobRecord.model_validate_json(record) for (record,) in rows]

    def counts(self, owner: str | None = None) -> dict[JobState, int]:
        query = f"SELECT state, count(*) FROM jobs WHERE {_OWNED} GROUP BY state"
        found = dict(self._database.connection.execute(query, {"owner": owner}))
        return {state: found.get(state, 0) for state in JobState}

    def queue_length(self) -> int:
        return self._number("SELECT count(*) FROM jobs WHERE state = 'queued'")

    def queued_cpus(self) -> int:
        return self._number("SELECT total(coalesce(least_cpus, 1)) FROM jobs WHERE state = 'queued'")

    def totals(self) -> dict[str, float]:
        """Return counts and sums over the store's whole life, deleted jobs included."""
        return dict(self._database.connection.execute("SELECT name, value FROM totals"))

    def finished_before(self, moment: float) -> list[str]:
        rows = self._database.connection.execute("SELECT id FROM jobs WHERE finished_at < ?", (moment,))
        return [job_id for (job_id,) in rows]

    def ids(self) -> set[str]:
        return {job_id for (job_id,) in self._database.connection.execute("SELECT id FROM jobs")}

    def forget_removals(self, before: float) -> None:
        with self._database.writing() as connection:
            connection.execute("DELETE FROM removals WHERE at < ?", (before,))

    def _keyed(self, owner: str, key: str | None) -> tuple[str, str] | None:
        query = "SELECT digest, record FROM jobs WHERE owner = ? AND idempotency_key = ?"
        row: tuple[str, str] | None = self._database.connection.execute(query, (owner, key)).fetchone()
        return row

    def _number(self, query: str) -> int:
        return int(self._database.connection.execute(query).fetchone()[0])


def _save(connection: sqlite3.Connection, change: Change) -> None:
    job = change.job
    job.revision = _add(connection, "revision", 1)
    finished_at = job.finished_at and job.finished_at.timestamp()
    connection.execute(
        "UPDATE jobs SET state = ?, priority = ?, least_cpus = ?, revision = ?, finished_at = ?, record = ?"
        " WHERE id = ?",
        (job.state, job.priority, job.least_cpus, job.revision, finished_at, job.model_dump_json(), job.id),
    )
    for cursor, event in enumerate(change.events, _last_cursor(connection, job.id) + 1):
        event.cursor = cursor
        row = job.id, cursor, event.kind, event.model_dump_json()
        connection.execute("INSERT INTO events VALUES (?, ?, ?, ?)", row)
    for name, amount in change.totals.items():
        _add(connection, name, amount)


def _add(connection: sqlite3.Connection, name: str, amount: float) -> int:
    query = "INSERT INTO totals VALUES (?, ?) ON CONFLICT DO UPDATE SET value = value + excluded.value RETURNING value"
    return int(connection.execute(query, (name, amount)).fetchall()[0][0])


def _last_cursor(connection: sqlite3.Connection, job_id: str) -> int:
    return int(connection.execute("SELECT max(cursor) FROM events WHERE job = ?", (job_id,)).fetchone()[0] or 0)


def _log(change: Change) -> None:
    for event in change.events:
        if event.state:
            log.info("%s", event.message, extra={"job": change.job.id, "owner": change.job.owner, "state": event.state})
