"""A job's events from a cursor, as pages or as a stream."""

import json
import math
import time
from collections.abc import AsyncIterator, Callable
from functools import partial
from typing import Annotated, Any, get_args

from anyio import to_thread
from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.responses import StreamingResponse

from cutstream_api.context import Context, OwnJob, Server
from cutstream_api.errors import documented
from cutstream_services.errors import NotFound
from cutstream_services.records import LARGEST_NUMBER, EventKind, EventPage
from cutstream_services.storage.store import StoredEvents

router = APIRouter(prefix="/v1/jobs/{id}", tags=["events"], responses=documented(401, 403, 404, 422))

STREAM = "text/event-stream"
KEEP_ALIVE_SECONDS = 15.0

Cursor = Annotated[int, Query(ge=0, le=LARGEST_NUMBER, description="The last cursor seen; 0 for the start.")]
Limit = Annotated[int, Query(ge=1, le=10_000)]
_PAGE: dict[str, Any] = {"model": EventPage}


@router.get("/events", responses={200: _PAGE | {"content": {STREAM: {}}}})
async def get_events(
    request: Request,
    server: Server,
    job: OwnJob,
    cursor: Cursor = 0,
    limit: Limit = 1000,
    kind: Annotated[list[EventKind] | None, Query(description="Repeat it for several kinds.")] = None,
    every: Annotated[int, Query(ge=1, le=10**9, description="Keep about one in this many progress events.")] = 1,
    last_event_id: Annotated[int, Header(ge=0, le=LARGEST_NUMBER)] = 0,
) -> Response:
    """Get a page of events or, with `Accept: text/event-stream`, a stream that ends with the job."""
    read = partial(server.service.store.events, job.id, limit=limit, kinds=kind or get_args(EventKind), every=every)
    if STREAM not in request.headers.get("accept", ""):
        return _page(await to_thread.run_sync(read, cursor))
    stream = _stream(server, read, max(cursor, last_event_id))
    return StreamingResponse(stream, media_type=STREAM, headers={"X-Accel-Buffering": "no"})


@router.get("/logs", responses={200: _PAGE})
def get_logs(server: Server, job: OwnJob, cursor: Cursor = 0, limit: Limit = 1000) -> Response:
    """Get a page of the events that carry a message."""
    return _page(server.service.store.events(job.id, cursor, limit, ("log", "warning", "state")))


def _page(stored: StoredEvents) -> Response:
    rest = json.dumps({"next_cursor": stored.next_cursor, "more": stored.more, "state": stored.state})
    events = ",".join(event for _, event in stored.events)
    return Response(f'{{"events": [{events}], {rest[1:]}', media_type="application/json")


async def _stream(server: Context, read: Callable[[int], StoredEvents], cursor: int) -> AsyncIterator[str]:
    yield "retry: 1000\n\n"
    sent, more = time.monotonic(), True
    async for _ in server.ticks(math.inf):
        while more:
            try:
                stored = await to_thread.run_sync(read, cursor)
            except NotFound:
                return
            cursor, more = stored.next_cursor, stored.more
            if stored.events or time.monotonic() - sent > KEEP_ALIVE_SECONDS:
                yield "".join(f"id: {number}\ndata: {event}\n\n" for number, event in stored.events) or ":\n\n"
                sent = time.monotonic()
            if stored.state.finished and not more:
                yield f"event: end\ndata: {json.dumps({'state': stored.state})}\n\n"
                return
        more = True
