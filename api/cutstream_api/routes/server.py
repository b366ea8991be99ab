"""The server itself: who is calling, the cluster, probes and metrics."""

from functools import cache
from importlib.metadata import version

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel

from cutstream_api.context import Caller, Server, Visitor
from cutstream_api.errors import documented
from cutstream_services.options import Limits
from cutstream_services.records import Cluster, Message

router = APIRouter(tags=["server"], responses=documented(403))


class Session(Message):
    version: str
    token_required: bool
    user: str | None
    """Who the caller is; null if a token is needed and no valid one was sent."""
    admin: bool
    limits: Limits


class Health(BaseModel):
    status: str = "ok"


@cache
def release() -> str:
    return version("cutstream")


@router.get("/v1/session", openapi_extra={"security": [{}]})
async def get_session(server: Server, visitor: Visitor) -> Session:
    """Learn whether a token is needed and whether the one sent is valid. This route needs none."""
    return Session(
        version=release(),
        token_required=bool(server.access.users),
        user=visitor.name if visitor else None,
        admin=bool(visitor and visitor.admin),
        limits=server.service.options.limits,
    )


@router.get("/v1/cluster", responses=documented(401))
def get_cluster(server: Server, caller: Caller) -> Cluster:
    """Get the nodes, the queue, and which job runs where."""
    return server.service.cluster(caller.scope)


@router.get("/healthz")
async def get_health() -> Health:
    """Answers while the web process lives."""
    return Health()


@router.get("/readyz", responses=documented(503))
async def get_readiness(server: Server) -> Health:
    """Answers with 200 while Ray is connected. Jobs are accepted and kept even while it is not."""
    if not server.service.supervisor.capacity.ready:
        raise HTTPException(503, "Ray is not connected; /v1/cluster tells why.")
    return Health()


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}} | documented(401))
def get_metrics(request: Request, _caller: Caller) -> Response:
    """Get Prometheus metrics, which name no job and no user."""
    response: Response = request.app.state.metrics.response()
    return response
