"""A job's answer and progress as one HTML file that needs no server and no network."""

import html
from collections import deque
from collections.abc import Mapping
from string import Template
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from pydantic_core import to_json

from cutstream_api.dashboard import assets
from cutstream_api.dashboard.bundling import bundle
from cutstream_core.events import Event
from cutstream_core.result import Result
from cutstream_services.records import Checked, JobEvent, now

if TYPE_CHECKING:
    import pyarrow

MOST_ROWS = 10_000
"""The rows that a report keeps of each table but the decision."""
FIRST_POINTS = 200
LATER_POINTS = 2000
MOST_MESSAGES = 500
_STYLES = ("base", "controls", "content")


class History:
    """A listener that keeps the first progress events, an even selection of the others, and the latest messages."""

    def __init__(self) -> None:
        self._points: list[Event | JobEvent] = []
        self._messages: deque[Event | JobEvent] = deque(maxlen=MOST_MESSAGES)
        self._seen = 0
        self._stride = 1

    def add(self, event: Event | JobEvent) -> None:
        if event.progress is None:
            self._messages.append(event)
            return
        if self._seen % self._stride == 0:
            self._points.append(event)
        self._seen += 1
        if len(self._points) > FIRST_POINTS + LATER_POINTS:
            del self._points[FIRST_POINTS::2]
            self._stride *= 2

    def events(self) -> list[Event | JobEvent]:
        return [*self._points, *self._messages]


def render(job: Checked, result: Result, tables: Mapping[str, "pyarrow.Table"], history: History) -> str:
    """`tables` holds the rows of the result's tables by name, of which the result itself has only a preview."""
    longer = [dict(preview) | {"rows": _rows(tables[preview.name])} for preview in result.tables]
    data = {
        "job": job.model_dump(include=set(Checked.model_fields)),
        "result": result.model_dump() | {"tables": longer},
        "events": history.events(),
        "written_at": now(),
    }
    plotly, script = assets.plotly_file().read_text(encoding="utf-8"), bundle("report.js")
    style = "".join(assets.read(f"styles/{name}.css") for name in _STYLES)
    scripts = f"{assets.hash_source(plotly)} {assets.hash_source(script)}"
    return Template(assets.read("report.html")).substitute(
        policy=assets.policy(scripts=scripts, styles=assets.hash_source(style), images="data:"),
        title=html.escape(job.name or job.kind),
        icon=f"data:image/svg+xml,{quote(assets.read('icon.svg'))}",
        style=style,
        placeholders=assets.plotly_placeholders(),
        data=to_json(data, inf_nan_mode="null").decode().replace("<", r"\u003c"),
        plotly=plotly,
        script=script,
    )


def _rows(table: "pyarrow.Table") -> list[tuple[Any, ...]]:
    return list(zip(*(column.to_pylist() for column in table.slice(0, MOST_ROWS).columns), strict=True))
