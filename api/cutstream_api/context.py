"""What routes are handed: the service, the caller and the job that a path names."""

import asyncio
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from typing import Annotated

from anyio import CapacityLimiter
from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from cutstream_api.access import Access, User
from cutstream_services.records import JobRecord
from cutstream_services.service import Service

FIRST_PAUSE = 0.01
LONGEST_PAUSE = 0.2
_bearer = HTTPBearer(auto_error=False, scheme_name="token")


@dataclass
class Context:
    service: Service
    access: Access
    checking: CapacityLimiter = field(default_factory=lambda: CapacityLimiter(16))
    """Threads that wait for a checker, kept apart so that they never hold up other requests."""
    closing: bool = False

    async def ticks(self, seconds: float) -> AsyncIterator[None]:
        """Yield at once and then ever more slowly, until the seconds have passed or the server shuts down."""
        deadline, pause = time.monotonic() + seconds, FIRST_PAUSE
        yield
        while not self.closing and (left := deadline - time.monotonic()) > 0:
            await asyncio.sleep(min(pause, left))
            pause = min(1.3 * pause, LONGEST_PAUSE)
            yield


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Server = Annotated[Context, Depends(_context)]


async def _visitor(
    server: Server, sent: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> User | None:
    return server.access.user(sent.credentials if sent else None)


Visitor = Annotated[User | None, Depends(_visitor)]


async def _caller(visitor: Visitor) -> User:
    if visitor is None:
        raise HTTPException(401, "This server needs a valid token, sent as `Authorization: Bearer TOKEN`.")
    return visitor


Caller = Annotated[User, Depends(_caller)]


async def _job(id: str, server: Server, caller: Caller) -> JobRecord:
    return server.service.store.get(id, caller.scope)


OwnJob = Annotated[JobRecord, Depends(_job)]
