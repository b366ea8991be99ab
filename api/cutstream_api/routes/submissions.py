"""Submitting a job or an example."""

from dataclasses import dataclass
from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Depends, Header, Query, Request, Response

from cutstream_api import uploads
from cutstream_api.context import Caller, Context, Server
from cutstream_api.errors import documented
from cutstream_core.errors import InputError
from cutstream_services import examples
from cutstream_services.intake.submission import LONGEST_NAME, Submission
from cutstream_services.records import MOST_CPUS, MOST_PRIORITY, Checked, Example, JobRecord
from cutstream_services.service import Terms

router = APIRouter(prefix="/v1", tags=["submissions"], responses=documented(401, 403))

_ANSWERS: dict[int | str, dict[str, Any]] = {
    200: {"model": Checked, "description": "With `validate_only`: the job is sound, and nothing was queued."},
    202: {"model": JobRecord, "description": "The job is stored and queued."},
    **documented(409, 413, 422, 429, 507),
}


@dataclass(frozen=True)
class _Wishes:
    terms: Terms
    overrides: dict[str, object]
    name: str | None
    validate_only: bool


async def _wishes(
    server: Server,
    caller: Caller,
    name: Annotated[str | None, Query(max_length=LONGEST_NAME, description="Replaces the job's name.")] = None,
    priority: Annotated[int, Query(ge=-MOST_PRIORITY, le=MOST_PRIORITY, description="Higher goes first.")] = 0,
    cpus: Annotated[int | None, Query(ge=1, le=MOST_CPUS, description="The job's share of the cluster.")] = None,
    assignments: Annotated[
        list[str] | None, Query(alias="set", description="FIELD=VALUE, such as gap=0.01 or problem.risk=0.05.")
    ] = None,
    validate_only: Annotated[bool, Query(description="Read and check all input, and queue nothing.")] = False,
    idempotency_key: Annotated[
        str | None, Header(max_length=200, description="Repeating a request with this key returns the first job.")
    ] = None,
) -> _Wishes:
    overrides: dict[str, object] = {}
    for assignment in assignments or []:
        path, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"{assignment[:80]!r} is not of the form FIELD=VALUE", place="set")
        overrides[path.strip() if "." in path else f"settings.{path.strip()}"] = value
    terms = Terms(caller.name, priority, cpus, idempotency_key or None)
    if not validate_only:
        server.service.admit(terms)
    return _Wishes(terms, overrides, name, validate_only)


Wishes = Annotated[_Wishes, Depends(_wishes)]


@router.post("/jobs", status_code=202, responses=_ANSWERS)
async def submit_job(request: Request, server: Server, wishes: Wishes) -> Response:
    """Submit a job as JSON or YAML, or as a form with `files` and an optional `job`. Three SMPS files are a job."""
    with server.service.data.staging() as folder:
        job_file = await uploads.receive(request, folder, server.service.options.limits.files)
        return await _submit(server, Submission(folder, wishes.overrides, wishes.name, job_file), wishes)


@router.get("/examples")
def list_examples(_caller: Caller) -> list[Example]:
    """List the examples that come with the server."""
    return examples.examples()


@router.post("/examples/{id}/jobs", status_code=202, responses=_ANSWERS | documented(404))
async def submit_example(id: str, server: Server, wishes: Wishes) -> Response:
    """Submit an example."""
    example = examples.example_file(id)
    with server.service.data.staging() as folder:
        return await _submit(server, Submission(folder, wishes.overrides, wishes.name, example=example), wishes)


async def _submit(server: Context, submission: Submission, wishes: _Wishes) -> Response:
    accepted = await to_thread.run_sync(server.service.checkers.check, submission, limiter=server.checking)
    if wishes.validate_only:
        return Response(accepted.checked.model_dump_json(), media_type="application/json")
    job = await to_thread.run_sync(server.service.enqueue, submission.folder, accepted, wishes.terms)
    headers = {"Location": f"/v1/jobs/{job.id}"}
    if job.id != submission.folder.path.name:
        headers["Idempotent-Replayed"] = "true"
    return Response(job.model_dump_json(), 202, headers, "application/json")
