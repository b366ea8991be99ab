"""A client of `cutstream serve`."""

import io
import os
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias
from urllib.parse import quote

import httpx
from pydantic import TypeAdapter

from cutstream_core.errors import CutstreamError, InputError
from cutstream_core.result import Result
from cutstream_services.records import Checked, Cluster, EventPage, Fault, JobEvent, JobPage, JobRecord, TableInfo

if TYPE_CHECKING:
    import pyarrow

    from cutstream_problems.jobs.job import Job
    from cutstream_services.bundle import Bundle

Source: TypeAlias = "str | Path | Sequence[str | Path] | Mapping[str, Any] | Job"
"""A job file, a folder or SMPS files; or a job as Python values, whose files are relative to the working folder."""

DEFAULT_URL = "http://127.0.0.1:8000"
LONGEST_WAIT = 30.0
FOLLOW_PAUSE = 0.25
_GATEWAY_DOWN = (502, 503, 504)


class ServerError(CutstreamError):
    """The server refused a request or could not be reached, or a job failed. Bad input raises `InputError` instead."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class Client:
    """Runs jobs on a Cutstream server. `url` and `token` default to CUTSTREAM_URL and CUTSTREAM_TOKEN.

    Once the server has answered, a lost connection is tried again for `patience` seconds, so a restart goes unnoticed.
    """

    def __init__(self, url: str | None = None, token: str | None = None, patience: float = 60.0) -> None:
        url = url or os.environ.get("CUTSTREAM_URL") or DEFAULT_URL
        token = (token or os.environ.get("CUTSTREAM_TOKEN", "")).strip()
        if not (token.isascii() and token.isprintable()):
            raise InputError("holds characters that no token has", place="token")
        self.url = url if "://" in url else f"http://{url}"
        try:
            is_local = httpx.URL(self.url).host in ("localhost", "127.0.0.1", "::1")
        except httpx.InvalidURL as error:
            raise InputError(f"is not an address: {error}", place="url") from error
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        timeout = httpx.Timeout(300, connect=10)
        self._http = httpx.Client(base_url=self.url, headers=headers, timeout=timeout, trust_env=not is_local)
        self._patience = patience
        self._reached = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def submit(
        self,
        job: Source,
        overrides: Mapping[str, object] | None = None,
        *,
        name: str | None = None,
        priority: int = 0,
        cpus: int | None = None,
        idempotency_key: str | None = None,
    ) -> JobRecord:
        """Send a job with every file that it names. `overrides` replace fields by path: {"settings.gap": 0.01}."""
        headers = {"Idempotency-Key": quote(idempotency_key or uuid.uuid4().hex)}
        parameters = {"name": name, "priority": priority, "cpus": cpus}
        return JobRecord.model_validate_json(self._upload(_bundle(job, overrides or {}), parameters, headers))

    def validate(self, job: Source, overrides: Mapping[str, object] | None = None) -> Checked:
        """Have the server read all of a job's input, and queue nothing."""
        return Checked.model_validate_json(self._upload(_bundle(job, overrides or {}), {"validate_only": True}, {}))

    def solve(self, job: Source, overrides: Mapping[str, object] | None = None) -> Result:
        """Submit a job and wait for its result."""
        return self.wait(self.submit(job, overrides).id)

    def status(self, job_id: str) -> JobRecord:
        return JobRecord.model_validate_json(self._request("GET", _path(job_id)))

    def jobs(
        self, states: Sequence[str] = (), kind: str | None = None, search: str | None = None
    ) -> Iterator[JobRecord]:
        """Yield the jobs that match, the newest first."""
        parameters: dict[str, Any] = {"state": list(states), "kind": kind, "search": search, "cursor": None}
        while True:
            page = JobPage.model_validate_json(self._request("GET", "/v1/jobs", parameters))
            yield from page.jobs
            if page.next_cursor is None:
                return
            parameters["cursor"] = page.next_cursor

    def follow(self, job_id: str, cursor: int = 0) -> Iterator[JobEvent]:
        """Yield a job's events after a cursor, until the job has finished."""
        while True:
            page = EventPage.model_validate_json(self._request("GET", _path(job_id, "events"), {"cursor": cursor}))
            yield from page.events
            cursor = page.next_cursor
            if not page.more:
                if page.state.finished:
                    return
                self._request("GET", _path(job_id), {"wait": FOLLOW_PAUSE})

    def wait(self, job_id: str, timeout: float | None = None) -> Result:
        """Return a job's result once it has one. After `timeout` seconds, raise `TimeoutError` and leave it running."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while True:
            seconds = min(max(deadline - time.monotonic(), 0), LONGEST_WAIT)
            job = JobRecord.model_validate_json(self._request("GET", _path(job_id), {"wait": seconds}))
            if job.error:
                raise _raised(job.error)
            if job.state.finished:
                return self.result(job_id)
            if time.monotonic() >= deadline:
                raise TimeoutError(f"Job {job_id} is still {job.state}.")

    def result(self, job_id: str) -> Result:
        return Result.model_validate_json(self._request("GET", _path(job_id, "result")))

    def best(self, job_id: str) -> Result:
        """Return what a stop would return now."""
        return Result.model_validate_json(self._request("GET", _path(job_id, "best")))

    def tables(self, job_id: str) -> list[TableInfo]:
        return TypeAdapter(list[TableInfo]).validate_json(self._request("GET", _path(job_id, "tables")))

    def table(self, job_id: str, name: str) -> "pyarrow.Table":
        """Return all rows of one of a result's tables."""
        from pyarrow import parquet

        content = self._request("GET", _path(job_id, "tables", name), {"format": "parquet"})
        return parquet.ParquetFile(io.BytesIO(content)).read()

    def stop(self, job_id: str) -> JobRecord:
        """Ask for a stop; `wait` then returns the best decision so far."""
        return JobRecord.model_validate_json(self._request("POST", _path(job_id, "stop")))

    def resume(self, job_id: str, **changes: float | None) -> JobRecord:
        """Continue a stopped, timed-out or failed job, with a new `time_limit`, `gap`, `priority` or `cpus`."""
        return JobRecord.model_validate_json(self._request("POST", _path(job_id, "continue"), json=changes))

    def delete(self, job_id: str) -> None:
        self._request("DELETE", _path(job_id))

    def cluster(self) -> Cluster:
        return Cluster.model_validate_json(self._request("GET", "/v1/cluster"))

    def _upload(self, bundle: "Bundle", parameters: Mapping[str, Any], headers: Mapping[str, str]) -> bytes:
        with ExitStack() as opened:
            parts: list[tuple[str, tuple[str, Any]]] = [("job", ("job", bundle.encoded()))]
            parts += [("files", (name, opened.enter_context(path.open("rb")))) for name, path in bundle.files.items()]
            return self._request("POST", "/v1/jobs", parameters, files=parts, headers=headers)

    def _request(self, method: str, path: str, parameters: Mapping[str, Any] | None = None, **content: Any) -> bytes:
        given = {name: value for name, value in (parameters or {}).items() if value is not None}
        deadline = None
        while True:
            try:
                response = self._http.request(method, path, params=given, **content)
                if response.status_code not in _GATEWAY_DOWN:
                    break
                cause = f"status {response.status_code}"
            except httpx.TransportError as error:
                cause = str(error) or type(error).__name__
            deadline = deadline or time.monotonic() + self._patience
            if not self._reached or time.monotonic() > deadline:
                raise ServerError("unreachable", f"No Cutstream server answers at {self.url}: {cause}.")
            time.sleep(0.5)
        self._reached = True
        if not response.is_success:
            raise _raised(_fault(response))
        return response.content


def _path(job_id: str, *rest: str) -> str:
    if not job_id.isalnum():
        raise InputError(f"{job_id!r} is not a job's id")
    return "/".join(["/v1/jobs", *(quote(step, safe="") for step in (job_id, *rest))])


def _bundle(job: Source, overrides: Mapping[str, object]) -> "Bundle":
    from cutstream_problems.io.files import LocalFiles
    from cutstream_problems.jobs.job import Job, parse_job
    from cutstream_services.bundle import Bundle
    from cutstream_services.inputs import open_job

    if isinstance(job, Job | Mapping):
        return Bundle.of(parse_job(vars(job) if isinstance(job, Job) else job, None, overrides), LocalFiles(Path()))
    paths = [job] if isinstance(job, str | Path) else job
    return Bundle.of(*open_job([Path(path) for path in paths], overrides))


def _fault(response: httpx.Response) -> Fault:
    try:
        return Fault.model_validate(response.json()["error"])
    except (ValueError, KeyError, TypeError):
        return Fault.of(
            "unexpected", f"{response.url} answered with status {response.status_code}, and not as Cutstream."
        )


def _raised(fault: Fault) -> CutstreamError:
    if fault.code == "invalid_input":
        return InputError(fault.cause, fault.file, fault.line, fault.place)
    return ServerError(fault.code, fault.message)
