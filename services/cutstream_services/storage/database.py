"""The SQLite file: its schema, its migrations, and one connection per thread."""

import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from cutstream_core.errors import CutstreamError
from cutstream_services.storage.folder import check_format

MIGRATIONS: Sequence[str] = (
    """
    CREATE TABLE jobs (
        number INTEGER PRIMARY KEY AUTOINCREMENT,
        id TEXT NOT NULL UNIQUE,
        owner TEXT NOT NULL,
        kind TEXT NOT NULL,
        label TEXT NOT NULL,
        state TEXT NOT NULL,
        priority INTEGER NOT NULL,
        least_cpus INTEGER,
        revision INTEGER NOT NULL,
        finished_at REAL,
        idempotency_key TEXT,
        digest TEXT NOT NULL,
        record TEXT NOT NULL,
        UNIQUE (owner, idempotency_key)
    );
    CREATE INDEX jobs_in_turn ON jobs (state, priority DESC, number);
    CREATE INDEX jobs_by_owner ON jobs (owner, state);
    CREATE INDEX jobs_by_revision ON jobs (revision);
    CREATE TABLE events (
        job TEXT NOT NULL REFERENCES jobs (id) ON DELETE CASCADE,
        cursor INTEGER NOT NULL,
        kind TEXT NOT NULL,
        event TEXT NOT NULL,
        PRIMARY KEY (job, cursor)
    );
    CREATE TABLE removals (revision INTEGER PRIMARY KEY, id TEXT NOT NULL, owner TEXT NOT NULL, at REAL NOT NULL);
    CREATE TABLE totals (name TEXT PRIMARY KEY, value NUMERIC NOT NULL);
    """,
)
"""Script n turns a store of format n into format n + 1, in one transaction."""

BUSY_SECONDS = 30.0


class Database:
    """Readers never wait, and a committed write is on the disk."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._local = threading.local()
        self._writer = threading.Lock()

    @property
    def connection(self) -> sqlite3.Connection:
        if not hasattr(self._local, "connection"):
            opened = sqlite3.connect(self._path, BUSY_SECONDS, isolation_level=None)
            opened.executescript("PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON")
            self._local.connection = opened
        connection: sqlite3.Connection = self._local.connection
        return connection

    def migrate(self) -> None:
        try:
            (found,) = self.connection.execute("PRAGMA user_version").fetchone()
            check_format(found, len(MIGRATIONS), self._path)
            self.connection.execute("PRAGMA journal_mode = WAL")
            for number, script in enumerate(MIGRATIONS[found:], found + 1):
                self.connection.executescript(f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {number}; COMMIT")
        except sqlite3.DatabaseError as error:
            raise CutstreamError(f"{self._path} cannot be used as a job store: {error}.") from error

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """Read from one snapshot."""
        with self.connection as connection:
            connection.execute("BEGIN")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        # SQLite makes writers poll for their turn, which a lock spares those of one process.
        with self._writer, self.connection as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield connection
