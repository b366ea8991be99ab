"""Checks on every request, before any route sees it."""

from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cutstream_api.access import Access, is_loopback
from cutstream_api.errors import refusal

SMALL_BODY = 2**16
"""The most bytes in the body of a request that submits no job."""


class Guard:
    """Keeps foreign web pages from using a visitor's browser against the server, and bounds every body."""

    def __init__(self, app: ASGIApp, access: Access, upload_limit: int) -> None:
        self._app = app
        self._access = access
        self._upload_limit = upload_limit

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        headers = Headers(scope=scope)
        limit = self._upload_limit if scope["path"].endswith("/v1/jobs") else SMALL_BODY
        too_large = f"The request has more than {limit:,} bytes, which is the limit."
        received = 0

        async def bounded_receive() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, too_large)
            return message

        async def marked_send(message: Message) -> None:
            if message["type"] == "http.response.start":
                marks = MutableHeaders(scope=message)
                marks.setdefault("X-Content-Type-Options", "nosniff")
                if scope["path"].startswith("/v1/"):
                    marks.setdefault("Cache-Control", "no-store")
            await send(message)

        if cause := self._foreign(headers):
            await refusal(403, cause)(scope, receive, marked_send)
        elif int(headers.get("content-length", 0)) > limit:
            await refusal(413, too_large)(scope, receive, marked_send)
        else:
            await self._app(scope, bounded_receive, marked_send)

    def _foreign(self, headers: Headers) -> str | None:
        host, origin, allowed = headers.get("host", "").lower(), headers.get("origin"), self._access.hosts
        if allowed is None and self._access.users:
            return None
        name = _host_name(f"//{host}")
        if allowed is not None and not (is_loopback(name) or name in allowed):
            return "The Host header names another server. If a proxy sets it, start this one with --allow-host."
        if origin is None or origin.lower().partition("://")[2] == host or _host_name(origin) in (allowed or ()):
            return None
        return "Requests from the pages of another origin are refused."


def _host_name(address: str) -> str:
    try:
        return "" if "@" in address else urlsplit(address).hostname or ""
    except ValueError:
        return ""
