"""The web application."""

from fastapi import FastAPI

from cutstream_api import errors, openapi
from cutstream_api.context import Context
from cutstream_api.dashboard import routes as dashboard
from cutstream_api.guard import Guard
from cutstream_api.metrics import Metrics, Observer
from cutstream_api.routes import events, jobs, results, server, submissions

ROUTES = (jobs, submissions, events, results, server, openapi, dashboard)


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
    for module in ROUTES:
        app.include_router(module.router)
    errors.install(app)
    app.add_middleware(Guard, access=context.access, upload_limit=context.service.options.limits.upload)
    app.add_middleware(Observer, metrics=app.state.metrics)
    return app
