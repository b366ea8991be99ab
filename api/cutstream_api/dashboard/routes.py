"""The dashboard's page and files, which need no token, and a job's report, which does."""

from string import Template

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse
from starlette.staticfiles import StaticFiles

from cutstream_api.context import OwnJob, Server
from cutstream_api.dashboard import assets, report
from cutstream_api.errors import documented
from cutstream_core.result import Result
from cutstream_services.records import LARGEST_NUMBER, JobEvent
from cutstream_services.storage.results import StoredTable
from cutstream_services.storage.store import JobStore

router = APIRouter()

_OWN_FILES = assets.policy(scripts="'self'", styles="'self'", images="'self'")
_HEADERS = {
    "Content-Security-Policy": f"{_OWN_FILES}; connect-src 'self'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


@router.get("/", include_in_schema=False)
def get_page() -> Response:
    page = Template(assets.read("index.html")).substitute(placeholders=assets.plotly_placeholders())
    return HTMLResponse(page, headers=_HEADERS)


@router.get("/dashboard/{path:path}", include_in_schema=False)
async def get_file(request: Request, path: str) -> Response:
    folder = assets.plotly_file().parent if path == "plotly.min.js" else assets.STATIC
    response = await StaticFiles(directory=folder).get_response(path, request.scope)
    response.headers.update(_HEADERS)
    return response


@router.get(
    "/v1/jobs/{id}/report", tags=["results"], response_class=HTMLResponse, responses=documented(401, 403, 404, 409, 422)
)
def get_report(server: Server, job: OwnJob) -> Response:
    """Get the answer and its progress as one HTML file that needs no server."""
    folder = server.service.result_folder(job)
    result = Result.model_validate_json(folder.result.read_bytes())
    names = (table.name for table in result.tables)
    tables = {name: StoredTable.named(folder, name).rows(0, report.MOST_ROWS, None, False) for name in names}
    page = report.render(job, result, tables, _history(server.service.store, job.id))
    return HTMLResponse(page, headers={"Content-Disposition": f'attachment; filename="{job.id}-report.html"'})


def _history(store: JobStore, job_id: str) -> report.History:
    """The store thins a long history, so that few of its events are parsed."""
    first = store.events(job_id, 0, report.FIRST_POINTS, ["progress"])
    messages = store.events(job_id, 0, LARGEST_NUMBER, ["log", "warning", "state"])
    every = messages.next_cursor // report.LATER_POINTS + 1
    later = store.events(job_id, first.next_cursor, LARGEST_NUMBER, ["progress"], every)
    history = report.History()
    for _, event in [*first.events, *later.events, *messages.events[-report.MOST_MESSAGES :]]:
        history.add(JobEvent.model_validate_json(event))
    return history
