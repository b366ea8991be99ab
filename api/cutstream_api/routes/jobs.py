"""Listing, watching, stopping, continuing and deleting jobs."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import FileResponse

from cutstream_api.context import Caller, OwnJob, Server
from cutstream_api.errors import documented
from cutstream_services.records import LARGEST_NUMBER, Continuation, JobPage, JobRecord, JobState
from cutstream_services.storage.store import JobFilter

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], responses=documented(401, 403, 422))

LONGEST_WAIT = 60


@router.get("")
def list_jobs(
    server: Server,
    caller: Caller,
    state: Annotated[list[JobState] | None, Query(description="Repeat it for several states.")] = None,
    kind: str | None = None,
    search: Annotated[str | None, Query(description="Part of a job's name or id, in any letter case.")] = None,
    owner: Annotated[str | None, Query(description="For admins: the name of a token.")] = None,
    changed_since: Annotated[
        int | None, Query(ge=0, le=LARGEST_NUMBER, description="An earlier page's `revision`.")
    ] = None,
    cursor: Annotated[int | None, Query(ge=0, le=LARGEST_NUMBER, description="A page's `next_cursor`.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> JobPage:
    """List the caller's jobs, or for an admin all jobs, the newest first."""
    wanted = JobFilter(caller.scope or owner or None, state or (), kind, search, changed_since)
    return server.service.store.page(wanted, cursor, limit)


@router.get("/{id}", responses=documented(404))
async def get_job(
    server: Server,
    job: OwnJob,
    wait: Annotated[float, Query(ge=0, le=LONGEST_WAIT, description="Seconds to wait for the job to finish.")] = 0,
) -> JobRecord:
    """Get a job's state and progress."""
    if wait:
        async for _ in server.ticks(wait):
            if (job := server.service.store.get(job.id)).state.finished:
                break
    return job


@router.get("/{id}/input", responses=documented(404) | {200: {"content": {"application/json": {}}}})
def get_input(server: Server, job: OwnJob) -> Response:
    """Get the job as it was accepted, with all overrides applied."""
    path = server.service.data.job(job.id).job
    return FileResponse(path, media_type="application/json", stat_result=path.stat())


@router.post("/{id}/stop", responses=documented(404, 507))
def stop_job(server: Server, job: OwnJob) -> JobRecord:
    """Stop a job and keep its best decision. A running job ends within 5 s, and a finished one stays as it is."""
    return server.service.lifecycle.stop(job.id)


@router.post("/{id}/continue", status_code=202, responses=documented(400, 404, 409, 413, 429, 507))
def continue_job(server: Server, job: OwnJob, continuation: Continuation | None = None) -> JobRecord:
    """Queue a stopped, timed-out or failed job again, to go on from its cuts under the same id."""
    return server.service.resume(job.id, continuation or Continuation())


@router.delete("/{id}", status_code=204, responses=documented(404, 409, 507))
def delete_job(server: Server, job: OwnJob) -> None:
    """Remove a finished job with its files, events and result."""
    server.service.delete(job.id)
