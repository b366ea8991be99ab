"""The web application."""

from fastapi import FastAPI

from cutstream_api import dashboard, errors, openapi
from cutstream_api.context import Context
from cutstream_api.guard import Guard
from cutstream_api.metrics import Metrics, Observer
from cutstream_api.routes import events, jobs, results, server, submissions

ROUTERS = (jobs.router, submissions.router, events.router, results.router, server.router, openapi.router)


def create_app(context: Context) -> FastAPI:
    """FastAPI's own documentation pages are off, as they load their scripts from a CDN."""
    app = FastAPI(
        title="Cutstream",
        version=server.release(),
        description="Planning under uncertainty by Benders decomposition.",
        openapi_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.context = context
    app.state.metrics = Metrics(context.service)
    for router in ROUTERS:
        app.include_router(router)
    dashboard.install(app)
    errors.install(app)
    app.add_middleware(Guard, access=context.access, upload_limit=context.service.options.limits.upload)
    app.add_middleware(Observer, metrics=app.state.metrics)
    return app
