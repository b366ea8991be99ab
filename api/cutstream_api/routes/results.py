"""A job's result, its best decision so far, and its tables."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse

from cutstream_api.context import OwnJob, Server
from cutstream_api.errors import documented
from cutstream_core.report import Cell
from cutstream_core.result import Result, Status
from cutstream_services.output import as_csv
from cutstream_services.records import LARGEST_NUMBER, TableInfo
from cutstream_services.storage.results import StoredTable, as_parquet, table_index

router = APIRouter(prefix="/v1/jobs/{id}", tags=["results"], responses=documented(401, 403, 404, 422))

PAGE_ROWS = 1000
MOST_PAGE_CELLS = 200_000
CSV = "text/csv"
PARQUET = "application/vnd.apache.parquet"
_RESULT: dict[int | str, dict[str, Any]] = {200: {"model": Result}}


class TablePage(TableInfo):
    offset: int
    rows: list[list[Cell]]
    next_offset: int | None


@router.get("/result", responses=_RESULT | documented(409))
def get_result(server: Server, job: OwnJob) -> Response:
    """Get the result of a job that has succeeded or was stopped."""
    return Response(server.service.result_folder(job).result.read_bytes(), media_type="application/json")


@router.get("/best", responses=_RESULT)
def get_best(server: Server, job: OwnJob) -> Response:
    """Get what a stop would return now, in any state: the best decision and bound. A finished job gives its result."""
    if job.status is not None:
        return get_result(server, job)
    return Response(server.service.lifecycle.best(job, Status.STOPPED).model_dump_json(), media_type="application/json")


@router.get("/tables", responses=documented(409))
def list_tables(server: Server, job: OwnJob) -> list[TableInfo]:
    """List a result's tables, of which the first is `decision`."""
    return table_index(server.service.result_folder(job))


@router.get(
    "/tables/{name}", responses={200: {"model": TablePage, "content": {CSV: {}, PARQUET: {}}}} | documented(409)
)
def get_table(
    server: Server,
    job: OwnJob,
    name: str,
    format: Literal["json", "csv", "parquet"] = "json",
    offset: Annotated[int, Query(ge=0, le=LARGEST_NUMBER)] = 0,
    limit: Annotated[
        int | None, Query(ge=1, le=LARGEST_NUMBER, description="By default 1000 rows as JSON, and all in a file.")
    ] = None,
    sort: Annotated[str | None, Query(description="The column to sort by.")] = None,
    descending: bool = False,
) -> Response:
    """Get rows of a table. Text in CSV is guarded so that no spreadsheet takes it for a formula."""
    table = StoredTable.named(server.service.result_folder(job), name)
    if format == "json":
        limit = min(limit or PAGE_ROWS, max(MOST_PAGE_CELLS // max(len(table.info.columns), 1), 1))
    rows = table.rows(offset, limit, sort, descending)
    headers = {"Content-Disposition": f'attachment; filename="{job.id}-{table.info.name}.{format}"'}
    if format == "csv":
        return StreamingResponse(as_csv(rows), media_type=CSV, headers=headers)
    if format == "parquet":
        return Response(as_parquet(rows), media_type=PARQUET, headers=headers)
    end = offset + rows.num_rows
    page = TablePage(
        **dict(table.info),
        offset=offset,
        rows=[list(row) for row in zip(*(column.to_pylist() for column in rows.columns), strict=True)],
        next_offset=end if end < table.info.row_count else None,
    )
    return Response(page.model_dump_json(), media_type="application/json")
