"""The pages that a server shows in a browser, and the HTML report, which is drawn by the same code."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fastapi import FastAPI


def install(app: "FastAPI") -> None:
    """The routes are imported here, so that writing a report does not load a web framework."""
    from cutstream_api.dashboard.routes import router

    app.include_router(router)
