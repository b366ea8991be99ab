"""The pages that a server shows in a browser. They use only the public routes, and need no token themselves."""

from fastapi import FastAPI
from fastapi.responses import HTMLResponse

_PAGE = """<!doctype html>
<html lang="en">
<title>Cutstream</title>
<h1>Cutstream</h1>
<p><a href="v1/jobs">Jobs</a>,
<a href="v1/cluster">the cluster</a> and <a href="openapi.json">the API's schema</a>.</p>
</html>
"""


def install(app: FastAPI) -> None:
    @app.get("/", include_in_schema=False)
    def home() -> HTMLResponse:
        return HTMLResponse(_PAGE)
