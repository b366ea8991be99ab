"""The OpenAPI schema, with every kind of job."""

from typing import Any

from anyio import to_thread
from fastapi import APIRouter, FastAPI, Request
from fastapi.openapi.utils import get_openapi
from fastapi.responses import JSONResponse

from cutstream_api.context import Server
from cutstream_api.errors import Refusal
from cutstream_services.intake.checkers import Checkers

router = APIRouter()

_SCHEMAS = "#/components/schemas/"


@router.get("/openapi.json", include_in_schema=False)
async def get_schema(request: Request, server: Server) -> JSONResponse:
    app = request.app
    if app.openapi_schema is None:
        app.openapi_schema = await to_thread.run_sync(_schema, app, server.service.checkers, limiter=server.checking)
    return JSONResponse(app.openapi_schema)


def _schema(app: FastAPI, checkers: Checkers) -> dict[str, Any]:
    """A checker describes the families, since importing them would slow the web process."""
    schema = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    kinds, families = checkers.job_schemas(_SCHEMAS + "job.")
    refusal = Refusal.model_json_schema(ref_template=_SCHEMAS + "{model}")
    schemas = schema["components"]["schemas"]
    schemas |= refusal.pop("$defs") | {"Refusal": refusal, "Job": _job(kinds)}
    schemas |= {f"job.{name}": family for name, family in families.items()}
    examples = {
        kind: {"summary": kind, "value": {"problem": families[name]["examples"][0]}} for kind, name in kinds.items()
    }
    job = {"$ref": _SCHEMAS + "Job"}
    form = {
        "type": "object",
        "properties": {
            "files": {"type": "array", "items": {"type": "string", "format": "binary"}},
            "job": {"type": "string", "description": "A job as YAML or JSON, sent as text or as a file."},
        },
    }
    schema["paths"]["/v1/jobs"]["post"]["requestBody"] = {
        "required": True,
        "content": {
            "application/json": {"schema": job, "examples": examples},
            "application/yaml": {"schema": job},
            "multipart/form-data": {"schema": form},
        },
    }
    return schema


def _job(kinds: dict[str, str]) -> dict[str, Any]:
    mapping = {kind: f"{_SCHEMAS}job.{name}" for kind, name in kinds.items()}
    choices = [{"allOf": [{"$ref": reference}], "required": ["kind"]} for reference in mapping.values()]
    return {
        "type": "object",
        "title": "Job",
        "properties": {
            "name": {"type": "string"},
            "description": {"type": "string"},
            "problem": {"oneOf": choices, "discriminator": {"propertyName": "kind", "mapping": mapping}},
            "settings": {"$ref": _SCHEMAS + "job.Settings"},
        },
        "required": ["problem"],
        "additionalProperties": False,
    }
