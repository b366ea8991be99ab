"""Every error in one shape."""

import errno
import sqlite3
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from cutstream_core.errors import InputError
from cutstream_services.errors import Conflict, NotFound, QueueFull, TooLarge
from cutstream_services.logs import log
from cutstream_services.records import Fault

ERRORS = {
    400: ("bad_request", "The request cannot be parsed."),
    401: ("unauthorized", "A valid bearer token is needed."),
    403: ("forbidden", "The Host or Origin header is foreign, or the route is for admins."),
    404: ("not_found", "There is no such thing, or it belongs to someone else."),
    405: ("method_not_allowed", "The route does not take this method."),
    409: ("conflict", "The request does not fit the job's state, or its Idempotency-Key's first use."),
    413: ("too_large", "The upload is past a limit."),
    422: ("invalid_input", "The input is wrong; the error names the file, the line and the cause."),
    429: ("queue_full", "The queue is full."),
    500: ("internal", "The server has a fault, which its log describes."),
    503: ("not_ready", "No job can start at the moment."),
    507: ("storage", "The data folder cannot be written."),
}
_STATUSES: dict[type[Exception], int] = {InputError: 422, NotFound: 404, Conflict: 409, TooLarge: 413, QueueFull: 429}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 413: {"Connection": "close"}, 429: {"Retry-After": "5"}}
_FULL = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS}


class Refusal(BaseModel):
    error: Fault


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Describe a route's errors for the OpenAPI schema."""
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Refusal"}}}
    return {status: {"description": ERRORS[status][1], "content": content} for status in statuses}


def refusal(status: int, error: Exception | str | None = None, headers: Mapping[str, str] | None = None) -> Response:
    code, description = ERRORS.get(status, ERRORS[400])
    body = Refusal(error=Fault.of(code, error or description)).model_dump_json()
    return Response(body, status, {**_HEADERS.get(status, {}), **(headers or {})}, "application/json")


def install(app: FastAPI) -> None:
    for kind in (*_STATUSES, HTTPException, RequestValidationError, ClientDisconnect, OSError, sqlite3.Error):
        app.add_exception_handler(kind, _answer)
    app.add_exception_handler(Exception, lambda *_: refusal(500))


async def _answer(_request: Request, error: Exception) -> Response:
    if type(error) in _STATUSES or isinstance(error, InputError):
        return refusal(_STATUSES.get(type(error), 422), error)
    if isinstance(error, HTTPException):
        return refusal(error.status_code, error.detail, error.headers)
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        place = ".".join(step for step in first["loc"][1:] if isinstance(step, str)) or first["loc"][0]
        return refusal(422, InputError(first["msg"], place=place))
    if isinstance(error, ClientDisconnect):
        return refusal(400, "The upload was broken off.")
    if isinstance(error, FileNotFoundError):
        return refusal(404, "The job's files are gone.")
    log.error("A request failed: %s", error, exc_info=error)
    if isinstance(error, sqlite3.OperationalError) or (isinstance(error, OSError) and error.errno in _FULL):
        return refusal(507, f"The data folder cannot be written: {getattr(error, 'strerror', error)}.")
    return refusal(500)
